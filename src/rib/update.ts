/**
 * Reads the unicast routes of a monitored UPDATE (RFC 4271 section 4.3, RFC 4760).
 *
 * Whole Internet tables pass through here, so it does without `Reader`: it checks each length itself,
 * and only notes where things lie in the message. The router has accepted the UPDATE already, so
 * attributes that eped has no use for are not judged.
 */
import { HEADER_LENGTH, TYPE_CODES } from '../wire/message.js';
import { AS_TRANS } from '../wire/open.js';
import { Attribute } from '../wire/path-attribute.js';
import { Malformed } from '../wire/reader.js';
import { LONGEST_AS_PATH, Span, type PathFields } from './path.js';
import { addressBits, type IpFamily } from './prefix.js';

const MARKER_LENGTH = 16;
const EXTENDED_LENGTH = 0x10;
const UNICAST = 1;
export const PATH_ID_LENGTH = 4;

export const u16 = (bytes: Buffer, at: number): number =>
  ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);

/** How one session's UPDATEs may be encoded. */
export interface Encoding {
  /** The OPENs do not show that both sides have 4-octet AS numbers. */
  readonly mayBeTwoOctet: boolean;
  /** The families for which the router may have been sent path identifiers (RFC 7911). */
  readonly addPath: readonly IpFamily[];
  /** FRR reports no next hop for an IPv4 route that has an IPv6 one (RFC 8950). */
  readonly mayLackNextHop: boolean;
  /** The peer has used an identifier of 2^24 or more, whose first octet looks like a length. */
  hasLargeIds?: boolean;
}

/** A list of prefixes, all well formed. */
export class PrefixList extends Span {
  /** Undefined if the UPDATE has no such list, or has one of another family. */
  family: IpFamily | undefined;
  hasIds = false;
  readonly nextHop = new Span();
}

export class MonitoredUpdate implements PathFields {
  bytes: Buffer = Buffer.alloc(0);
  /** Each is the classic field, and then the multiprotocol attribute. */
  readonly withdrawn = [new PrefixList(), new PrefixList()] as const;
  readonly announced = [new PrefixList(), new PrefixList()] as const;
  endOfRib: IpFamily | undefined;
  origin = 0;
  fourOctetAs = true;
  readonly asPath = new Span();
  readonly as4Path = new Span();
  /** What is wrong with the path, so that the announced routes count as withdrawn (RFC 7606). */
  fault: string | undefined;
  /** A bit for each attribute below 32 that has been seen. */
  #seen = 0;
  #oldAggregator = false;

  get announces(): boolean {
    return this.announced[0].family !== undefined || this.announced[1].family !== undefined;
  }

  /**
   * Reads the BGP message at `start`, and returns its end. Throws `Malformed` if there is no telling
   * which routes it is about.
   */
  read(bytes: Buffer, start: number, limit: number, twoOctet: boolean, encoding: Encoding): number {
    const end = start + u16(bytes, start + MARKER_LENGTH);
    if (start + HEADER_LENGTH > limit || end > limit) throw new Malformed('it is cut short');
    if (bytes[start + HEADER_LENGTH - 1] !== TYPE_CODES.UPDATE) {
      throw new Malformed('another BGP message is in its place');
    }
    const withdrawnAt = start + HEADER_LENGTH + 2;
    const attributesAt = withdrawnAt + u16(bytes, withdrawnAt - 2) + 2;
    const announcedAt = attributesAt + u16(bytes, attributesAt - 2);
    if (announcedAt > end) throw new Malformed('its fields are longer than it is');

    this.#reset(bytes);
    const [withdrawn, announced] = [this.withdrawn[0], this.announced[0]];
    if (attributesAt - 2 > withdrawnAt) {
      this.#readList(withdrawn, 4, withdrawnAt, attributesAt - 2, encoding);
    }
    if (end > announcedAt) this.#readList(announced, 4, announcedAt, end, encoding);
    this.#readAttributes(attributesAt, announcedAt, encoding);

    if (this.announces) {
      this.fault = this.#checkPath(twoOctet, encoding);
    } else if (!withdrawn.family) {
      // RFC 4724 section 2.
      const unreach = this.withdrawn[1];
      if (announcedAt === attributesAt) this.endOfRib = 4;
      else if (unreach.length === 0) this.endOfRib = unreach.family;
    }
    return end;
  }

  #reset(bytes: Buffer): void {
    this.bytes = bytes;
    this.withdrawn[0].family = this.withdrawn[1].family = undefined;
    this.announced[0].family = this.announced[1].family = undefined;
    this.endOfRib = this.fault = undefined;
    this.announced[0].nextHop.set(0, 0);
    this.as4Path.set(0, 0);
    this.#seen = 0;
    this.#oldAggregator = false;
  }

  #has(type: number): boolean {
    return (this.#seen & (1 << type)) !== 0;
  }

  #readAttributes(first: number, limit: number, encoding: Encoding): void {
    const { bytes } = this;
    for (let at = first, end; at < limit; at = end) {
      const type = bytes[at + 1] ?? 0;
      const isLong = ((bytes[at] ?? 0) & EXTENDED_LENGTH) !== 0;
      const start = at + (isLong ? 4 : 3);
      end = start + (isLong ? u16(bytes, at + 2) : (bytes[at + 2] ?? 0));
      // What follows could have been MP_UNREACH_NLRI.
      if (end > limit) throw new Malformed('an attribute runs past the end of the list');
      const hasRoutes = type === Attribute.mpReach || type === Attribute.mpUnreach;
      if (type >= 32) continue;
      // RFC 7606 section 3(g).
      if (hasRoutes && this.#has(type)) throw new Malformed(`attribute ${type} appears twice`);
      if (this.#has(type)) continue;
      this.#seen |= 1 << type;
      if (hasRoutes) this.#readMultiprotocol(type, start, end, encoding);
      else this.#notePathAttribute(type, start, end);
    }
  }

  #notePathAttribute(type: number, start: number, end: number): void {
    switch (type) {
      case Attribute.origin:
        this.origin = end - start === 1 ? (this.bytes[start] ?? 0) : 0xff;
        break;
      case Attribute.asPath:
        return this.asPath.set(start, end);
      case Attribute.as4Path:
        return this.as4Path.set(start, end);
      case Attribute.nextHop:
        return this.announced[0].nextHop.set(start, end);
      case Attribute.aggregator:
        this.#oldAggregator = end - start === 6 && u16(this.bytes, start) !== AS_TRANS;
    }
  }

  #readMultiprotocol(type: number, start: number, end: number, encoding: Encoding): void {
    const { bytes } = this;
    if (start + 3 > end) throw new Malformed(`attribute ${type} names no family`);
    const afi = u16(bytes, start);
    if (bytes[start + 2] !== UNICAST || (afi !== 1 && afi !== 2)) return;
    const family = afi === 1 ? 4 : 6;
    if (type === Attribute.mpUnreach) {
      return this.#readList(this.withdrawn[1], family, start + 3, end, encoding);
    }
    const reservedAt = start + 4 + (bytes[start + 3] ?? 0);
    if (reservedAt >= end) throw new Malformed('the next hop runs past the end of MP_REACH_NLRI');
    this.announced[1].nextHop.set(start + 4, reservedAt);
    this.#readList(this.announced[1], family, reservedAt + 1, end, encoding);
  }

  /**
   * FRR leaves out path identifiers that the session negotiated, and GoBGP does so in a dump but not
   * after it. So each list's own bytes have to tell.
   */
  #readList(
    list: PrefixList,
    family: IpFamily,
    start: number,
    end: number,
    encoding: Encoding,
  ): void {
    list.set(start, end);
    list.family = family;
    const plain = isPrefixList(this.bytes, list, addressBits(family), 0);
    list.hasIds =
      encoding.addPath.includes(family) &&
      isPrefixList(this.bytes, list, addressBits(family), PATH_ID_LENGTH);
    if (plain && list.hasIds) {
      // Identifiers are small numbers in practice, and few lists begin with the default route.
      list.hasIds = this.bytes[start] === 0 || encoding.hasLargeIds === true;
    } else if (!plain && !list.hasIds) {
      throw new Malformed(`a list of IPv${family} prefixes is malformed`);
    } else if (list.hasIds && this.bytes[start] !== 0) {
      encoding.hasLargeIds = true;
    }
  }

  #checkPath(twoOctet: boolean, encoding: Encoding): string | undefined {
    const { bytes, asPath, as4Path } = this;
    const [classic, reach] = [this.announced[0], this.announced[1]];
    if (!this.#has(Attribute.origin) || this.origin > 2) return 'ORIGIN is missing or malformed';
    const hasNextHop = this.#has(Attribute.nextHop)
      ? classic.nextHop.length === 4
      : encoding.mayLackNextHop;
    if (classic.family && !hasNextHop) return 'NEXT_HOP is missing or malformed';
    const { length } = reach.nextHop;
    if (reach.family && length !== 4 && length !== 16 && length !== 32) {
      return `the next hop is ${length} octets long`;
    }
    if (!this.#has(Attribute.asPath)) return 'AS_PATH is missing';
    this.fourOctetAs = !twoOctet && isAsPath(bytes, asPath, 4);
    if (!this.fourOctetAs) {
      // Not every router sets the flag that says so.
      const mayBe = twoOctet || encoding.mayBeTwoOctet;
      if (!mayBe || !isAsPath(bytes, asPath, 2)) return 'AS_PATH is malformed or too long';
    }
    // RFC 6793 sections 4.2.3 and 6.
    const isOutdated = this.#oldAggregator && this.#has(Attribute.as4Aggregator);
    if (this.fourOctetAs || isOutdated || !isAsPath(bytes, as4Path, 4)) as4Path.set(0, 0);
    return undefined;
  }
}

function isPrefixList(bytes: Buffer, list: Span, longest: number, idLength: number): boolean {
  let [at, defaults] = [list.start, 0];
  while (at < list.end) {
    const length = bytes[at + idLength] ?? 0;
    if (length > longest) return false;
    // The zeros of a path identifier, taken for prefixes, are the default route again and again.
    if (length === 0 && idLength === 0 && ++defaults > 1) return false;
    at += idLength + 1 + ((length + 7) >> 3);
  }
  return at === list.end;
}

/** RFC 7606 section 7.2. */
function isAsPath(bytes: Buffer, path: Span, asSize: number): boolean {
  let at = path.start;
  while (at < path.end) {
    const [type = 0, count = 0] = [bytes[at], bytes[at + 1]];
    if (type < 1 || type > 4 || count === 0) return false;
    at += 2 + count * asSize;
  }
  return at === path.end && path.length <= LONGEST_AS_PATH;
}

const BMP_TLV_HEADER_LENGTH = 6;

/**
 * In BMP version 4 the UPDATE is the value of one TLV among others. Its type has changed from draft
 * to draft (draft-ietf-grow-bmp-tlv), so it is known by the BGP marker.
 */
export function findUpdateTlv(bytes: Buffer, first: number, limit: number, update: Span): void {
  for (let at = first; at + BMP_TLV_HEADER_LENGTH <= limit; at = update.end) {
    const start = at + BMP_TLV_HEADER_LENGTH;
    update.set(start, start + u16(bytes, at + 2));
    if (update.end <= limit && update.length >= HEADER_LENGTH && hasMarker(bytes, start)) return;
  }
  throw new Malformed('no TLV holds it');
}

export function hasMarker(bytes: Buffer, start: number): boolean {
  for (let at = start; at < start + MARKER_LENGTH; at++) if (bytes[at] !== 0xff) return false;
  return true;
}
