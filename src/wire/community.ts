/** A standard community as its 32 bits (RFC 1997), or a large one as three numbers (RFC 8092). */
export type Community = number | readonly [number, number, number];

export const NO_EXPORT = 0xffff_ff01;
export const NO_ADVERTISE = 0xffff_ff02;
export const NO_EXPORT_SUBCONFED = 0xffff_ff03;

/** RFC 1997, RFC 3765 and RFC 8326. FRR and Cisco call NO_EXPORT_SUBCONFED "local-AS". */
export const WELL_KNOWN: ReadonlyMap<string, number> = new Map([
  ['no-export', NO_EXPORT],
  ['no-advertise', NO_ADVERTISE],
  ['no-export-subconfed', NO_EXPORT_SUBCONFED],
  ['local-as', NO_EXPORT_SUBCONFED],
  ['no-peer', 0xffff_ff04],
  ['graceful-shutdown', 0xffff_0000],
]);

export function formatCommunity(community: Community): string {
  if (typeof community !== 'number') return community.join(':');
  const [name] = [...WELL_KNOWN].find(([, value]) => value === community) ?? [];
  return name ?? `${community >>> 16}:${community & 0xffff}`;
}
