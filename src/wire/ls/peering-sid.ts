/** The PeerNode, PeerAdj and PeerSet SID TLVs, which share one format (RFC 9086 section 5). */
import type { Address } from '../address.js';
import { Malformed, type Reader } from '../reader.js';
import type { Writer } from '../writer.js';
import { TlvType } from './tlv.js';

export const SID_KINDS = ['peer-node', 'peer-adj', 'peer-set'] as const;
export type SidKind = (typeof SID_KINDS)[number];

export const SID_TYPES: Readonly<Record<SidKind, number>> = {
  'peer-node': TlvType.peerNodeSid,
  'peer-adj': TlvType.peerAdjSid,
  'peer-set': TlvType.peerSetSid,
};

export const SID_NAMES: Readonly<Record<SidKind, string>> = {
  'peer-node': 'PeerNode',
  'peer-adj': 'PeerAdj',
  'peer-set': 'PeerSet',
};

/** Value, Local, Backup and Persistent. */
export const SidFlag = { V: 0x80, L: 0x40, B: 0x20, P: 0x10 };
const DEFINED_FLAGS = 0xf0;
export const LABEL_MASK = 0xfffff;

/** `ipv6` is the 16-octet form of the drafts before RFC 9086. */
export type SidValue = { label: number } | { index: number } | { ipv6: Address };

export interface PeeringSid {
  readonly kind: SidKind;
  readonly flags: number;
  readonly weight: number;
  readonly value: SidValue;
}

/** The length tells the forms apart, since senders get V and L wrong. */
export function readPeeringSid(r: Reader, kind: SidKind): PeeringSid {
  const length = r.remaining;
  if (![7, 8, 20].includes(length)) {
    throw new Malformed(`TLV ${SID_TYPES[kind]} has length ${length}, not 7 or 8`);
  }
  const flags = r.u8() & DEFINED_FLAGS;
  const weight = r.u8();
  r.u16();
  if (length === 7) return { kind, flags, weight, value: { label: r.u24() & LABEL_MASK } };
  return { kind, flags, weight, value: length === 8 ? { index: r.u32() } : { ipv6: r.ipv6() } };
}

export function writePeeringSid(w: Writer, { flags, weight, value }: PeeringSid): void {
  w.u8(flags).u8(weight).u16(0);
  if ('label' in value) w.u24(value.label);
  else if ('index' in value) w.u32(value.index);
  else w.address(value.ipv6);
}

/** Why some consumers would drop this SID, if they would. */
export function flagMismatch({ flags, value }: PeeringSid): string | undefined {
  const both = SidFlag.V | SidFlag.L;
  if ('label' in value && (flags & both) !== both) return 'a label needs the V and L flags';
  if ('index' in value && flags & SidFlag.V) return 'an index must not have the V flag';
  if ('index' in value && flags & SidFlag.L) return 'some consumers drop a SID with L but not V';
  return undefined;
}
