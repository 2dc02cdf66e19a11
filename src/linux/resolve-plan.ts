/**
 * With no driver, the plan has each peer as its own next hop, which is wrong for a multihop peer.
 * Before the plan is printed as commands, this finds the real ones, if it is run on the router.
 */
import type { ForwardingView, NextHopView } from '../api/forwarding.js';
import type { Plane } from '../config/config.js';
import { viewAction } from '../forwarding/listing.js';
import {
  apportion,
  combine,
  forPlane,
  takeAsWritten,
  type Resolution,
  type Resolve,
} from '../forwarding/next-hops.js';
import { familyOf, isLinkLocal, networkOf, type Address } from '../wire/address.js';
import { Interfaces } from './interfaces.js';
import { Netlink } from './netlink.js';
import { NextHopLookup, type Kernel } from './next-hop-lookup.js';

/** No link between two networks is wider than this. */
const WIDEST_LINK = { 4: 16, 6: 64 };

export function resolvePlan(entries: readonly ForwardingView[]): ForwardingView[] {
  const netlink = new Netlink();
  try {
    const kernel = { netlink, interfaces: new Interfaces(netlink), watch: () => undefined };
    return entries.map((entry) => resolveEntry(kernel, entry));
  } finally {
    netlink.close();
  }
}

function resolveEntry(kernel: Kernel, entry: ForwardingView): ForwardingView {
  if (entry.nextHops.every(({ localAddress }) => localAddress === undefined)) return entry;
  const plane = entry.label === null ? 'srv6' : 'mpls';
  const groups = [];
  const notes = [];
  for (const hop of entry.nextHops) {
    const { resolution, note } = resolveHop(kernel, hop, plane);
    if (resolution.status === 'up') groups.push({ weight: hop.weight, hops: resolution.hops });
    if (note !== undefined) notes.push(note);
  }
  const resolved = { ...entry, ...viewAction(apportion(combine(groups), plane).hops) };
  if (groups.length === 0) return { ...resolved, reason: notes.join('; ') };
  return { ...resolved, warning: [entry.warning ?? [], notes].flat().join('; ') || null };
}

function resolveHop(
  kernel: Kernel,
  hop: NextHopView,
  plane: Plane,
): { resolution: Resolution; note?: string } {
  const { address, localAddress } = hop;
  const neighbour = {
    address,
    localAddress,
    interface: hop.interface ?? undefined,
    mayBeRouted: true,
  };
  const asWritten = takeAsWritten(neighbour, address);
  if (localAddress === undefined || isLinkLocal(address)) return { resolution: asWritten };
  // If the session's own address is here, this is the router.
  if (kernel.interfaces.having(localAddress).length > 0) {
    const lookUp: Resolve = () => new NextHopLookup(kernel, neighbour, plane).resolution;
    const resolution = forPlane(plane, lookUp)(neighbour, address);
    return { resolution, note: resolution.status === 'down' ? resolution.reason : undefined };
  }
  if (mayShareLink(address, localAddress)) return { resolution: asWritten };
  const note = `this works only if ${address} is on a link; else print it on the router, or list the adjacencies`;
  return { resolution: asWritten, note };
}

function mayShareLink(a: Address, b: Address): boolean {
  const length = WIDEST_LINK[familyOf(a)];
  return networkOf({ address: a, length }).equals(networkOf({ address: b, length }));
}
