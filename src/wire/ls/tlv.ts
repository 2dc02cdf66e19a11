/** The TLV format of BGP-LS (RFC 9552 section 5.1), and the code points that eped understands. */
import { Reader } from '../reader.js';
import type { Writer } from '../writer.js';

export const TlvType = {
  localNode: 256,
  remoteNode: 257,
  linkIdentifiers: 258,
  ipv4Interface: 259,
  ipv4Neighbor: 260,
  ipv6Interface: 261,
  ipv6Neighbor: 262,
  asn: 512,
  bgpLsId: 513,
  bgpRouterId: 516,
  memberAsn: 517,
  srv6Sid: 518,
  nodeName: 1026,
  srCapabilities: 1034,
  srv6Capabilities: 1038,
  adminGroup: 1088,
  maxBandwidth: 1089,
  teMetric: 1092,
  srlgs: 1096,
  linkName: 1098,
  peerNodeSid: 1101,
  peerAdjSid: 1102,
  peerSetSid: 1103,
  endXSid: 1106,
  delay: 1114,
  sidLabel: 1161,
  endpointBehavior: 1250,
  srv6Peer: 1251,
  sidStructure: 1252,
};

export interface Tlv {
  readonly type: number;
  readonly value: Buffer;
}

export function readTlv(r: Reader): Tlv {
  return { type: r.u16(), value: r.bytes(r.u16()) };
}

/** Throws `Malformed` unless the TLVs add up to the whole (RFC 9552 section 8.2.2). */
export function splitTlvs(bytes: Buffer): Tlv[] {
  return new Reader(bytes, 'a TLV').repeat(readTlv);
}

/** Reads a value that must fill its TLV. */
export function valueOf<T>(tlv: Tlv, read: (r: Reader) => T): T {
  return new Reader(tlv.value, `TLV ${tlv.type}`).exactly(read);
}

/** Writes nothing for an absent value, so that an encoder reads as the list of its TLVs. */
export function writeTlv<T>(
  w: Writer,
  type: number,
  value: T | undefined,
  write: (value: T) => unknown,
): void {
  if (value !== undefined) w.u16(type).sized(2, () => write(value));
}
