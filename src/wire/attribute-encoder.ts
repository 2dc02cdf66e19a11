/** The path attributes of a route that eped originates, as one session must be sent them. */
import type { Community } from './community.js';
import { toTwoOctetAs } from './open.js';
import {
  Attribute,
  Category,
  extended,
  writeAsPath,
  writePathAttribute,
  type AsSegment,
  type SessionTraits,
} from './path-attribute.js';
import { encodeOctets, type Octets, type Write } from './writer.js';

export interface PathAttributes {
  readonly origin: number;
  /** Without eped's own AS, which is put in front for a session that leaves it. */
  readonly asPath: readonly AsSegment[];
  readonly localPreference: number;
  readonly communities: readonly Community[];
}

export interface Sender extends SessionTraits {
  /** The number by which the peer knows us: the Member-AS inside a confederation. */
  readonly localAs: number;
}

export const ORIGIN_IGP = 0;
const LONGEST_SEGMENT = 255;

/** They ascend by type (RFC 4271 section 5). */
export function encodePathAttributes(attributes: PathAttributes, session: Sender): Octets {
  const { origin, localPreference, communities } = attributes;
  const { wellKnown, optionalTransitive } = Category;
  const path = pathAsSent(attributes.asPath, session);
  const visible = session.fourOctetAs
    ? path
    : path.map(({ type, asns }) => ({ type, asns: asns.map(toTwoOctetAs) }));
  // RFC 6793 section 4.2.2: AS4_PATH has what AS_TRANS hides, and no confederation segment.
  const as4Path = path.filter(isOutsideConfederation);
  const hidesAs = !session.fourOctetAs && as4Path.some(({ asns }) => asns.some((n) => n > 0xffff));
  const standard = communities.filter((community) => typeof community === 'number');
  const large = communities.filter((community) => typeof community !== 'number').flat();

  const encoded: Octets[] = [];
  const add = (flags: number, type: number, value: Write): void => {
    encoded.push(encodeAttribute(flags, type, encodeOctets(value)));
  };
  add(wellKnown, Attribute.origin, (w) => w.u8(origin));
  add(wellKnown, Attribute.asPath, (w) => writeAsPath(w, visible, session.fourOctetAs));
  if (session.relation !== 'external')
    add(wellKnown, Attribute.localPref, (w) => w.u32(localPreference));
  if (standard.length > 0)
    add(optionalTransitive, Attribute.communities, (w) => standard.forEach((n) => w.u32(n)));
  if (hidesAs) add(optionalTransitive, Attribute.as4Path, (w) => writeAsPath(w, as4Path, true));
  if (large.length > 0)
    add(optionalTransitive, Attribute.largeCommunities, (w) => large.forEach((n) => w.u32(n)));
  return encoded.join('');
}

/** With a length of one octet, if that is enough. */
export function encodeAttribute(flags: number, type: number, value: Octets): Octets {
  if (value.length <= 0xff) return String.fromCharCode(flags, type, value.length) + value;
  return encodeOctets((w) => writePathAttribute(w, extended(flags), type, () => w.octets(value)));
}

const isOutsideConfederation = ({ type }: AsSegment): boolean => !type.startsWith('confed');

/** RFC 4271 section 5.1.2 and RFC 5065 section 4.1. */
function pathAsSent(
  path: readonly AsSegment[],
  { relation, localAs }: Sender,
): readonly AsSegment[] {
  if (relation === 'internal') return path;
  const type = relation === 'external' ? 'sequence' : 'confed-sequence';
  const kept = relation === 'external' ? path.filter(isOutsideConfederation) : path;
  const [first, ...rest] = kept;
  return first?.type === type && first.asns.length < LONGEST_SEGMENT
    ? [{ type, asns: [localAs, ...first.asns] }, ...rest]
    : [{ type, asns: [localAs] }, ...kept];
}
