/**
 * A received UPDATE, checked as RFC 7606 and RFC 9552 section 8.2.2 say. Errors that leave the
 * NLRI readable become `faults`, and their handling is already applied to the result. The others
 * throw `ProtocolError`, and so reset the session, which RFC 7606 allows for "AFI/SAFI disable".
 */
import { addressFromBytes, type Address } from './address.js';
import { attributeName, isRecognized, judge, type Handling } from './attribute-rules.js';
import { includesFamily, IPV4_LABELED, IPV6_LABELED, isBgpLs, type Family } from './family.js';
import { readLabeledPrefix, type LabeledPrefix } from './labeled-unicast.js';
import { checkNlriSyntax, splitNlris } from './ls/nlri-syntax.js';
import { Errors, failingWith, ProtocolError, type ErrorCode } from './notification.js';
import {
  Attribute,
  Category,
  categoryOf,
  encodePathAttribute,
  readPathAttribute,
  type PathAttribute,
  type SessionTraits,
} from './path-attribute.js';
import { attempt, Malformed, Reader } from './reader.js';

export interface Fault {
  readonly handling: Handling | 'NLRI discard';
  readonly reason: string;
}

export interface Update {
  /** BGP-LS NLRIs, each with its type and length. */
  readonly announced: readonly Buffer[];
  readonly withdrawn: readonly Buffer[];
  /** Those that break the rules of RFC 9552 section 8.2.2. Only a viewer looks at them. */
  readonly discarded: readonly Buffer[];
  readonly discardedWithdrawals: readonly Buffer[];
  readonly labeled: {
    readonly announced: readonly LabeledPrefix[];
    readonly withdrawn: readonly LabeledPrefix[];
  };
  readonly nextHop: Address | undefined;
  /** By type, without those that were discarded. */
  readonly attributes: ReadonlyMap<number, PathAttribute>;
  /** Routes of other families are checked and passed over. */
  readonly otherFamilies: readonly Family[];
  readonly endOfRib: Family | undefined;
  readonly faults: readonly Fault[];
}

/** A fault, with the NOTIFICATION it comes to if the NLRI cannot be trusted. */
interface Finding extends Fault {
  readonly error: ErrorCode;
  readonly data?: Buffer;
}

interface Multiprotocol {
  readonly family: Family;
  readonly nextHop: Address | undefined;
  readonly empty: boolean;
  /** False for a family that is only checked. */
  readonly isRead: boolean;
  readonly nlris: readonly Buffer[];
  readonly labeled: readonly LabeledPrefix[];
}

const IPV4_UNICAST: Family = { afi: 1, safi: 1 };
const LABELED = [IPV4_LABELED, IPV6_LABELED];
/** By AFI. */
const ADDRESS_BITS: Readonly<Record<number, number>> = { 1: 32, 2: 128 };

export function decodeUpdate(body: Buffer, session: SessionTraits): Update {
  const fields = failingWith(Errors.malformedAttributeList, () => {
    const r = new Reader(body, 'UPDATE');
    return { withdrawn: r.bytes(r.u16()), attributes: r.bytes(r.u16()), nlri: r.rest() };
  });
  failingWith(Errors.invalidNetworkField, () => {
    checkPrefixes(new Reader(fields.withdrawn, 'the Withdrawn Routes field'), 32);
    checkPrefixes(new Reader(fields.nlri, 'the NLRI field'), 32);
  });

  const { attributes, present, findings } = readAttributes(fields.attributes, session);
  const reach = readMultiprotocol(attributes.get(Attribute.mpReach), session);
  const unreach = readMultiprotocol(attributes.get(Attribute.mpUnreach), session);
  const hasIpv4 = fields.nlri.length > 0;
  if (reach || hasIpv4) findings.push(...findMissing(present, session, hasIpv4));

  const fatal = findings.find(({ handling }) => handling === 'treat-as-withdraw');
  if (fatal && !hasIpv4 && (reach?.empty ?? true)) {
    // RFC 7606 section 5.2: with no route in sight, the error may be what hides them.
    throw new ProtocolError(fatal.error, fatal.reason, fatal.data);
  }

  const faults: Fault[] = findings.map(({ handling, reason }) => ({ handling, reason }));
  const [announced, discarded] = sortOut(reach?.nlris ?? [], faults);
  const [withdrawn, discardedWithdrawals] = sortOut(unreach?.nlris ?? [], faults);
  const outcome = <T>(
    plus: readonly T[],
    minus: readonly T[],
  ): Record<'announced' | 'withdrawn', readonly T[]> =>
    fatal
      ? { announced: [], withdrawn: [...minus, ...plus] }
      : { announced: plus, withdrawn: minus };

  const classic = hasIpv4 || fields.withdrawn.length > 0;
  const unread = [reach, unreach].flatMap((field) => (field && !field.isRead ? field.family : []));
  return {
    ...outcome(announced, withdrawn),
    discarded: fatal ? [] : discarded,
    discardedWithdrawals: outcome(discarded, discardedWithdrawals).withdrawn,
    labeled: outcome(reach?.labeled ?? [], unreach?.labeled ?? []),
    nextHop: reach?.nextHop,
    attributes,
    otherFamilies: classic ? [IPV4_UNICAST, ...unread] : unread,
    endOfRib: classic ? undefined : endOfRib(present.size, unreach),
    faults,
  };
}

/** The sound Link-State NLRIs, and the others, for each of which it adds a fault. */
function sortOut(nlris: readonly Buffer[], faults: Fault[]): [Buffer[], Buffer[]] {
  const [sound, unsound]: [Buffer[], Buffer[]] = [[], []];
  for (const nlri of nlris) {
    const result = attempt(() => checkNlriSyntax(nlri));
    if (result instanceof Malformed) {
      const reason = `NLRI ${nlri.toString('hex')}: ${result.message}`;
      faults.push({ handling: 'NLRI discard', reason });
      unsound.push(nlri);
    } else {
      sound.push(nlri);
    }
  }
  return [sound, unsound];
}

/** RFC 4724 section 2. */
function endOfRib(attributeCount: number, unreach: Multiprotocol | undefined): Family | undefined {
  if (attributeCount === 0) return IPV4_UNICAST;
  return attributeCount === 1 && unreach?.empty ? unreach.family : undefined;
}

function readAttributes(
  field: Buffer,
  session: SessionTraits,
): { attributes: Map<number, PathAttribute>; present: Set<number>; findings: Finding[] } {
  const attributes = new Map<number, PathAttribute>();
  const present = new Set<number>();
  const findings: Finding[] = [];
  const error = Errors.malformedAttributeList;

  for (const r = new Reader(field, 'the attribute list'); r.remaining > 0;) {
    const attribute = attempt(() => readPathAttribute(r));
    if (attribute instanceof Malformed) {
      // RFC 7606 section 4.
      findings.push({ handling: 'treat-as-withdraw', reason: attribute.message, error });
      break;
    }
    const { type, flags } = attribute;
    const carriesNlri = type === Attribute.mpReach || type === Attribute.mpUnreach;
    if (present.has(type)) {
      // RFC 7606 section 3(g).
      const reason = `${attributeName(type)} appears twice`;
      if (carriesNlri) throw new ProtocolError(error, reason);
      findings.push({ handling: 'attribute discard', reason, error });
      continue;
    }
    present.add(type);
    if (!isRecognized(type) && !(categoryOf(flags) & Category.optional)) {
      throw new ProtocolError(
        Errors.unrecognizedWellKnownAttribute,
        `attribute ${type} is marked well-known`,
        encodePathAttribute(attribute),
      );
    }
    const verdict = judge(attribute, session);
    if (!verdict) {
      attributes.set(type, attribute);
    } else if (carriesNlri) {
      // RFC 7606 section 5.3.
      throw new ProtocolError(verdict.error, verdict.reason, encodePathAttribute(attribute));
    } else {
      const quoted = verdict.error !== Errors.malformedAsPath;
      findings.push({ ...verdict, data: quoted ? encodePathAttribute(attribute) : undefined });
    }
  }
  return { attributes, present, findings };
}

/** RFC 7606 section 3(d), RFC 4760 section 3. */
function findMissing(
  present: ReadonlySet<number>,
  session: SessionTraits,
  hasIpv4: boolean,
): Finding[] {
  const mandatory = [Attribute.origin, Attribute.asPath];
  if (hasIpv4) mandatory.push(Attribute.nextHop);
  if (session.relation === 'internal') mandatory.push(Attribute.localPref);
  return mandatory
    .filter((type) => !present.has(type))
    .map((type) => ({
      handling: 'treat-as-withdraw',
      reason: `${attributeName(type)} is missing`,
      error: Errors.missingWellKnownAttribute,
      data: Buffer.of(type),
    }));
}

function readMultiprotocol(
  attribute: PathAttribute | undefined,
  { families = LABELED }: SessionTraits,
): Multiprotocol | undefined {
  if (!attribute) return undefined;
  const result = attempt((): Multiprotocol => {
    const r = new Reader(attribute.value, attributeName(attribute.type));
    const family = { afi: r.u16(), safi: r.u8() };
    const isLabeled = includesFamily(LABELED, family) && includesFamily(families, family);
    const isRead = isLabeled || isBgpLs(family);
    let nextHop: Address | undefined;
    if (attribute.type === Attribute.mpReach) {
      const field = r.bytes(r.u8());
      r.u8();
      if (isRead) nextHop = decodeNextHop(field);
    }
    const empty = r.remaining === 0;
    const addressBits = ADDRESS_BITS[family.afi] ?? 0;
    if (addressBits > 0 && family.safi === 1) checkPrefixes(r, addressBits);
    const labeled = isLabeled ? r.repeat(() => readLabeledPrefix(r, addressBits)) : [];
    const nlris = isBgpLs(family) ? splitNlris(r.rest()) : [];
    return { family, nextHop, empty, isRead, nlris, labeled };
  });
  if (!(result instanceof Malformed)) return result;
  // RFC 4760 section 7.
  const quoted = encodePathAttribute(attribute);
  throw new ProtocolError(Errors.optionalAttributeError, result.message, quoted);
}

/** RFC 9552 section 5.5: 32 octets are a global address and a link-local one. */
function decodeNextHop(field: Buffer): Address {
  if (![4, 16, 32].includes(field.length)) {
    throw new Malformed(`the next hop is ${field.length} octets long`);
  }
  return addressFromBytes(field.subarray(0, 16));
}

/** RFC 7606 section 5.3. */
function checkPrefixes(r: Reader, maxLength: number): void {
  r.repeat(() => {
    const length = r.u8();
    if (length > maxLength) throw new Malformed(`a prefix is ${length} bits long`);
    return r.bytes(Math.ceil(length / 8));
  });
}
