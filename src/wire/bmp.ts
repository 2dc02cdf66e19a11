/** The BMP messages that say which sessions are up (RFC 7854 section 4). Version 4 keeps them. */
import { addressFromBytes, familyOf, isUnspecified, unmapped, type Address } from './address.js';
import { HEADER_LENGTH, TYPE_CODES, type MessageType } from './message.js';
import { decodeNotification, describeNotification, ProtocolError } from './notification.js';
import { AS_TRANS, asnOf, decodeOpen, type Capability } from './open.js';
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

export const PEER_TYPE = { global: 0, rd: 1, local: 2, locRib: 3 } as const;

export interface PeerHeader {
  /** False for a VRF's peer and for the Loc-RIB (RFC 9069). */
  readonly global: boolean;
  readonly peerType: number;
  /** Names the VRF, such as "64496:1". Undefined if it is zero. */
  readonly distinguisher: string | undefined;
  readonly address: Address;
  readonly asn: number;
  readonly routerId: Address | undefined;
}

export interface PeerUp extends PeerHeader {
  readonly localAddress: Address | undefined;
  /** Both TCP ports, which tell a new session from a repeated Peer Up. */
  readonly ports: number;
  /** What the router called itself in its OPEN. FRR has been seen to leave that out. */
  readonly sent: Identity | undefined;
  /** Those that say how UPDATEs are encoded. Undefined if that OPEN is missing or cannot be read. */
  readonly sentCapabilities: readonly Capability[] | undefined;
  readonly receivedCapabilities: readonly Capability[] | undefined;
}

export interface PeerDown extends PeerHeader {
  readonly reason: string;
  /** Reason 5: this connection will say no more of the peer, whose session may still be up. */
  readonly monitoringEnded: boolean;
}

export interface Identity {
  readonly asn: number;
  readonly routerId: Address | undefined;
}

const IPV6_FLAG = 0x80;
const SYS_NAME = 2;
const MONITORING_ENDED = 5;
const ADD_PATH = 69;
const MAX_CAPABILITIES = 64;

/** How other protocols begin, in hex. */
const OTHER_PROTOCOLS = {
  BGP: /^f{12}/,
  TLS: /^16030[0-4]/,
  SSH: /^5353482d/,
  // A method, in capitals, and a space.
  HTTP: /^(4[1-9a-f]|5[0-9a]){3}((4[1-9a-f]|5[0-9a]){3}|(4[1-9a-f]|5[0-9a])*20)/,
};

/** What a connection speaks instead of BMP, going by its first six octets. */
export function otherProtocol(firstOctets: Buffer): string | undefined {
  const hex = firstOctets.toString('hex');
  return Object.entries(OTHER_PROTOCOLS).find(([, start]) => start.test(hex))?.[0];
}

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

/** A router with a dual-stack socket reports an IPv4 session as ::ffff:a.b.c.d. */
function readAddress(r: Reader, ipv6: boolean): Address {
  const field = r.bytes(16);
  return addressFromBytes(ipv6 ? unmapped(field) : field.subarray(12));
}

/** As routers print a route distinguisher (RFC 4364 section 4.2). */
function readDistinguisher(r: Reader): string | undefined {
  const field = r.bytes(8);
  if (field.every((octet) => octet === 0)) return undefined;
  const rd = new Reader(field, 'the distinguisher');
  const type = rd.u16();
  if (type === 0) return `${rd.u16()}:${rd.u32()}`;
  if (type === 1) return `${rd.ipv4()}:${rd.u16()}`;
  return type === 2 ? `${rd.u32()}:${rd.u16()}` : `0x${field.toString('hex')}`;
}

function readPeerHeader(r: Reader): { header: PeerHeader; ipv6: boolean } {
  const peerType = r.u8();
  // The Loc-RIB gives this bit another meaning.
  const ipv6 = (r.u8() & IPV6_FLAG) !== 0 && peerType !== PEER_TYPE.locRib;
  const distinguisher = readDistinguisher(r);
  const header = {
    // Some routers mark a VRF's peer by its distinguisher alone.
    global: peerType === PEER_TYPE.global && distinguisher === undefined,
    peerType,
    distinguisher,
    address: readAddress(r, ipv6),
    asn: r.u32(),
    routerId: known(r.ipv4()),
  };
  // The timestamp, which is often wrong.
  r.bytes(8);
  return { header, ipv6 };
}

/** The header that every message about a peer begins with. */
export function decodePeerHeader(body: Buffer): PeerHeader {
  return readPeerHeader(new Reader(body, 'the per-peer header')).header;
}

export function decodePeerUp(body: Buffer): PeerUp {
  const r = new Reader(body, 'Peer Up');
  const { header, ipv6 } = readPeerHeader(r);
  const { peerType, distinguisher, address } = header;
  const local = readAddress(r, ipv6);
  const ports = r.u32();
  const [sent, received] = [readOpen(r), readOpen(r)];
  const asn = header.asn === AS_TRANS && received ? received.asn : header.asn;
  // BIRD gives its internal peers the type of a local instance, with no distinguisher.
  const isBirdInternal =
    peerType === PEER_TYPE.local && distinguisher === undefined && asn === sent?.asn;
  return {
    global: header.global || isBirdInternal,
    peerType,
    distinguisher,
    address,
    asn,
    routerId: header.routerId ?? received?.routerId,
    localAddress: familyOf(local) === familyOf(address) ? known(local) : undefined,
    ports,
    sent: sent && { asn: sent.asn, routerId: sent.routerId },
    sentCapabilities: sent?.capabilities,
    receivedCapabilities: received?.capabilities,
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

function readOpen(r: Reader): (Identity & { capabilities?: readonly Capability[] }) | undefined {
  const body = readEmbedded(r, 'OPEN');
  if (body.length === 0) return undefined;
  const fixed = new Reader(body, 'the OPEN');
  const [, myAs, , routerId] = [fixed.u8(), fixed.u16(), fixed.u16(), known(fixed.ipv4())];
  try {
    const open = decodeOpen(body);
    return { asn: asnOf(open), routerId, capabilities: forUpdates(open.capabilities) };
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    // The router accepted this OPEN and the session is up, whatever eped thinks of its options.
    return { asn: myAs, routerId };
  }
}

/** A session keeps these for its life, so they must be few, and must not hold on to the message. */
function forUpdates(capabilities: readonly Capability[]): Capability[] | undefined {
  const kept = capabilities.flatMap((capability): Capability | [] => {
    if (capability.kind === 'multiprotocol' || capability.kind === 'four-octet-as')
      return capability;
    if (capability.kind !== 'unknown' || capability.code !== ADD_PATH) return [];
    return { ...capability, value: Buffer.alloc(capability.value.length, capability.value) };
  });
  return kept.length <= MAX_CAPABILITIES ? kept : undefined;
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
  const down = { ...header, reason, monitoringEnded: code === MONITORING_ENDED };
  if (code !== 1 && code !== 3) return down;
  const sent = attempt(() =>
    describeNotification(decodeNotification(readEmbedded(r, 'NOTIFICATION'))),
  );
  return sent instanceof Malformed ? down : { ...down, reason: `${reason} with ${sent}` };
}

/** The router's sysName. */
export function decodeInitiation(body: Buffer): string | undefined {
  const tlvs = new Reader(body, 'Initiation').repeat((r) => ({
    type: r.u16(),
    value: r.bytes(r.u16()),
  }));
  return tlvs.find(({ type }) => type === SYS_NAME)?.value.toString('latin1', 0, 255);
}
