/**
 * Finds a neighbour's next hops from the kernel's present state, with no memory of an earlier one.
 *
 * The answer is the kernel's own: the longest match in the main table. But a route that is only
 * left over when the right one has gone leads to some other network, so these never count:
 * - the default route, and BGP routes;
 * - for a directly connected peer, any route that is no more specific than the shared subnet.
 *
 * A peer is directly connected if the session's local address is on a subnet with it.
 */
import type { Plane } from '../config/config.js';
import {
  combine,
  down,
  type Neighbour,
  type NextHop,
  type Resolution,
} from '../forwarding/next-hops.js';
import { causeOf } from '../platform/failure.js';
import {
  addressFromBytes,
  addressToBytes,
  familyOf,
  isLinkLocal,
  type Address,
} from '../wire/address.js';
import type { Interfaces, Subnet } from './interfaces.js';
import type { Netlink } from './netlink.js';
import { covers, MAIN_TABLE, RTN, type KernelNextHop, type KernelRoute } from './route-message.js';
import { lookBehindHostRoute, lookUp, readNexthop, searchMainTable } from './routing-table.js';

export interface Kernel {
  readonly netlink: Netlink;
  readonly interfaces: Interfaces;
  /** Called before the route to an address is read, so that no later change to it is missed. */
  watch(address: Buffer): void;
}

const RTPROT_BGP = 186;
const NOT_ON_LINK =
  'Linux sends SRv6 packets only to a next hop that its routing table has on that very link';

/** One answer, with what it was worked out from. */
export class NextHopLookup {
  readonly resolution: Resolution;
  readonly interfaces: string[] = [];
  readonly nexthopIds: number[] = [];
  /** Those whose routes were read. */
  readonly addresses: Buffer[] = [];
  readonly neighbour: Neighbour;
  readonly plane: Plane;
  readonly #kernel: Kernel;

  constructor(kernel: Kernel, neighbour: Neighbour, plane: Plane) {
    this.#kernel = kernel;
    this.neighbour = neighbour;
    this.plane = plane;
    try {
      const resolution = this.#resolve();
      this.resolution = plane === 'srv6' ? this.#forSrv6(resolution) : resolution;
    } catch (error) {
      this.resolution = down(`cannot read the route to ${neighbour.address}: ${causeOf(error)}`);
    }
  }

  #resolve(): Resolution {
    const { address, localAddress, interface: named, mayBeRouted } = this.neighbour;
    if (isLinkLocal(address))
      return named ? this.#onLink(named) : down(`${address} is link-local; name its interface`);

    const subnets = this.#kernel.interfaces.subnetsOf(address);
    const shared = subnets.filter((subnet) =>
      named ? subnet.interface === named : subnet.local === (localAddress ?? subnet.local),
    );
    if (shared[0]) return this.#connected(shared[0], shared);
    if (mayBeRouted) return this.#multihop();
    if (named) return this.#unnumbered(named, subnets[0]);
    const and = subnets.length > 0 ? ` and has the local address ${localAddress ?? ''}` : '';
    return down(`no interface is on the subnet of ${address}${and}`);
  }

  /** An IPv4 address outlasts its link, so a peer stays connected while the link is down. */
  #connected(longest: Subnet, shared: readonly Subnet[]): Resolution {
    const { address, mayBeRouted } = this.neighbour;
    const rivals = shared.filter(({ length }) => length === longest.length);
    const names = [...new Set(rivals.map((subnet) => subnet.interface))].sort();
    if (names.length > 1)
      return down(`${address} could be on ${names.join(' or ')}; name its interface`);
    const onLink = this.#onLink(longest.interface);
    if (onLink.status === 'down' || !mayBeRouted) return onLink;
    const route = this.#lookUp(address);
    if (route?.table !== MAIN_TABLE || route.length <= longest.length) return onLink;
    if (route.protocol !== RTPROT_BGP) return this.#byRoute(route);
    // A reflector may send eped's own host route back. To withhold the peer would withdraw that
    // route, and so bring the peer back, without end. The entry names the link, and needs no route.
    const bytes = addressToBytes(address);
    const isHostRoute = route.length === 8 * bytes.length;
    if (isHostRoute && !lookBehindHostRoute(this.#kernel.netlink, bytes, longest.length))
      return onLink;
    return down(`a BGP route hides the subnet of ${address}; filter it out`);
  }

  #multihop(): Resolution {
    const { address, localAddress } = this.neighbour;
    const homes = localAddress === undefined ? [] : this.#kernel.interfaces.having(localAddress);
    if (homes.length > 0 && homes.every(({ inVrf }) => inVrf))
      return down(`its local address ${localAddress ?? ''} is in a VRF`);

    let route = this.#lookUp(address);
    if (route && route.table !== MAIN_TABLE && route.type !== RTN.LOCAL)
      route = searchMainTable(this.#kernel.netlink, addressToBytes(address));
    if (!route) return down(`there is no route to ${address}`);
    // A link takes its addresses with it when it is deleted, and its IPv6 ones when it is shut down.
    // A route that covered its subnet covers both ends of the session.
    if (localAddress && homes.length === 0 && covers(route, addressToBytes(localAddress))) {
      const only = `only ${describe(route)} leads to ${address}`;
      return down(`its local address ${localAddress} is on no interface, and ${only}`);
    }
    return this.#byRoute(route);
  }

  /** Such a link has no subnet, so its name is enough unless the kernel has the neighbour elsewhere. */
  #unnumbered(name: string, elsewhere: Subnet | undefined): Resolution {
    const { address } = this.neighbour;
    if (!elsewhere || this.#isOnLink({ address, interface: name, weight: 1 }))
      return this.#onLink(name);
    return down(`${address} is on ${elsewhere.interface}, not on ${name}`);
  }

  #byRoute(route: KernelRoute): Resolution {
    const { address, interface: named } = this.neighbour;
    if (route.type !== RTN.UNICAST) return down(`there is no route to ${address}`);
    if (route.length === 0 || route.protocol === RTPROT_BGP)
      return down(`only ${describe(route)} leads to ${address}; add a static route or adjacencies`);
    const all = this.#nextHopsOf(route);
    // Without the route's labels or tunnel, the next router would choose an exit of its own.
    const plain = all.filter(({ encapsulation }) => !encapsulation);
    if (plain.length === 0 && all.length > 0)
      return down(`the route to ${address} encapsulates its packets; list its adjacencies`);
    const hops = plain.flatMap(({ gateway = address, ifindex, weight, dead }) => {
      const name = this.#kernel.interfaces.at(ifindex)?.name;
      if (name === undefined || name !== (named ?? name)) return [];
      this.interfaces.push(name);
      return dead ? [] : { address: gateway, interface: name, weight };
    });
    if (hops.length > 0) return this.#usable(hops);
    return down(`the route to ${address} does not leave by ${named ?? 'any link'}`);
  }

  #onLink(name: string): Resolution {
    this.interfaces.push(name);
    return this.#usable([{ address: this.neighbour.address, interface: name, weight: 1 }]);
  }

  #usable(hops: readonly Required<NextHop>[]): Resolution {
    const faults = hops.map((hop) => this.#kernel.interfaces.fault(hop.interface));
    const usable = hops.filter((_, i) => faults[i] === undefined);
    if (usable.length === 0) return down([...new Set(faults)].join('; '));
    return { status: 'up', hops: combine([{ weight: 1, hops: usable }]) };
  }

  /** End.X names no interface: the kernel looks its next hop up for each packet. */
  #forSrv6(resolution: Resolution): Resolution {
    if (resolution.status === 'down') return resolution;
    const ipv6 = resolution.hops.filter(({ address }) => familyOf(address) === 6);
    // The plan has the reason for that.
    if (ipv6.length === 0) return resolution;
    const hops = ipv6.filter((hop) => !isLinkLocal(hop.address) && this.#isOnLink(hop));
    return hops.length > 0 ? { status: 'up', hops } : down(NOT_ON_LINK);
  }

  #isOnLink({ address, interface: name }: NextHop): boolean {
    const route = this.#lookUp(address);
    const hops = route?.type === RTN.UNICAST ? this.#nextHopsOf(route) : [];
    const isDirect = ({ gateway, ifindex }: KernelNextHop): boolean =>
      gateway === undefined && this.#kernel.interfaces.at(ifindex)?.name === name;
    return hops.length > 0 && hops.every(isDirect);
  }

  #lookUp(address: Address): KernelRoute | undefined {
    const bytes = addressToBytes(address);
    this.addresses.push(bytes);
    this.#kernel.watch(bytes);
    return lookUp(this.#kernel.netlink, bytes);
  }

  #nextHopsOf({ nexthopId, hops }: KernelRoute): readonly KernelNextHop[] {
    if (nexthopId === undefined) return hops;
    return readNexthop(this.#kernel.netlink, nexthopId, (id) => this.nexthopIds.push(id));
  }
}

function describe({ destination, length, protocol }: KernelRoute): string {
  if (length === 0) return 'the default route';
  if (protocol === RTPROT_BGP) return 'a BGP route';
  return `the wider ${addressFromBytes(destination)}/${length}`;
}
