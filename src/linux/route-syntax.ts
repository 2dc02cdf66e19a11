/** A forwarding entry in the words of `ip route`. */
import type { NextHop, Way } from '../forwarding/next-hops.js';
import type { Sid } from '../labels/owner.js';
import { familyOf, type Address } from '../wire/address.js';

const device = (hop: NextHop): string =>
  hop.interface === undefined ? '' : ` dev ${hop.interface}`;

/** With no label to swap in, the kernel pops. */
function mplsRoute(label: number, way: Way): string {
  if (way === 'ip-lookup') return `${label} dev lo`;
  const hops = way.flatMap((hop) => {
    const via = `via ${familyOf(hop.address) === 4 ? 'inet' : 'inet6'} ${hop.address}${device(hop)}`;
    // The kernel refuses a weight here.
    return Array<string>(hop.weight).fill(via);
  });
  return [label, ...hops].join(hops.length > 1 ? ' nexthop ' : ' ');
}

/** The `via` only picks one of several next hops; `nh6` steers. */
function srv6Route(sid: Address, way: Way): string {
  // Any other type of IPv6 route by way of lo drops its packets.
  if (way === 'ip-lookup') return `local ${sid} table main encap seg6local action End dev lo`;
  const hops = way.map((hop) => {
    const weight = way.length > 1 ? ` weight ${hop.weight}` : '';
    return `encap seg6local action End.X nh6 ${hop.address} via ${hop.address}${device(hop)}${weight}`;
  });
  return [sid, ...hops].join(hops.length > 1 ? ' nexthop ' : ' ');
}

/** What follows `ip route add`. */
export function routeWords(sid: Sid, way: Way): string {
  return typeof sid === 'number' ? mplsRoute(sid, way) : srv6Route(sid, way);
}
