/** Address families (RFC 4760), and the ROUTE-REFRESH message, which is just one (RFC 2918). */
import { Reader } from './reader.js';
import type { Writer } from './writer.js';

export interface Family {
  readonly afi: number;
  readonly safi: number;
}

export const BGP_LS: Family = { afi: 16388, safi: 71 };
export const IPV4_LABELED: Family = { afi: 1, safi: 4 };
export const IPV6_LABELED: Family = { afi: 2, safi: 4 };

const NAMES: Readonly<Record<string, string>> = {
  '1/1': 'IPv4 unicast',
  '2/1': 'IPv6 unicast',
  '1/4': 'IPv4 labeled unicast',
  '2/4': 'IPv6 labeled unicast',
  '1/128': 'VPNv4',
  '2/128': 'VPNv6',
  '25/70': 'EVPN',
  '16388/71': 'BGP-LS',
  '16388/72': 'BGP-LS-VPN',
};

export function isSameFamily(a: Family, b: Family): boolean {
  return a.afi === b.afi && a.safi === b.safi;
}

export function includesFamily(families: readonly Family[], family: Family): boolean {
  return families.some((each) => isSameFamily(each, family));
}

export function isBgpLs(family: Family): boolean {
  return isSameFamily(family, BGP_LS);
}

export function describeFamily({ afi, safi }: Family): string {
  return NAMES[`${afi}/${safi}`] ?? `AFI ${afi} SAFI ${safi}`;
}

/** The form with a reserved octet, used by the capability and by ROUTE-REFRESH. */
export function readPaddedFamily(r: Reader): Family {
  const afi = r.u16();
  r.u8();
  return { afi, safi: r.u8() };
}

export function writePaddedFamily(w: Writer, { afi, safi }: Family): void {
  w.u16(afi).u8(0).u8(safi);
}

export function decodeRouteRefresh(body: Buffer): Family {
  return new Reader(body, 'ROUTE-REFRESH').exactly(readPaddedFamily);
}
