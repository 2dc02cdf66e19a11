/** eped's entries in the kernel's forwarding tables: MPLS routes, and `seg6local` routes for SRv6. */
import { combine, type Action, type NextHop } from '../forwarding/next-hops.js';
import type { Sid } from '../labels/owner.js';
import { Failure } from '../platform/failure.js';
import { addressFromBytes, addressToBytes, type Address } from '../wire/address.js';
import { LOOPBACK_INDEX } from './interfaces.js';
import {
  attribute,
  attributes,
  CREATE,
  NESTED,
  REPLACE,
  request,
  RTM,
  u32,
  type NetlinkError,
} from './netlink.js';
import type { Kernel } from './next-hop-lookup.js';
import {
  AF,
  familyOfBytes,
  MAIN_TABLE,
  readRoute,
  RTA,
  RTN,
  writeNextHops,
  writeRouteHeader,
  type KernelNextHop,
  type KernelRoute,
  type NextHopAttributes,
} from './route-message.js';
import { lookUp } from './routing-table.js';
import { writeSysctl } from './sysctl.js';

/** Marks eped's routes. No daemon in iproute2's or FRR's lists has it. */
export const PROTOCOL = 209;

export const CONFLICT = "another program's route holds it";

/** What `list` gives for an entry of eped's that does not do what eped would have it do. */
export const ALTERED: Action = [];

export interface Fib<S extends Sid> {
  list(): Map<S, Action>;
  /** The SID that a route is for, if it could be one of this table's. */
  sidOf(route: KernelRoute): S | undefined;
  /** These two throw why they could not. `exists` is whether the SID has an entry of eped's. */
  install(sid: S, action: Action, exists: boolean): void;
  remove(sid: S): void;
}

/** The most that the kernel allows, which leaves out the last label. */
const MOST_LABELS = 0xfffff;
const BOTTOM_OF_STACK = 0x100;

export class MplsFib implements Fib<number> {
  /** When the kernel's table must grow, which copies it, it grows to hold this label too. */
  highestExpected = 0;
  readonly #kernel: Kernel;

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
  }

  list(): Map<number, Action> {
    const routes = ownRoutes(this.#kernel, AF.MPLS);
    return new Map(routes.map((route) => [labelOf(route), this.#actionOf(route)]));
  }

  sidOf(route: KernelRoute): number | undefined {
    return route.family === AF.MPLS ? labelOf(route) : undefined;
  }

  install(label: number, action: Action, exists: boolean): void {
    const route = this.#route(label, action);
    const send = (): NetlinkError | undefined =>
      this.#kernel.netlink.change(RTM.NEWROUTE, exists ? REPLACE : CREATE, ...route);
    let error = send();
    if (error?.reason.includes('platform_labels')) {
      const size = Math.max(label, this.highestExpected) + 1;
      writeSysctl('net/mpls/platform_labels', Math.min(size, MOST_LABELS));
      error = send();
    }
    check(error);
  }

  remove(label: number): void {
    const error = this.#kernel.netlink.change(RTM.DELROUTE, 0, ...labelRoute(label));
    // A table that has shrunk has lost the label already.
    if (!error?.reason.includes('platform_labels')) check(error);
  }

  /** The request that would change a label's entry. Undefined if an interface has just gone. */
  replacement(label: number, action: Action): Buffer | undefined {
    const hops = action === 'ip-lookup' ? [] : action;
    if (hops.some((hop) => !this.#kernel.interfaces.named(hop.interface ?? ''))) return undefined;
    return request(RTM.NEWROUTE, REPLACE, this.#route(label, action));
  }

  /** With no label to swap in, the kernel pops. What it sends to loopback comes in again as IP. */
  #route(label: number, action: Action): Buffer[] {
    const hops =
      action === 'ip-lookup'
        ? [{ ifindex: LOOPBACK_INDEX, weight: 1, attributes: [] }]
        : action.flatMap((hop) => this.#repeated(hop));
    return [...labelRoute(label), ...writeNextHops(hops)];
  }

  /** The kernel refuses a weight on an MPLS next hop. */
  #repeated(hop: NextHop): NextHopAttributes[] {
    const address = addressToBytes(hop.address);
    const via = attribute(RTA.VIA, Buffer.of(familyOfBytes(address), 0), address);
    const once = { ifindex: indexOf(this.#kernel, hop), weight: 1, attributes: [via] };
    return Array<NextHopAttributes>(hop.weight).fill(once);
  }

  #actionOf({ hops }: KernelRoute): Action {
    if (hops.some(({ encapsulation }) => encapsulation)) return ALTERED;
    if (hops.every(({ ifindex }) => ifindex === LOOPBACK_INDEX)) return 'ip-lookup';
    return nextHops(this.#kernel, hops, ({ gateway }) => gateway);
  }
}

const labelOf = ({ destination }: KernelRoute): number => destination.readUInt32BE() >>> 12;

export function labelRoute(label: number): Buffer[] {
  const entry = u32((label << 12) | BOTTOM_OF_STACK).swap32();
  return [ownHeader(AF.MPLS, 20, RTN.UNICAST), attribute(RTA.DST, entry)];
}

const LWTUNNEL_ENCAP_SEG6_LOCAL = 7;
const SEG6_LOCAL = { ACTION: 1, TABLE: 3, NH6: 5 };
const SEG6_ACTION = { END: 1, END_X: 2, END_DX6: 5, END_DT6: 7 };

export class Srv6Fib implements Fib<Address> {
  /** End.DX6 and End.DT6, in place of End.X and End. */
  decapsulate = false;
  readonly #kernel: Kernel;

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
  }

  list(): Map<Address, Action> {
    const entries = new Map<Address, Action>();
    for (const route of ownRoutes(this.#kernel, AF.INET6)) {
      const sid = this.sidOf(route);
      if (sid) entries.set(sid, this.#isTaken(route.destination) ? ALTERED : this.#actionOf(route));
    }
    return entries;
  }

  sidOf({ family, length, table, destination }: KernelRoute): Address | undefined {
    const isHostRoute = family === AF.INET6 && length === 128 && table === MAIN_TABLE;
    return isHostRoute ? addressFromBytes(destination) : undefined;
  }

  install(sid: Address, action: Action): void {
    const bytes = addressToBytes(sid);
    if (this.#isTaken(bytes)) throw new Failure(CONFLICT);
    const hops =
      action === 'ip-lookup' ? [this.#toMainTable()] : action.map((hop) => this.#toNextHop(hop));
    // Any other type of IPv6 route by way of loopback drops its packets.
    const type = action === 'ip-lookup' ? RTN.LOCAL : RTN.UNICAST;
    const route = [ownHeader(AF.INET6, 128, type), attribute(RTA.DST, bytes)];
    check(this.#kernel.netlink.change(RTM.NEWROUTE, REPLACE, ...route, ...writeNextHops(hops)));
  }

  remove(sid: Address): void {
    const route = [ownHeader(AF.INET6, 128, 0), attribute(RTA.DST, addressToBytes(sid))];
    const error = this.#kernel.netlink.change(RTM.DELROUTE, 0, ...route);
    // An IPv6 route goes by itself when its interface is shut down.
    if (error?.code !== 'ESRCH') check(error);
  }

  /** An IPv6 address can have several routes, so the kernel would not refuse one beside another's. */
  #isTaken(sid: Buffer): boolean {
    this.#kernel.watch(sid);
    const route = lookUp(this.#kernel.netlink, sid);
    return route?.length === 128 && route.protocol !== PROTOCOL;
  }

  get #behaviors(): { toNextHop: number; toTable: number } {
    return this.decapsulate
      ? { toNextHop: SEG6_ACTION.END_DX6, toTable: SEG6_ACTION.END_DT6 }
      : { toNextHop: SEG6_ACTION.END_X, toTable: SEG6_ACTION.END };
  }

  /** The gateway only makes it one of several paths; NH6 is where the packet goes. */
  #toNextHop(hop: NextHop): NextHopAttributes {
    const address = addressToBytes(hop.address);
    const behavior = seg6local(this.#behaviors.toNextHop, attribute(SEG6_LOCAL.NH6, address));
    const gateway = attribute(RTA.GATEWAY, address);
    return {
      ifindex: indexOf(this.#kernel, hop),
      weight: hop.weight,
      attributes: [gateway, ...behavior],
    };
  }

  #toMainTable(): NextHopAttributes {
    const table = this.decapsulate ? [attribute(SEG6_LOCAL.TABLE, u32(MAIN_TABLE))] : [];
    const behavior = seg6local(this.#behaviors.toTable, ...table);
    return { ifindex: LOOPBACK_INDEX, weight: 1, attributes: behavior };
  }

  #actionOf({ hops }: KernelRoute): Action {
    const parameter = (hop: KernelNextHop, type: number): Buffer | undefined =>
      attributes(hop.encapsulation).get(type);
    const allDo = (behavior: number): boolean =>
      hops.every((hop) => parameter(hop, SEG6_LOCAL.ACTION)?.equals(u32(behavior)));
    if (allDo(this.#behaviors.toTable)) return 'ip-lookup';
    if (!allDo(this.#behaviors.toNextHop)) return ALTERED;
    return nextHops(this.#kernel, hops, (hop) => {
      const address = parameter(hop, SEG6_LOCAL.NH6);
      return address && addressFromBytes(address);
    });
  }
}

function seg6local(behavior: number, ...parameters: Buffer[]): Buffer[] {
  return [
    attribute(RTA.ENCAP | NESTED, attribute(SEG6_LOCAL.ACTION, u32(behavior)), ...parameters),
    attribute(RTA.ENCAP_TYPE, Buffer.of(LWTUNNEL_ENCAP_SEG6_LOCAL, 0)),
  ];
}

const ownHeader = (family: number, length: number, type: number): Buffer =>
  writeRouteHeader({ family, length, table: MAIN_TABLE, protocol: PROTOCOL, type });

function ownRoutes({ netlink }: Kernel, family: number): KernelRoute[] {
  const routes = netlink.dump(
    RTM.GETROUTE,
    writeRouteHeader({ family, protocol: PROTOCOL }),
    readRoute,
  );
  // A kernel that lacks the family answers with all the others.
  return routes.filter((route) => route.family === family && route.protocol === PROTOCOL);
}

function indexOf({ interfaces }: Kernel, { interface: name = '' }: NextHop): number {
  const link = interfaces.named(name);
  if (!link) throw new Failure(`there is no interface ${name}`);
  return link.index;
}

/** A next hop that is repeated counts once, with the sum of its weights. */
function nextHops(
  { interfaces }: Kernel,
  hops: readonly KernelNextHop[],
  addressOf: (hop: KernelNextHop) => Address | undefined,
): Action {
  const groups = [];
  for (const hop of hops) {
    const [address, link] = [addressOf(hop), interfaces.at(hop.ifindex)];
    if (address === undefined || !link) return ALTERED;
    groups.push({ weight: hop.weight, hops: [{ address, interface: link.name, weight: 1 }] });
  }
  return combine(groups);
}

function check(error: NetlinkError | undefined): void {
  if (error) throw new Failure(error.code === 'EEXIST' ? CONFLICT : error.reason);
}
