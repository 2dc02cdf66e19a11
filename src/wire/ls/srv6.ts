/** The TLVs that describe SRv6 peering SIDs (RFC 9514). */
import type { Address } from '../address.js';
import { Malformed, type Reader } from '../reader.js';
import type { Writer } from '../writer.js';
import { readTlv, TlvType, valueOf, writeTlv, type Tlv } from './tlv.js';

/** Endpoint behaviors (RFC 8986 section 10.2): cross-connect, plain and with decapsulation. */
export const END_X = 5;
export const END_DX6 = 16;

/** Backup, Set and Persistent (section 7.2). They are not where RFC 9086 has them. */
export const Srv6Flag = { B: 0x80, S: 0x40, P: 0x20 };

/** TLV 1252, in bits. */
export interface SidStructure {
  readonly block: number;
  readonly node: number;
  readonly function: number;
  readonly argument: number;
}

/** TLV 1250, and the head of TLV 1106. */
export interface EndpointBehavior {
  readonly behavior: number;
  readonly flags: number;
  readonly algorithm: number;
}

/** TLV 1251. */
export interface Srv6Peer {
  readonly flags: number;
  readonly weight: number;
  readonly asn: number;
  readonly routerId: Address;
}

/** TLV 1106. */
export interface EndXSid extends EndpointBehavior {
  readonly weight: number;
  readonly sid: Address;
  readonly structure?: SidStructure;
  readonly unknown?: readonly Tlv[];
}

export function writeBehavior(w: Writer, { behavior, flags, algorithm }: EndpointBehavior): void {
  w.u16(behavior).u8(flags).u8(algorithm);
}

export function readBehavior(r: Reader): EndpointBehavior {
  return { behavior: r.u16(), flags: r.u8(), algorithm: r.u8() };
}

export function writeSrv6Peer(w: Writer, { flags, weight, asn, routerId }: Srv6Peer): void {
  w.u8(flags).u8(weight).u16(0).u32(asn).address(routerId);
}

export function readSrv6Peer(r: Reader): Srv6Peer {
  const [flags, weight] = [r.u8(), r.u8()];
  r.u16();
  return { flags, weight, asn: r.u32(), routerId: r.ipv4() };
}

export function writeStructure(w: Writer, structure: SidStructure): void {
  w.u8(structure.block).u8(structure.node).u8(structure.function).u8(structure.argument);
}

export function readStructure(r: Reader): SidStructure {
  const structure = { block: r.u8(), node: r.u8(), function: r.u8(), argument: r.u8() };
  const bits = Object.values(structure).reduce((sum, length) => sum + length);
  if (bits > 128)
    throw new Malformed(`TLV ${TlvType.sidStructure} describes a SID of ${bits} bits`);
  return structure;
}

export function writeEndX(w: Writer, endX: EndXSid): void {
  writeBehavior(w, endX);
  w.u8(endX.weight).u8(0).address(endX.sid);
  writeTlv(w, TlvType.sidStructure, endX.structure, (structure) => writeStructure(w, structure));
}

export function readEndX(r: Reader): EndXSid {
  const head = { ...readBehavior(r), weight: r.u8() };
  r.u8();
  const sid = r.ipv6();
  const tlvs = r.repeat(readTlv);
  const structure = tlvs.find(({ type }) => type === TlvType.sidStructure);
  const unknown = tlvs.filter((tlv) => tlv !== structure);
  return {
    ...head,
    sid,
    structure: structure && valueOf(structure, readStructure),
    unknown: unknown.length > 0 ? unknown : undefined,
  };
}
