/** Remembers each next hop that the plan has asked for, and says when the kernel changes one. */
import type { Plane } from '../config/config.js';
import { actionKey, type Neighbour, type Resolution } from '../forwarding/next-hops.js';
import type { Address } from '../wire/address.js';
import type { KernelChanges } from './monitor.js';
import { NextHopLookup, type Kernel } from './next-hop-lookup.js';
import { AF, covers } from './route-message.js';

/**
 * So that a link with thousands of peers does not hold up the sessions. The daemon's loop takes this
 * many at once, and would put any more behind its backlog.
 */
const MOST_PER_TURN = 250;
/** Beyond this, to look every peer up is quicker than to match it against each route. */
const MOST_ROUTES_TO_MATCH = 64;

export class NextHopResolver {
  readonly #kernel: Kernel;
  /** By the address of the peer that they serve. */
  readonly #lookups = new Map<Address, NextHopLookup[]>();
  /** Peers to look up again: first those that a change concerns directly, and then the others. */
  readonly #urgent = new Set<Address>();
  readonly #others = new Set<Address>();

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
  }

  get isSettled(): boolean {
    return this.#urgent.size + this.#others.size === 0;
  }

  resolve(neighbour: Neighbour, peer: Address, plane: Plane): Resolution {
    const known = this.#lookups.get(peer) ?? [];
    let lookup = known.find((each) => each.plane === plane && isSame(each.neighbour, neighbour));
    if (!lookup) {
      lookup = new NextHopLookup(this.#kernel, neighbour, plane);
      this.#lookups.set(peer, [...known, lookup]);
    }
    return lookup.resolution;
  }

  forget(peer: Address): void {
    this.#lookups.delete(peer);
  }

  /** Notes whose next hops these changes may have moved. */
  invalidate({ interfaces, routes, nexthopIds, anything }: KernelChanges): void {
    const ipRoutes = routes.filter(({ route }) => route.family !== AF.MPLS);
    const tooMany = ipRoutes.length > MOST_ROUTES_TO_MATCH;
    const matched = tooMany ? [] : ipRoutes;
    // IPv4 routes go with their interface or its address, and the kernel does not announce that.
    const mayMoveAny = anything || tooMany || interfaces.size > 0;
    if (!mayMoveAny && matched.length + nexthopIds.size === 0) return;
    const isConcerned = (lookup: NextHopLookup): boolean =>
      lookup.interfaces.some((name) => interfaces.has(name)) ||
      lookup.nexthopIds.some((id) => nexthopIds.has(id)) ||
      lookup.addresses.some((address) => matched.some(({ route }) => covers(route, address)));
    for (const [peer, lookups] of this.#lookups) {
      if (lookups.some(isConcerned)) this.#urgent.add(peer);
      else if (mayMoveAny) this.#others.add(peer);
    }
  }

  /** Looks some of those up again, and returns the peers whose next hops did change. */
  refresh(): Address[] {
    const due = this.#urgent.size > 0 ? this.#urgent : this.#others;
    const changed = [];
    let budget = MOST_PER_TURN;
    for (const peer of due) {
      if (budget-- === 0) break;
      due.delete(peer);
      if (this.#lookUpAgain(peer)) changed.push(peer);
    }
    return changed;
  }

  #lookUpAgain(peer: Address): boolean {
    const before = this.#lookups.get(peer);
    if (!before) return false;
    const after = before.map((old) => new NextHopLookup(this.#kernel, old.neighbour, old.plane));
    this.#lookups.set(peer, after);
    return answers(before) !== answers(after);
  }
}

const isSame = (a: Neighbour, b: Neighbour): boolean =>
  a.address === b.address &&
  a.localAddress === b.localAddress &&
  a.interface === b.interface &&
  a.mayBeRouted === b.mayBeRouted;

const answers = (lookups: readonly NextHopLookup[]): string =>
  lookups
    .map(({ resolution }) =>
      resolution.status === 'up' ? actionKey(resolution.hops) : resolution.reason,
    )
    .join('\n');
