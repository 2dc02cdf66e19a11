/** Asks the kernel for its route to an address. eped keeps no copy of the routing table. */
import { addressFromBytes } from '../wire/address.js';
import { attribute, attributes, RTM, u32, type Netlink } from './netlink.js';
import {
  AF,
  covers,
  familyOfBytes,
  MAIN_TABLE,
  readRoute,
  RTA,
  writeRouteHeader,
  type KernelNextHop,
  type KernelRoute,
} from './route-message.js';

const RTM_F = { LOOKUP_TABLE: 0x1000, FIB_MATCH: 0x2000 };
const NHA = { ID: 1, GROUP: 2, OIF: 5, GATEWAY: 6, ENCAP: 8 };
const NHMSG = u32(0, 0);
const NEXTHOP_GRP_SIZE = 8;

/** As `ip route get fibmatch`: policy rules count, and a blackhole or the like is no route. */
export function lookUp(netlink: Netlink, address: Buffer): KernelRoute | undefined {
  const family = familyOfBytes(address);
  // Unless it is asked, IPv4 names the main table whichever it used. IPv6 refuses the question.
  const flags = RTM_F.FIB_MATCH | (family === AF.INET ? RTM_F.LOOKUP_TABLE : 0);
  const header = writeRouteHeader({ family, length: 8 * address.length }, flags);
  const answer = netlink.get(RTM.GETROUTE, header, attribute(RTA.DST, address));
  return answer && readRoute(answer);
}

/**
 * The route that a host route to the address hides, if it is longer than `length`. The kernel cannot
 * be asked for that, so this asks about ever more distant addresses until one has a route that covers both.
 */
export function lookBehindHostRoute(
  netlink: Netlink,
  address: Buffer,
  length: number,
): KernelRoute | undefined {
  for (let bit = 8 * address.length - 1; bit > length; bit--) {
    const nearby = Buffer.from(address);
    nearby.writeUInt8(address.readUInt8(bit >> 3) ^ (0x80 >> (bit & 7)), bit >> 3);
    const route = lookUp(netlink, nearby);
    if (route && covers(route, address)) return route.length > length ? route : undefined;
  }
  return undefined;
}

/** The longest match in the main table, whatever the policy rules. It reads the whole table. */
export function searchMainTable(netlink: Netlink, address: Buffer): KernelRoute | undefined {
  const request = writeRouteHeader({ family: familyOfBytes(address), table: MAIN_TABLE });
  const matches = netlink.dump(RTM.GETROUTE, request, (body) => {
    const route = readRoute(body);
    return route.table === MAIN_TABLE && covers(route, address) ? route : undefined;
  });
  return matches.sort((a, b) => b.length - a.length || a.metric - b.metric)[0];
}

/** The next hops of a nexthop object or group. `seen` hears the id of each object that is read. */
export function readNexthop(
  netlink: Netlink,
  id: number,
  seen: (id: number) => void,
  weight = 1,
): KernelNextHop[] {
  seen(id);
  const answer = netlink.get(RTM.GETNEXTHOP, NHMSG, attribute(NHA.ID, u32(id)));
  const found = attributes(answer, NHMSG.length);
  const group = found.get(NHA.GROUP);
  if (group) {
    return Array.from({ length: group.length / NEXTHOP_GRP_SIZE }, (_, i) => {
      const member = group.subarray(i * NEXTHOP_GRP_SIZE);
      return readNexthop(netlink, member.readUInt32LE(), seen, member.readUInt16LE(4) + 1);
    }).flat();
  }
  const ifindex = found.get(NHA.OIF)?.readUInt32LE();
  if (ifindex === undefined) return [];
  const bytes = found.get(NHA.GATEWAY);
  const gateway = bytes && addressFromBytes(bytes);
  return [{ gateway, ifindex, weight, dead: false, encapsulation: found.get(NHA.ENCAP) }];
}

/** The id in a nexthop notification. */
export function nexthopIdOf(body: Buffer): number {
  return attributes(body, NHMSG.length).get(NHA.ID)?.readUInt32LE() ?? 0;
}
