/**
 * The shape of a Link-State NLRI, and the checks that every BGP-LS speaker owes it (RFC 9552
 * section 8.2.2). What the TLVs say is a consumer's business: see nlri.ts.
 */
import { Malformed, Reader } from '../reader.js';
import { encode } from '../writer.js';
import { readTlv, splitTlvs, TlvType, writeTlv, type Tlv } from './tlv.js';

export const NlriType = { node: 1, link: 2, ipv4Prefix: 3, ipv6Prefix: 4, srv6Sid: 6 };
const KNOWN_TYPES = new Set(Object.values(NlriType));

export interface NlriParts {
  readonly protocolId: number;
  readonly identifier: bigint;
  readonly tlvs: readonly Tlv[];
}

/** Each NLRI with its type and length, in a buffer of its own that is safe to keep. */
export function splitNlris(field: Buffer): Buffer[] {
  return new Reader(field, 'a Link-State NLRI')
    .repeat(readTlv)
    .map(({ type, value }) => encode((w) => writeTlv(w, type, value, () => w.bytes(value))));
}

/** `parts` is undefined for an unknown type, which is opaque (RFC 9552 section 5.2). */
export function checkNlriSyntax(nlri: Buffer): Tlv & { parts: NlriParts | undefined } {
  const { type, value } = new Reader(nlri, 'the NLRI').exactly(readTlv);
  if (!KNOWN_TYPES.has(type)) return { type, value, parts: undefined };
  const r = new Reader(value, 'the NLRI');
  const parts = { protocolId: r.u8(), identifier: r.u64(), tlvs: r.repeat(readTlv) };
  checkOrder(parts.tlvs, compareTlvs);
  for (const tlv of parts.tlvs) {
    if (isNodeDescriptor(tlv)) checkOrder(splitTlvs(tlv.value), (a, b) => a.type - b.type);
  }
  return { type, value, parts };
}

/** The same NLRI of a known type, with its TLVs in the order that `checkNlriSyntax` demands. */
export function sortTlvs(nlri: Buffer): Buffer {
  const join = (tlvs: readonly Tlv[]): Buffer =>
    encode((w) => {
      for (const { type, value } of tlvs.toSorted(compareTlvs)) {
        writeTlv(w, type, value, () => w.bytes(value));
      }
    });
  const r = new Reader(nlri, 'the NLRI');
  // The type, length, Protocol-ID and Identifier.
  const head = r.bytes(2 + 2 + 1 + 8);
  const tlvs = r
    .repeat(readTlv)
    .map((tlv) => (isNodeDescriptor(tlv) ? { ...tlv, value: join(splitTlvs(tlv.value)) } : tlv));
  return Buffer.concat([head, join(tlvs)]);
}

function isNodeDescriptor({ type }: Tlv): boolean {
  return type === TlvType.localNode || type === TlvType.remoteNode;
}

/** RFC 9552 section 5.1. */
function compareTlvs(a: Tlv, b: Tlv): number {
  return a.type - b.type || a.value.length - b.value.length || a.value.compare(b.value);
}

function checkOrder(tlvs: readonly Tlv[], compare: (a: Tlv, b: Tlv) => number): void {
  tlvs.forEach((tlv, i) => {
    const previous = tlvs[i - 1];
    if (!previous) return;
    const order = compare(previous, tlv);
    if (order === 0) throw new Malformed(`TLV ${tlv.type} appears twice`);
    if (order > 0) throw new Malformed(`TLV ${tlv.type} is out of order, after ${previous.type}`);
  });
}
