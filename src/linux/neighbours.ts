/**
 * Finds the next hops of each neighbour that the plan asks about, and says when they change.
 *
 * A neighbour is looked for on the links first. Only a peer that was never seen on one is looked up
 * in the routing table. What is left when its own way has gone leads to some other network: so a
 * default route, a BGP route, and a wider prefix than the one that it was found by, never count.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { isInterfaceName } from '../config/values.js';
import {
  combine,
  hopKey,
  wayKey,
  type Neighbour,
  type NextHop,
  type Reach,
  type Resolve,
} from '../forwarding/next-hops.js';
import { causeOf } from '../platform/failure.js';
import { familyOf, isLinkLocal, type Address } from '../wire/address.js';
import { Interfaces } from './interfaces.js';
import { batch, gatewayOf, nextHopsOf, text, type Json } from './iproute2.js';

export interface NeighbourEvents {
  /** The peers at these addresses have other next hops now. */
  changed(peers: readonly Address[]): void;
  /** The kernel cannot be asked or, with no reason, can. */
  trouble(reason: string | undefined): void;
}

interface Asked {
  readonly neighbour: Neighbour;
  readonly peer: Address;
  reach: Reach;
  /** The link that it was last seen on. */
  home?: string;
  /** The longest prefix that it was found by, and the ways that this has led. */
  found?: { readonly length: number; readonly ways: Set<string> };
  /** What the routing table says of it: null if it has no route, undefined if it was not asked. */
  route?: Json | null;
}

const RTPROT_BGP = '186';
const down = (reason: string): Reach => ({ status: 'down', reason });

export class Neighbours {
  readonly #events: NeighbourEvents;
  /** By the peer's address. */
  readonly #asked = new Map<Address, Asked[]>();
  readonly #unrouted = new Set<Asked>();
  #interfaces: Interfaces;
  #rereadIsDue = false;
  #working: Promise<void> | undefined;

  constructor(interfaces: Interfaces, events: NeighbourEvents) {
    this.#interfaces = interfaces;
    this.#events = events;
  }

  readonly resolve: Resolve = (neighbour, peer) => {
    const known = this.#asked.get(peer) ?? [];
    let asked = known.find((each) => isDeepStrictEqual(each.neighbour, neighbour));
    if (!asked) {
      asked = { neighbour, peer, reach: { status: 'unknown' } };
      this.#asked.set(peer, [...known, asked]);
      this.#update(asked);
    }
    return asked.reach;
  };

  forget(peer: Address): void {
    this.#asked.delete(peer);
  }

  /** Whether the routing table, asked for this address alone, would choose this link. */
  isOnlyLink({ address, interface: name }: NextHop): boolean {
    return isDeepStrictEqual(this.#interfaces.onLink(address).names, [name]);
  }

  /** Reads the links and the routes again. */
  reread(): void {
    this.#rereadIsDue = true;
    this.#working ??= this.#work();
  }

  async settled(): Promise<void> {
    await this.#working;
  }

  async #work(): Promise<void> {
    await nextTurn();
    while (this.#rereadIsDue || this.#unrouted.size > 0) {
      try {
        await (this.#rereadIsDue ? this.#readLinks() : undefined);
        await this.#readRoutes();
        this.#events.trouble(undefined);
      } catch (error) {
        // What is known stands until the next try.
        this.#unrouted.clear();
        this.#events.trouble(causeOf(error));
      }
    }
    this.#working = undefined;
  }

  async #readLinks(): Promise<void> {
    this.#rereadIsDue = false;
    const before = this.#interfaces;
    this.#interfaces = await Interfaces.read();
    const all = [...this.#asked.values()].flat();
    const isRouted = ({ route, reach }: Asked): boolean =>
      route !== undefined || reach.status === 'unknown';
    // Those are judged once their routes, which may have changed with the links, are read too.
    for (const asked of all.filter(isRouted)) this.#unrouted.add(asked);
    if (this.#interfaces.digest !== before.digest)
      this.#report(all.filter((asked) => !isRouted(asked)));
  }

  async #readRoutes(): Promise<void> {
    const all = [...this.#unrouted];
    this.#unrouted.clear();
    const commands = all.map(({ neighbour }) => `route get fibmatch ${neighbour.address}`);
    const { output, failures } = await batch('ip', [], commands);
    const routes = output.values();
    all.forEach(
      (asked, i) => (asked.route = failures.has(i) ? null : (routes.next().value ?? null)),
    );
    this.#report(all);
  }

  #report(all: readonly Asked[]): void {
    const changed = all.filter((asked) => this.#update(asked));
    if (changed.length > 0) this.#events.changed(changed.map(({ peer }) => peer));
  }

  /** True if the answer changed. */
  #update(asked: Asked): boolean {
    const before = describe(asked.reach);
    asked.reach = this.#onLink(asked) ?? this.#routed(asked);
    return describe(asked.reach) !== before;
  }

  /** Undefined leaves it to the routing table. */
  #onLink(asked: Asked): Reach | undefined {
    const { address, interface: named, mayBeRouted } = asked.neighbour;
    const { names, length } = this.#interfaces.onLink(address);
    // An unnumbered link has no subnet to find the neighbour in, but its name is enough.
    const mustBeThere = !mayBeRouted || isLinkLocal(address) || names.length > 0;
    if (named !== undefined && names.length > 0 && !names.includes(named)) {
      return down(`${address} is on ${names.join(' and ')}, not on ${named}`);
    }
    if (named === undefined && names.length > 1) {
      return down(`${address} could be on ${names.join(' or ')}; name its interface`);
    }
    const name = mustBeThere ? (named ?? names[0]) : undefined;
    const hops = [{ address, interface: name, weight: 1 }];
    if (name !== undefined && accept(asked, length, hops)) {
      asked.home = name;
      asked.route = undefined;
      return this.#over(hops);
    }
    // A routed peer that some wide subnet has come to cover.
    if (asked.home === undefined && name !== undefined) return undefined;
    const fault = asked.home === undefined ? undefined : this.#interfaces.fault(asked.home);
    return mustBeThere || asked.home !== undefined
      ? down(fault ?? `no interface is on the subnet of ${address}`)
      : undefined;
  }

  #routed(asked: Asked): Reach {
    const { route, neighbour } = asked;
    const { address, interface: named } = neighbour;
    if (route === undefined) {
      this.#unrouted.add(asked);
      this.#working ??= this.#work();
      return { status: 'unknown' };
    }
    // A route that has a type is local, a blackhole or the like.
    if (route === null || route.type !== undefined) return down(`there is no route to ${address}`);
    if (route.dst === 'default' || route.protocol === RTPROT_BGP) {
      const kind = route.dst === 'default' ? 'the default route' : 'a BGP route';
      return down(`only ${kind} leads to ${address}; add a static route or adjacencies`);
    }
    const hops = nextHopsOf(route)
      .map((hop) => ({
        address: gatewayOf(hop) ?? address,
        interface: text(hop.dev),
        weight: Number(hop.weight ?? 1),
      }))
      .filter((hop) => named === undefined || hop.interface === named);
    if (hops.length === 0)
      return down(`the route to ${address} does not leave by ${named ?? 'any link'}`);
    const prefix = text(route.dst) ?? '';
    const length = Number(prefix.split('/')[1] ?? (familyOf(address) === 4 ? 32 : 128));
    if (accept(asked, length, hops)) return this.#over(hops);
    return down(
      `its route has gone, and the wider ${prefix} leads elsewhere; if that is meant, restart eped`,
    );
  }

  /** Those of the next hops whose interface can carry packets. */
  #over(hops: readonly NextHop[]): Reach {
    const faults = hops.map(({ interface: name = '' }) =>
      isInterfaceName(name)
        ? this.#interfaces.fault(name)
        : `eped cannot use an interface named ${JSON.stringify(name)}`,
    );
    const up = hops.filter((_, i) => faults[i] === undefined);
    return up.length > 0
      ? { status: 'up', hops: combine([{ weight: 1, hops: up }]) }
      : down(faults.join('; '));
  }
}

/** A wider prefix will do only if it leads where the narrower one did. */
function accept(asked: Asked, length: number, hops: readonly NextHop[]): boolean {
  const { found } = asked;
  const ways = hops.map(hopKey);
  if (found && length < found.length) return ways.every((way) => found.ways.has(way));
  asked.found = { length, ways: new Set(ways) };
  return true;
}

function describe(reach: Reach): string {
  if (reach.status === 'unknown') return '';
  return reach.status === 'up' ? wayKey(reach.hops) : reach.reason;
}
