/** A route as rtnetlink carries it: `struct rtmsg` and its attributes, for IPv4, IPv6 and MPLS. */
import { addressFromBytes, type Address } from '../wire/address.js';
import { aligned, attribute, attributes, NOTHING, u32, type Attributes } from './netlink.js';

export const AF = { INET: 2, INET6: 10, MPLS: 28 } as const;
export const RTN = { UNICAST: 1, LOCAL: 2 } as const;
export const RTA = {
  DST: 1,
  OIF: 4,
  GATEWAY: 5,
  PRIORITY: 6,
  MULTIPATH: 9,
  TABLE: 15,
  VIA: 18,
  NEWDST: 19,
  ENCAP_TYPE: 21,
  ENCAP: 22,
  NH_ID: 30,
} as const;
export const MAIN_TABLE = 254;
export const RTMSG_SIZE = 12;
const RTNEXTHOP_SIZE = 8;
const RTNH_F_DEAD = 1;

export interface RouteHeader {
  readonly family: number;
  /** Of its prefix. */
  readonly length: number;
  readonly table: number;
  readonly protocol: number;
  readonly type: number;
}

export interface KernelNextHop {
  readonly gateway: Address | undefined;
  readonly ifindex: number;
  readonly weight: number;
  readonly dead: boolean;
  /** The labels that it pushes, its tunnel or its SRv6 behavior. */
  readonly encapsulation: Buffer | undefined;
}

export interface KernelRoute extends RouteHeader {
  /** Empty for a default route. */
  readonly destination: Buffer;
  readonly metric: number;
  /** Its nexthop object. With `nexthop_compat_mode=0`, such a route lists no next hops. */
  readonly nexthopId: number | undefined;
  readonly hops: readonly KernelNextHop[];
}

export const familyOfBytes = (address: Buffer): number =>
  address.length === 4 ? AF.INET : AF.INET6;

export function writeRouteHeader(header: Partial<RouteHeader>, flags = 0): Buffer {
  const { family = 0, length = 0, table = 0, protocol = 0, type = 0 } = header;
  return u32(family | (length << 8), table | (protocol << 8) | (type << 24), flags);
}

export interface NextHopAttributes {
  readonly ifindex: number;
  readonly weight: number;
  readonly attributes: readonly Buffer[];
}

export function writeNextHops(hops: readonly NextHopAttributes[]): Buffer[] {
  const [first, second] = hops;
  if (first && !second) return [attribute(RTA.OIF, u32(first.ifindex)), ...first.attributes];
  const paths = hops.flatMap(({ ifindex, weight, attributes }) => {
    const size = attributes.reduce((sum, { length }) => sum + length, RTNEXTHOP_SIZE);
    return [u32(size | ((weight - 1) << 24), ifindex), ...attributes];
  });
  return [attribute(RTA.MULTIPATH, ...paths)];
}

export function readRoute(body: Buffer): KernelRoute {
  const found = attributes(body, RTMSG_SIZE);
  const multipath = found.get(RTA.MULTIPATH);
  const ifindex = found.get(RTA.OIF)?.readUInt32LE() ?? 0;
  return {
    family: body.readUInt8(0),
    length: body.readUInt8(1),
    table: found.get(RTA.TABLE)?.readUInt32LE() ?? body.readUInt8(4),
    protocol: body.readUInt8(5),
    type: body.readUInt8(7),
    destination: found.get(RTA.DST) ?? NOTHING,
    metric: found.get(RTA.PRIORITY)?.readUInt32LE() ?? 0,
    nexthopId: found.get(RTA.NH_ID)?.readUInt32LE(),
    hops: multipath ? readMultipath(multipath) : [nextHop(found, ifindex, 1, body.readUInt8(8))],
  };
}

function readMultipath(bytes: Buffer): KernelNextHop[] {
  const hops = [];
  for (let at = 0; at < bytes.length; at += aligned(bytes.readUInt16LE(at))) {
    const path = bytes.subarray(at, at + bytes.readUInt16LE(at));
    const found = attributes(path, RTNEXTHOP_SIZE);
    hops.push(nextHop(found, path.readUInt32LE(4), path.readUInt8(3) + 1, path.readUInt8(2)));
  }
  return hops;
}

function nextHop(found: Attributes, ifindex: number, weight: number, flags: number): KernelNextHop {
  // RTA_VIA starts with an address family, since that need not be the route's.
  const gateway = found.get(RTA.GATEWAY) ?? found.get(RTA.VIA)?.subarray(2);
  return {
    gateway:
      gateway?.length === 4 || gateway?.length === 16 ? addressFromBytes(gateway) : undefined,
    ifindex,
    weight,
    dead: (flags & RTNH_F_DEAD) !== 0,
    encapsulation: found.get(RTA.ENCAP) ?? found.get(RTA.NEWDST),
  };
}

/** Whether the address is in the route's prefix. */
export function covers({ family, destination, length }: KernelRoute, address: Buffer): boolean {
  if (family !== familyOfBytes(address)) return false;
  for (let i = 0; 8 * i < length; i++) {
    const hostBits = Math.max(0, 8 * (i + 1) - length);
    if (((destination[i] ?? 0) ^ (address[i] ?? 0)) >> hostBits !== 0) return false;
  }
  return true;
}
