/** A forwarding entry in the words of `ip route`. */
import type { NextHop, Way } from '../epe/next-hops.js';
import type { Sid } from '../labels/ledger.js';
import { familyOf } from '../wire/address.js';

const device = (hop: NextHop): string =>
  hop.interface === undefined ? '' : ` dev ${hop.interface}`;

/** What follows the label. With no label to swap in, the kernel pops. */
export function mplsWords(way: Way): string {
  if (way === 'ip-lookup') return 'dev lo';
  const hops = way.flatMap((hop) => {
    const via = `via ${familyOf(hop.address) === 4 ? 'inet' : 'inet6'} ${hop.address}${device(hop)}`;
    // The kernel refuses a weight here.
    return Array<string>(hop.weight).fill(via);
  });
  return hops.map((hop) => (hops.length > 1 ? `nexthop ${hop}` : hop)).join(' ');
}

/** What follows the SID. The `via` only picks one of several next hops; `nh6` steers. */
export function srv6Words(way: Way): string {
  if (way === 'ip-lookup') return 'encap seg6local action End dev lo';
  const words = (hop: NextHop): string =>
    `encap seg6local action End.X nh6 ${hop.address} via ${hop.address}${device(hop)}`;
  return way
    .map((hop) => (way.length > 1 ? `nexthop ${words(hop)} weight ${hop.weight}` : words(hop)))
    .join(' ');
}

export function routeCommand(sid: Sid, way: Way): string {
  return typeof sid === 'number'
    ? `ip -M route replace ${sid} ${mplsWords(way)}`
    : `ip -6 route replace ${sid} ${srv6Words(way)}`;
}
