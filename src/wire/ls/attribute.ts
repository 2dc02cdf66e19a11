/** The BGP-LS Attribute, type 29, as a value (RFC 9552 section 5.3). */
import { attempt, Malformed, type Reader } from '../reader.js';
import { encode, type Writer } from '../writer.js';
import {
  LABEL_MASK,
  readPeeringSid,
  SID_KINDS,
  SID_TYPES,
  writePeeringSid,
  type PeeringSid,
} from './peering-sid.js';
import {
  readBehavior,
  readEndX,
  readSrv6Peer,
  readStructure,
  writeBehavior,
  writeEndX,
  writeSrv6Peer,
  writeStructure,
  type EndpointBehavior,
  type EndXSid,
  type SidStructure,
  type Srv6Peer,
} from './srv6.js';
import { readTlv, splitTlvs, TlvType, valueOf, writeTlv, type Tlv } from './tlv.js';

export interface LabelBlock {
  readonly first: number;
  readonly last: number;
}

export interface LinkAttributes {
  adminGroup?: number;
  /** Bits a second. The wire has bytes a second, in 24 bits of precision. */
  bandwidth?: number;
  teMetric?: number;
  srlgs?: readonly number[];
  linkName?: string;
  /** Microseconds. */
  delay?: number;
}

export interface LsAttribute extends LinkAttributes {
  nodeName?: string;
  srgb?: readonly LabelBlock[];
  sids?: readonly PeeringSid[];
  /** The flags of TLV 1038, whose presence says that the node speaks SRv6. */
  srv6Capabilities?: number;
  endXSids?: readonly EndXSid[];
  endpointBehavior?: EndpointBehavior;
  srv6Peers?: readonly Srv6Peer[];
  sidStructure?: SidStructure;
  unknown?: readonly Tlv[];
}

/** TLVs ascend by type (RFC 9552 section 5.1). Unknown ones are not written. */
export function encodeLsAttribute(attribute: LsAttribute): Buffer {
  return encode((w) => {
    const text = (name: string): Writer => w.bytes(Buffer.from(name, 'latin1'));
    const u32 = (value: number): Writer => w.u32(value);
    writeTlv(w, TlvType.nodeName, attribute.nodeName, text);
    writeTlv(w, TlvType.srCapabilities, attribute.srgb, (srgb) => writeSrCapabilities(w, srgb));
    writeTlv(w, TlvType.srv6Capabilities, attribute.srv6Capabilities, (flags) =>
      w.u16(flags).u16(0),
    );
    writeTlv(w, TlvType.adminGroup, attribute.adminGroup, u32);
    writeTlv(w, TlvType.maxBandwidth, attribute.bandwidth, (bits) => w.f32(bits / 8));
    writeTlv(w, TlvType.teMetric, attribute.teMetric, u32);
    writeTlv(w, TlvType.srlgs, attribute.srlgs, (srlgs) => srlgs.forEach(u32));
    writeTlv(w, TlvType.linkName, attribute.linkName, text);
    for (const kind of SID_KINDS) {
      for (const sid of attribute.sids ?? []) {
        if (sid.kind === kind) writeTlv(w, SID_TYPES[kind], sid, () => writePeeringSid(w, sid));
      }
    }
    for (const sid of attribute.endXSids ?? [])
      writeTlv(w, TlvType.endXSid, sid, () => writeEndX(w, sid));
    // RFC 8571 section 2.1: the Anomalous flag and reserved bits, then the delay.
    writeTlv(w, TlvType.delay, attribute.delay, (delay) => w.u8(0).u24(delay));
    writeTlv(w, TlvType.endpointBehavior, attribute.endpointBehavior, (b) => writeBehavior(w, b));
    for (const peer of attribute.srv6Peers ?? [])
      writeTlv(w, TlvType.srv6Peer, peer, () => writeSrv6Peer(w, peer));
    writeTlv(w, TlvType.sidStructure, attribute.sidStructure, (parts) => writeStructure(w, parts));
  });
}

/**
 * A TLV that cannot be read is left out and named in `errors` (RFC 9086 section 7). TLVs that do
 * not add up throw `Malformed`, since then none can be trusted (RFC 9552 section 8.2.2).
 */
export function decodeLsAttribute(bytes: Buffer): { attribute: LsAttribute; errors: string[] } {
  const attribute: LsAttribute = {};
  const errors: string[] = [];
  for (const tlv of splitTlvs(bytes)) {
    const fields = attempt(() => valueOf(tlv, (r) => readFields(tlv.type, r, attribute)));
    if (fields instanceof Malformed) errors.push(fields.message);
    else Object.assign(attribute, fields);
  }
  return { attribute, errors };
}

/** What one TLV adds to the attribute read so far. */
function readFields(type: number, r: Reader, soFar: LsAttribute): LsAttribute {
  const kind = SID_KINDS.find((candidate) => SID_TYPES[candidate] === type);
  if (kind) return { sids: [...(soFar.sids ?? []), readPeeringSid(r, kind)] };
  switch (type) {
    case TlvType.nodeName:
      return { nodeName: r.rest().toString('latin1') };
    case TlvType.srCapabilities:
      return { srgb: readSrCapabilities(r) };
    case TlvType.adminGroup:
      return { adminGroup: r.u32() };
    case TlvType.maxBandwidth:
      return { bandwidth: readBandwidth(r) };
    case TlvType.teMetric:
      return { teMetric: r.u32() };
    case TlvType.srlgs:
      return { srlgs: r.repeat(() => r.u32()) };
    case TlvType.linkName:
      return { linkName: r.rest().toString('latin1') };
    case TlvType.delay:
      r.u8();
      return { delay: r.u24() };
    case TlvType.srv6Capabilities:
      return { srv6Capabilities: r.u32() >>> 16 };
    case TlvType.endXSid:
      return { endXSids: [...(soFar.endXSids ?? []), readEndX(r)] };
    case TlvType.endpointBehavior:
      return { endpointBehavior: readBehavior(r) };
    case TlvType.srv6Peer:
      return { srv6Peers: [...(soFar.srv6Peers ?? []), readSrv6Peer(r)] };
    case TlvType.sidStructure:
      return { sidStructure: readStructure(r) };
    default:
      return { unknown: [...(soFar.unknown ?? []), { type, value: r.rest() }] };
  }
}

function readBandwidth(r: Reader): number {
  const bytes = r.f32();
  if (!Number.isFinite(bytes) || bytes < 0) {
    throw new Malformed(`TLV ${TlvType.maxBandwidth} holds ${bytes}, which is no bandwidth`);
  }
  // Seven digits are all that the float holds: 100G would read as 99,999,997,952.
  return Number((8 * bytes).toPrecision(7));
}

/** RFC 9085 section 2.1.2. Its flags are defined for IS-IS alone. */
function writeSrCapabilities(w: Writer, srgb: readonly LabelBlock[]): void {
  w.u16(0);
  for (const { first, last } of srgb) {
    w.u24(last - first + 1);
    writeTlv(w, TlvType.sidLabel, first, () => w.u24(first));
  }
}

function readSrCapabilities(r: Reader): LabelBlock[] {
  r.u16();
  return r.repeat(() => {
    const size = r.u24();
    const start = readTlv(r);
    if (start.type !== TlvType.sidLabel || start.value.length !== 3 || size === 0) {
      throw new Malformed(`TLV ${TlvType.srCapabilities} has a range that is no block of labels`);
    }
    const first = valueOf(start, (label) => label.u24() & LABEL_MASK);
    return { first, last: first + size - 1 };
  });
}
