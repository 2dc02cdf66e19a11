/** UPDATE messages for the BGP-LS routes that a speaker originates. */
import { addressToBytes, type Address } from './address.js';
import { BGP_LS } from './family.js';
import { HEADER_LENGTH, MAX_MESSAGE_LENGTH, writeMessage } from './message.js';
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
import { encode, type Write, type Writer } from './writer.js';

const ORIGIN_IGP = 0;
const LOCAL_PREF = 100;

/** Room for NLRIs after the header, two length fields, the attribute's header and the family. */
export const MAX_WITHDRAWN_LENGTH = MAX_MESSAGE_LENGTH - HEADER_LENGTH - 4 - 4 - 3;

/** The parts of an UPDATE that are the same for every route of one session. */
export interface Envelope {
  /** MP_REACH_NLRI's value up to the NLRI. */
  readonly reach: Buffer;
  readonly attributes: Buffer;
}

/** `localAs` is the number by which the peer knows us: the Member-AS inside a confederation. */
export function makeEnvelope(session: SessionTraits, localAs: number, nextHop: Address): Envelope {
  const reach = encode((w) => {
    w.u16(BGP_LS.afi).u8(BGP_LS.safi);
    w.sized(1, () => w.bytes(addressToBytes(nextHop))).u8(0);
  });
  return { reach, attributes: encode((w) => writeCommonAttributes(w, session, localAs)) };
}

function writeCommonAttributes(
  w: Writer,
  { relation, fourOctetAs }: SessionTraits,
  asn: number,
): void {
  // RFC 4271 section 5.1.2, RFC 5065 section 4.1.
  const type = relation === 'external' ? 'sequence' : 'confed-sequence';
  const pathOf = (as: number): AsSegment[] =>
    relation === 'internal' ? [] : [{ type, asns: [as] }];
  const visibleAs = fourOctetAs ? asn : toTwoOctetAs(asn);

  writePathAttribute(w, Category.wellKnown, Attribute.origin, () => w.u8(ORIGIN_IGP));
  writePathAttribute(w, Category.wellKnown, Attribute.asPath, () =>
    writeAsPath(w, pathOf(visibleAs), fourOctetAs),
  );
  if (relation !== 'external') {
    writePathAttribute(w, Category.wellKnown, Attribute.localPref, () => w.u32(LOCAL_PREF));
  } else if (visibleAs !== asn) {
    // RFC 6793 section 4.2.2. It never carries confederation segments, so only this case has one.
    writePathAttribute(w, Category.optionalTransitive, Attribute.as4Path, () =>
      writeAsPath(w, pathOf(asn), true),
    );
  }
}

export function writeAnnouncement(
  w: Writer,
  envelope: Envelope,
  nlri: Uint8Array,
  linkState: Uint8Array,
): void {
  writeUpdate(w, () => {
    // RFC 7606 section 5.1: MP_REACH_NLRI comes first.
    writePathAttribute(w, extended(Category.optional), Attribute.mpReach, () =>
      w.bytes(envelope.reach).bytes(nlri),
    );
    w.bytes(envelope.attributes);
    const flags = linkState.length > 255 ? extended(Category.optional) : Category.optional;
    writePathAttribute(w, flags, Attribute.linkState, () => w.bytes(linkState));
  });
}

/**
 * `writeAnnouncement` for a whole table. What surrounds a route's two parts depends only on their
 * lengths, of which a table has few, so it is worked out once for each pair.
 */
export function announcer(
  envelope: Envelope,
): (w: Writer, nlri: Buffer, linkState: Buffer) => void {
  const nlriAt = HEADER_LENGTH + 4 + 4 + envelope.reach.length;
  const frames = new Map<number, { before: Buffer; between: Buffer }>();
  return (w, nlri, linkState) => {
    const lengths = nlri.length * MAX_MESSAGE_LENGTH + linkState.length;
    let frame = frames.get(lengths);
    if (!frame) {
      const whole = encode((sample) => writeAnnouncement(sample, envelope, nlri, linkState));
      const between = whole.subarray(nlriAt + nlri.length, whole.length - linkState.length);
      frame = { before: whole.subarray(0, nlriAt), between };
      frames.set(lengths, frame);
    }
    w.bytes(frame.before).bytes(nlri).bytes(frame.between).bytes(linkState);
  };
}

export function writeWithdrawal(w: Writer, nlris: readonly Uint8Array[]): void {
  // Some speakers know End-of-RIB only by its shortest form.
  const flags = nlris.length > 0 ? extended(Category.optional) : Category.optional;
  writeUpdate(w, () =>
    writePathAttribute(w, flags, Attribute.mpUnreach, () => {
      w.u16(BGP_LS.afi).u8(BGP_LS.safi);
      for (const nlri of nlris) w.bytes(nlri);
    }),
  );
}

/** RFC 4724 section 2: a withdrawal of nothing. */
export function writeEndOfRib(w: Writer): void {
  writeWithdrawal(w, []);
}

function writeUpdate(w: Writer, attributes: Write): void {
  writeMessage(w, 'UPDATE', () => w.u16(0).sized(2, attributes));
}
