/** The BMP messages that say which sessions are up (RFC 7854 section 4). Version 4 keeps them. */
import { addressFromBytes, isUnspecified, type Address } from './address.js';
import { HEADER_LENGTH, TYPE_CODES, type MessageType } from './message.js';
import { decodeNotification, describeNotification, ProtocolError } from './notification.js';
import { AS_TRANS, asnOf, decodeOpen } from './open.js';
import { attempt, Malformed, Reader } from './reader.js';

export const BMP_HEADER_LENGTH = 6;
/** Sixteen times the longest BGP message. Anything longer means the stream has lost its place. */
const MAX_BMP_LENGTH = 1024 * 1024;

/** By type code. */
const BMP_TYPES = [
  'route-monitoring',
  'statistics',
  'peer-down',
  'peer-up',
  'initiation',
  'termination',
  'route-mirroring',
] as const;
export type BmpType = (typeof BMP_TYPES)[number] | 'unknown';

export interface PeerHeader {
  /** False for a VRF's peer and for the Loc-RIB (RFC 9069). */
  readonly global: boolean;
  readonly address: Address;
  readonly asn: number;
  readonly routerId: Address | undefined;
}

export interface PeerUp extends PeerHeader {
  readonly localAddress: Address | undefined;
  /** What the router called itself in its OPEN. FRR has been seen to leave that out. */
  readonly sent: Identity | undefined;
}

export interface PeerDown extends PeerHeader {
  readonly reason: string;
}

export interface Identity {
  readonly asn: number;
  readonly routerId: Address | undefined;
}

const IPV6_FLAG = 0x80;
const SYS_NAME = 2;

/**
 * The whole message's length, from the header at `offset`. A full table passes through here, so
 * this one function reads in place, without a `Reader`.
 */
export function bmpLength(bytes: Buffer, offset: number): number {
  const version = bytes.readUInt8(offset);
  if (version !== 3 && version !== 4) throw new Malformed(`BMP version ${version}`);
  const length = bytes.readUInt32BE(offset + 1);
  if (length < BMP_HEADER_LENGTH || length > MAX_BMP_LENGTH) {
    throw new Malformed(`a message length of ${length}`);
  }
  return length;
}

export function bmpType(bytes: Buffer, offset: number): BmpType {
  return BMP_TYPES[bytes.readUInt8(offset + 5)] ?? 'unknown';
}

const known = (address: Address): Address | undefined =>
  isUnspecified(address) ? undefined : address;

function readPeerHeader(r: Reader): { header: PeerHeader; readAddress: () => Address } {
  const type = r.u8();
  // The Loc-RIB gives this bit another meaning.
  const ipv6 = (r.u8() & IPV6_FLAG) !== 0 && type !== 3;
  const readAddress = (): Address => addressFromBytes(r.bytes(16).subarray(ipv6 ? 0 : 12));
  // Some routers mark a VRF's peer by its distinguisher alone.
  const global = r.u64() === 0n && type === 0;
  const header = { global, address: readAddress(), asn: r.u32(), routerId: known(r.ipv4()) };
  // The timestamp, which is often wrong.
  r.bytes(8);
  return { header, readAddress };
}

export function decodePeerUp(body: Buffer): PeerUp {
  const r = new Reader(body, 'Peer Up');
  const { header, readAddress } = readPeerHeader(r);
  const localAddress = known(readAddress());
  // The ports.
  r.u32();
  const sent = readIdentity(r);
  const received = readIdentity(r);
  return {
    ...header,
    asn: header.asn === AS_TRANS && received ? received.asn : header.asn,
    routerId: header.routerId ?? received?.routerId,
    localAddress,
    sent,
  };
}

function readEmbedded(r: Reader, type: MessageType): Buffer {
  r.bytes(16);
  const length = r.u16();
  if (r.u8() !== TYPE_CODES[type])
    throw new Malformed(`another BGP message in place of the ${type}`);
  if (length < HEADER_LENGTH) throw new Malformed(`a BGP message of length ${length}`);
  return r.bytes(length - HEADER_LENGTH);
}

function readIdentity(r: Reader): Identity | undefined {
  const body = readEmbedded(r, 'OPEN');
  if (body.length === 0) return undefined;
  const fixed = new Reader(body, 'the OPEN');
  const [, myAs, , routerId] = [fixed.u8(), fixed.u16(), fixed.u16(), known(fixed.ipv4())];
  try {
    return { asn: asnOf(decodeOpen(body)), routerId };
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    // The router accepted this OPEN and the session is up, whatever eped thinks of its options.
    return { asn: myAs, routerId };
  }
}

const DOWN_REASONS: Readonly<Record<number, string>> = {
  1: 'the router closed it',
  2: 'the router closed it',
  3: 'the peer closed it',
  4: 'the peer closed it, or the connection broke',
  5: 'the router no longer reports it',
};

/** Only the header has to be sound: to doubt the details would keep a dead session advertised. */
export function decodePeerDown(body: Buffer): PeerDown {
  const r = new Reader(body, 'Peer Down');
  const { header } = readPeerHeader(r);
  const code = r.remaining > 0 ? r.u8() : 0;
  const reason = DOWN_REASONS[code] ?? `reason ${code}`;
  if (code !== 1 && code !== 3) return { ...header, reason };
  const sent = attempt(() =>
    describeNotification(decodeNotification(readEmbedded(r, 'NOTIFICATION'))),
  );
  return { ...header, reason: sent instanceof Malformed ? reason : `${reason} with ${sent}` };
}

/** The router's sysName. */
export function decodeInitiation(body: Buffer): string | undefined {
  const tlvs = new Reader(body, 'Initiation').repeat((r) => ({
    type: r.u16(),
    value: r.bytes(r.u16()),
  }));
  return tlvs.find(({ type }) => type === SYS_NAME)?.value.toString('latin1', 0, 255);
}
