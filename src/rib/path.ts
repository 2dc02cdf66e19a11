/**
 * A path is stored much as it came, and given its meaning only when someone asks for it: of a full
 * table, few ever are.
 */
import {
  addressFromBytes,
  familyOf,
  isLinkLocal,
  unmapped,
  type Address,
} from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import { decodeAsPath, type AsSegment } from '../wire/path-attribute.js';
import { Reader } from '../wire/reader.js';
import type { Path } from './types.js';

/** A part of a message, named by its offsets so that reading one allocates nothing. */
export class Span {
  start = 0;
  end = 0;

  get length(): number {
    return this.end - this.start;
  }

  set(start: number, end: number): void {
    this.start = start;
    this.end = end;
  }
}

/** What is kept of an UPDATE's attributes. */
export interface PathFields {
  readonly bytes: Buffer;
  readonly origin: number;
  readonly fourOctetAs: boolean;
  readonly asPath: Span;
  readonly as4Path: Span;
}

/** No longer AS path could be passed on in an UPDATE of the usual size. */
export const LONGEST_AS_PATH = 4096;

/** The stored form: the origin, the size of an AS number, and three fields with their lengths. */
export class PackedPath {
  readonly words = new Int32Array(LONGEST_AS_PATH);
  readonly #bytes = new Uint8Array(this.words.buffer);
  /** In words. */
  length = 0;

  pack({ bytes, origin, fourOctetAs, asPath, as4Path }: PathFields, nextHop: Span): this {
    this.#bytes[0] = origin;
    this.#bytes[1] = fourOctetAs ? 4 : 2;
    let end = this.#append(2, bytes, nextHop);
    end = this.#append(end, bytes, asPath);
    end = this.#append(end, bytes, as4Path);
    while (end % 4 > 0) this.#bytes[end++] = 0;
    this.length = end / 4;
    return this;
  }

  #append(start: number, source: Buffer, field: Span): number {
    const bytes = this.#bytes;
    let end = start;
    bytes[end++] = field.length >> 8;
    bytes[end++] = field.length;
    for (let at = field.start; at < field.end; at++) bytes[end++] = source[at] ?? 0;
    return end;
  }
}

/** `routerAs` is the configured one, which `local-as` or a confederation can hide from the OPEN. */
export function unpackPath(packed: Buffer, session: PeerUp, routerAs: number | undefined): Path {
  const r = new Reader(packed, 'a stored path');
  const [origin, asSize] = [r.u8(), r.u8()];
  const nextHops = readNextHops(r.bytes(r.u16()));
  const first = decodeAsPath(r.bytes(r.u16()), asSize === 4);
  const sent = asSize === 4 ? first : mergeAs4Path(first, decodeAsPath(r.bytes(r.u16()), true));
  const own = [session.sent?.asn, routerAs];
  const asPath = own.includes(session.asn) ? sent : withoutLeading(sent, own);
  return {
    asPath,
    origin,
    nextHop: nextHops[0] ?? session.address,
    nextHopIsPeer: isPeer(nextHops, asPath, session),
  };
}

/** One address, or a global and a link-local one (RFC 2545), of which the first may be left empty. */
function readNextHops(field: Buffer): Address[] {
  if (field.length === 0) return [];
  if (field.length === 4) return [addressFromBytes(field)];
  const global = addressFromBytes(unmapped(field.subarray(0, 16)));
  if (field.length === 16) return [global];
  const linkLocal = addressFromBytes(field.subarray(16));
  return global === '::' ? [linkLocal] : [global, linkLocal];
}

/**
 * An IPv4 session's IPv6 routes have an IPv6 next hop, and BMP does not say which is the peer's own.
 * Where addresses cannot be compared the AS path decides, since a route server leaves its AS out.
 */
function isPeer(nextHops: Address[], [first]: readonly AsSegment[], peer: PeerUp): boolean {
  const comparable = nextHops.filter(
    (hop) =>
      familyOf(hop) === familyOf(peer.address) && isLinkLocal(hop) === isLinkLocal(peer.address),
  );
  if (comparable.length > 0) return comparable.includes(peer.address);
  return first?.type === 'sequence' && first.asns[0] === peer.asn;
}

/** FRR reports an external peer's path as it would send it on, with its own AS in front. */
function withoutLeading(path: AsSegment[], own: readonly (number | undefined)[]): AsSegment[] {
  const [first, ...rest] = path;
  if (!first?.type.endsWith('sequence')) return path;
  const start = first.asns.findIndex((asn) => !own.includes(asn));
  if (start < 0) return withoutLeading(rest, own);
  return start === 0 ? path : [{ type: first.type, asns: first.asns.slice(start) }, ...rest];
}

const segmentLength = ({ type, asns }: AsSegment): number =>
  type === 'sequence' ? asns.length : type === 'set' ? 1 : 0;

/** As route selection counts it (RFC 4271 section 9.1.2.2, RFC 5065 section 5.3). */
export function asPathLength(path: readonly AsSegment[]): number {
  return path.reduce((sum, segment) => sum + segmentLength(segment), 0);
}

/** RFC 6793 section 4.2.3. */
function mergeAs4Path(asPath: AsSegment[], as4Path: AsSegment[]): AsSegment[] {
  const tail = as4Path.filter(({ type }) => !type.startsWith('confed'));
  let missing = asPathLength(asPath) - asPathLength(tail);
  if (tail.length === 0 || missing < 0) return asPath;
  const head: AsSegment[] = [];
  for (const segment of asPath) {
    const length = segmentLength(segment);
    if (length > missing) {
      if (missing > 0) head.push({ type: 'sequence', asns: segment.asns.slice(0, missing) });
      break;
    }
    head.push(segment);
    missing -= length;
  }
  const [last, next] = [head.at(-1), tail[0]];
  if (last?.type !== 'sequence' || next?.type !== 'sequence') return [...head, ...tail];
  const asns = [...last.asns, ...next.asns];
  if (asns.length > 255) return [...head, ...tail];
  return [...head.slice(0, -1), { type: 'sequence', asns }, ...tail.slice(1)];
}
