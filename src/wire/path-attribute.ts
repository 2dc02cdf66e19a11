/** What sending and receiving path attributes share: codes, flags, and the AS_PATH format. */
import type { Family } from './family.js';
import { Malformed, Reader } from './reader.js';
import { encode, type Write, type Writer } from './writer.js';

export const Attribute = {
  origin: 1,
  asPath: 2,
  nextHop: 3,
  multiExitDisc: 4,
  localPref: 5,
  atomicAggregate: 6,
  aggregator: 7,
  communities: 8,
  originatorId: 9,
  clusterList: 10,
  mpReach: 14,
  mpUnreach: 15,
  extendedCommunities: 16,
  as4Path: 17,
  as4Aggregator: 18,
  ipv6ExtendedCommunities: 25,
  linkState: 29,
  largeCommunities: 32,
};

/** The Optional and Transitive bits of the flags octet. */
export const Category = { wellKnown: 0x40, optional: 0x80, optionalTransitive: 0xc0 };
const EXTENDED_LENGTH = 0x10;

export interface PathAttribute {
  readonly flags: number;
  readonly type: number;
  readonly value: Buffer;
}

/** Where the other speaker stands. A confederation peer is in another Member-AS (RFC 5065). */
export type Relation = 'internal' | 'confederation' | 'external';

/** What the format of an UPDATE depends on. */
export interface SessionTraits {
  readonly relation: Relation;
  readonly fourOctetAs: boolean;
  /** Those that both ends offered. Undefined outside a session, where any may come. */
  readonly families?: readonly Family[];
}

export function categoryOf(flags: number): number {
  return flags & Category.optionalTransitive;
}

export function readPathAttribute(r: Reader): PathAttribute {
  const flags = r.u8();
  const type = r.u8();
  return { flags, type, value: r.bytes(flags & EXTENDED_LENGTH ? r.u16() : r.u8()) };
}

/** The attribute as it arrived, which is what a NOTIFICATION quotes. */
export function encodePathAttribute({ flags, type, value }: PathAttribute): Buffer {
  return encode((w) => writePathAttribute(w, flags, type, () => w.bytes(value)));
}

export function writePathAttribute(w: Writer, flags: number, type: number, value: Write): void {
  w.u8(flags)
    .u8(type)
    .sized(flags & EXTENDED_LENGTH ? 2 : 1, value);
}

/** For a value that may pass 255 octets. */
export function extended(flags: number): number {
  return flags | EXTENDED_LENGTH;
}

const SEGMENT_TYPES = ['set', 'sequence', 'confed-sequence', 'confed-set'] as const;

export interface AsSegment {
  readonly type: (typeof SEGMENT_TYPES)[number];
  readonly asns: readonly number[];
}

/** Throws `Malformed` as RFC 7606 section 7.2 says. */
export function decodeAsPath(value: Buffer, fourOctetAs: boolean): AsSegment[] {
  return new Reader(value, 'the path').repeat((r) => {
    const code = r.u8();
    const type = SEGMENT_TYPES[code - 1];
    if (type === undefined) throw new Malformed(`unknown segment type ${code}`);
    const length = r.u8();
    if (length === 0) throw new Malformed('a segment is empty');
    return { type, asns: Array.from({ length }, () => (fourOctetAs ? r.u32() : r.u16())) };
  });
}

export function writeAsPath(w: Writer, path: readonly AsSegment[], fourOctetAs: boolean): void {
  for (const { type, asns } of path) {
    w.u8(SEGMENT_TYPES.indexOf(type) + 1).u8(asns.length);
    for (const asn of asns) {
      if (fourOctetAs) w.u32(asn);
      else w.u16(asn);
    }
  }
}
