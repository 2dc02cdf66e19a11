/** When a received path attribute is malformed, and what follows: RFC 7606 section 7. */
import { splitTlvs } from './ls/tlv.js';
import { Errors, type ErrorCode } from './notification.js';
import {
  Attribute,
  Category,
  categoryOf,
  decodeAsPath,
  type PathAttribute,
  type SessionTraits,
} from './path-attribute.js';
import { attempt, Malformed, octets } from './reader.js';

export type Handling = 'treat-as-withdraw' | 'attribute discard';

export interface Verdict {
  readonly handling: Handling;
  readonly reason: string;
  /** What RFC 4271 would send, for when treat-as-withdraw is not possible. */
  readonly error: ErrorCode;
}

interface Rule {
  readonly name: string;
  readonly category: number;
  readonly handling: Handling;
  readonly length?: (length: number, session: SessionTraits) => boolean;
  /** Throws `Malformed`, which stands for `error`. */
  readonly value?: { check: (value: Buffer, session: SessionTraits) => unknown; error: ErrorCode };
  /** Why a peer of this kind should not have sent the attribute at all. */
  readonly misplaced?: (session: SessionTraits) => string | undefined;
}

type LengthRule = (length: number) => boolean;
const exactly =
  (size: number): LengthRule =>
  (length) =>
    length === size;
const multipleOf =
  (size: number): LengthRule =>
  (length) =>
    length > 0 && length % size === 0;

const internalOnly = ({ relation }: SessionTraits): string | undefined =>
  relation === 'external' ? 'from an external peer' : undefined;
const oldSpeakersOnly = ({ fourOctetAs }: SessionTraits): string | undefined =>
  fourOctetAs ? 'from a speaker with 4-octet AS numbers' : undefined;

function checkOrigin(value: Buffer): void {
  if (value.readUInt8() > 2) throw new Malformed(`undefined value ${value.readUInt8()}`);
}

function checkAsPath(value: Buffer, { relation, fourOctetAs }: SessionTraits): void {
  const path = decodeAsPath(value, fourOctetAs);
  // RFC 5065 section 5.
  if (relation === 'external' && path.some(({ type }) => type.startsWith('confed'))) {
    throw new Malformed('a confederation segment from an external peer');
  }
  if (relation === 'confederation' && path[0]?.type !== 'confed-sequence') {
    throw new Malformed('no leading AS_CONFED_SEQUENCE from a confederation peer');
  }
}

const { wellKnown, optional, optionalTransitive } = Category;
const withdraw = (name: string, category: number, checks: Partial<Rule>): Rule => ({
  name,
  category,
  handling: 'treat-as-withdraw',
  ...checks,
});
const discard = (name: string, category: number, checks: Partial<Rule>): Rule =>
  withdraw(name, category, { handling: 'attribute discard', ...checks });

const RULES: Readonly<Record<number, Rule>> = {
  [Attribute.origin]: withdraw('ORIGIN', wellKnown, {
    length: exactly(1),
    value: { check: checkOrigin, error: Errors.invalidOrigin },
  }),
  [Attribute.asPath]: withdraw('AS_PATH', wellKnown, {
    value: { check: checkAsPath, error: Errors.malformedAsPath },
  }),
  [Attribute.nextHop]: withdraw('NEXT_HOP', wellKnown, { length: exactly(4) }),
  [Attribute.multiExitDisc]: withdraw('MULTI_EXIT_DISC', optional, { length: exactly(4) }),
  [Attribute.localPref]: withdraw('LOCAL_PREF', wellKnown, {
    length: exactly(4),
    misplaced: internalOnly,
  }),
  [Attribute.atomicAggregate]: discard('ATOMIC_AGGREGATE', wellKnown, { length: exactly(0) }),
  [Attribute.aggregator]: discard('AGGREGATOR', optionalTransitive, {
    length: (length, { fourOctetAs }) => length === (fourOctetAs ? 8 : 6),
  }),
  [Attribute.communities]: withdraw('COMMUNITIES', optionalTransitive, { length: multipleOf(4) }),
  [Attribute.originatorId]: withdraw('ORIGINATOR_ID', optional, {
    length: exactly(4),
    misplaced: internalOnly,
  }),
  [Attribute.clusterList]: withdraw('CLUSTER_LIST', optional, {
    length: multipleOf(4),
    misplaced: internalOnly,
  }),
  // The NLRI is in these two, so the UPDATE decoder looks inside them.
  [Attribute.mpReach]: withdraw('MP_REACH_NLRI', optional, {}),
  [Attribute.mpUnreach]: withdraw('MP_UNREACH_NLRI', optional, {}),
  [Attribute.extendedCommunities]: withdraw('EXTENDED_COMMUNITIES', optionalTransitive, {
    length: multipleOf(8),
  }),
  // RFC 6793 section 6.
  [Attribute.as4Path]: discard('AS4_PATH', optionalTransitive, {
    length: (length) => length >= 6,
    value: { check: (value) => decodeAsPath(value, true), error: Errors.optionalAttributeError },
    misplaced: oldSpeakersOnly,
  }),
  [Attribute.as4Aggregator]: discard('AS4_AGGREGATOR', optionalTransitive, {
    length: exactly(8),
    misplaced: oldSpeakersOnly,
  }),
  [Attribute.ipv6ExtendedCommunities]: withdraw('IPV6_EXTENDED_COMMUNITIES', optionalTransitive, {
    length: multipleOf(20),
  }),
  // RFC 8092 section 6.
  [Attribute.largeCommunities]: withdraw('LARGE_COMMUNITY', optionalTransitive, {
    length: multipleOf(12),
  }),
  // RFC 9552 section 8.2.2.
  [Attribute.linkState]: discard('BGP-LS Attribute', optional, {
    value: { check: splitTlvs, error: Errors.optionalAttributeError },
  }),
};

export function isRecognized(type: number): boolean {
  return type in RULES;
}

export function attributeName(type: number): string {
  return RULES[type]?.name ?? `attribute ${type}`;
}

/** Undefined for a sound attribute, and for one that has no rule. */
export function judge(
  { flags, type, value }: PathAttribute,
  session: SessionTraits,
): Verdict | undefined {
  const rule = RULES[type];
  if (!rule) return undefined;
  const verdict = (what: string, error: ErrorCode, handling = rule.handling): Verdict => ({
    handling,
    reason: `${rule.name}: ${what}`,
    error,
  });

  const misplaced = rule.misplaced?.(session);
  if (misplaced !== undefined) {
    return verdict(misplaced, Errors.optionalAttributeError, 'attribute discard');
  }
  if (categoryOf(flags) !== rule.category) {
    // RFC 7606 section 3(c).
    const what = `wrong flags 0x${flags.toString(16)}`;
    return verdict(what, Errors.attributeFlagsError, 'treat-as-withdraw');
  }
  if (rule.length?.(value.length, session) === false) {
    return verdict(`a length of ${octets(value.length)}`, Errors.attributeLengthError);
  }
  if (!rule.value) return undefined;
  const { check, error } = rule.value;
  const result = attempt(() => check(value, session));
  return result instanceof Malformed ? verdict(result.message, error) : undefined;
}
