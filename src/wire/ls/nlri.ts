/** Link-State NLRIs as values (RFC 9552 section 5.2, RFC 9086 section 4). */
import { familyOf, type Address } from '../address.js';
import { Malformed } from '../reader.js';
import { encode, type Writer } from '../writer.js';
import { checkNlriSyntax, NlriType, type NlriParts } from './nlri-syntax.js';
import { splitTlvs, TlvType, valueOf, writeTlv, type Tlv } from './tlv.js';

/** The Protocol-ID of BGP (RFC 9086 section 4). */
export const PROTOCOL_BGP = 7;

/** With a second of any of these, there is no telling which node or link is meant. */
const SINGLE_DESCRIPTORS = new Set([
  TlvType.localNode,
  TlvType.remoteNode,
  TlvType.linkIdentifiers,
  TlvType.srv6Sid,
]);

export interface NodeDescriptors {
  asn?: number;
  bgpLsId?: number;
  routerId?: Address;
  memberAsn?: number;
  unknown?: Tlv[];
}

export interface LinkDescriptors {
  identifiers?: { local: number; remote: number };
  /** IPv4 first. Only the first of each family is written. */
  interfaceAddresses: Address[];
  neighborAddresses: Address[];
}

export interface Nlri {
  type: number;
  protocolId: number;
  identifier: bigint;
  local: NodeDescriptors;
  remote?: NodeDescriptors;
  link?: LinkDescriptors;
  srv6Sid?: Address;
  unknown?: Tlv[];
}

/** An NLRI of a type that eped does not know. */
export type OpaqueNlri = Tlv;

/** Unknown TLVs are not written: eped originates routes, and passes none on. */
export function encodeNlri(nlri: Nlri): Buffer {
  return encode((w) =>
    writeTlv(w, nlri.type, nlri, ({ protocolId, identifier, local, remote, link, srv6Sid }) => {
      w.u8(protocolId).u64(identifier);
      writeTlv(w, TlvType.localNode, local, (node) => writeNode(w, node));
      writeTlv(w, TlvType.remoteNode, remote, (node) => writeNode(w, node));
      if (link) writeLink(w, link);
      writeTlv(w, TlvType.srv6Sid, srv6Sid, (sid) => w.address(sid));
    }),
  );
}

function writeNode(w: Writer, node: NodeDescriptors): void {
  writeTlv(w, TlvType.asn, node.asn, (asn) => w.u32(asn));
  writeTlv(w, TlvType.bgpLsId, node.bgpLsId, (id) => w.u32(id));
  writeTlv(w, TlvType.bgpRouterId, node.routerId, (id) => w.address(id));
  writeTlv(w, TlvType.memberAsn, node.memberAsn, (asn) => w.u32(asn));
}

function writeLink(w: Writer, link: LinkDescriptors): void {
  const writeAddress = (type: number, addresses: Address[], family: 4 | 6): void => {
    const address = addresses.find((candidate) => familyOf(candidate) === family);
    writeTlv(w, type, address, (found) => w.address(found));
  };
  writeTlv(w, TlvType.linkIdentifiers, link.identifiers, (id) => w.u32(id.local).u32(id.remote));
  writeAddress(TlvType.ipv4Interface, link.interfaceAddresses, 4);
  writeAddress(TlvType.ipv4Neighbor, link.neighborAddresses, 4);
  writeAddress(TlvType.ipv6Interface, link.interfaceAddresses, 6);
  writeAddress(TlvType.ipv6Neighbor, link.neighborAddresses, 6);
}

/** Throws `Malformed` for a descriptor that cannot be read. */
export function decodeNlri(bytes: Buffer): Nlri | OpaqueNlri {
  const { type, value, parts } = checkNlriSyntax(bytes);
  return parts ? readDescriptors(type, parts) : { type, value };
}

function readDescriptors(type: number, { protocolId, identifier, tlvs }: NlriParts): Nlri {
  const nlri: Nlri = { type, protocolId, identifier, local: {} };
  if (type === NlriType.link) nlri.link = { interfaceAddresses: [], neighborAddresses: [] };
  for (const [i, tlv] of tlvs.entries()) {
    if (tlv.type === tlvs[i - 1]?.type && SINGLE_DESCRIPTORS.has(tlv.type)) {
      throw new Malformed(`TLV ${tlv.type} appears twice`);
    }
    if (tlv.type === TlvType.localNode) nlri.local = readNode(tlv);
    else if (tlv.type === TlvType.remoteNode) nlri.remote = readNode(tlv);
    else if (tlv.type === TlvType.srv6Sid) nlri.srv6Sid = valueOf(tlv, (r) => r.ipv6());
    else if (!nlri.link || !readLinkDescriptor(tlv, nlri.link)) (nlri.unknown ??= []).push(tlv);
  }
  return nlri;
}

function readNode({ value }: Tlv): NodeDescriptors {
  const node: NodeDescriptors = {};
  for (const tlv of splitTlvs(value)) {
    if (tlv.type === TlvType.asn) node.asn = valueOf(tlv, (r) => r.u32());
    else if (tlv.type === TlvType.bgpLsId) node.bgpLsId = valueOf(tlv, (r) => r.u32());
    else if (tlv.type === TlvType.bgpRouterId) node.routerId = valueOf(tlv, (r) => r.ipv4());
    else if (tlv.type === TlvType.memberAsn) node.memberAsn = valueOf(tlv, (r) => r.u32());
    else (node.unknown ??= []).push(tlv);
  }
  return node;
}

/** False when the TLV is no link descriptor that eped knows. */
function readLinkDescriptor(tlv: Tlv, link: LinkDescriptors): boolean {
  switch (tlv.type) {
    case TlvType.linkIdentifiers:
      link.identifiers = valueOf(tlv, (r) => ({ local: r.u32(), remote: r.u32() }));
      return true;
    case TlvType.ipv4Interface:
      link.interfaceAddresses.push(valueOf(tlv, (r) => r.ipv4()));
      return true;
    case TlvType.ipv4Neighbor:
      link.neighborAddresses.push(valueOf(tlv, (r) => r.ipv4()));
      return true;
    case TlvType.ipv6Interface:
      link.interfaceAddresses.push(valueOf(tlv, (r) => r.ipv6()));
      return true;
    case TlvType.ipv6Neighbor:
      link.neighborAddresses.push(valueOf(tlv, (r) => r.ipv6()));
      return true;
    default:
      return false;
  }
}

/** Throws `Malformed` for a BGP route that lacks what RFC 9086 sections 4.1 and 4.2 demand. */
export function checkBgpDescriptors(nlri: Nlri): void {
  if (nlri.protocolId !== PROTOCOL_BGP) return;
  const check = (side: string, node: NodeDescriptors | undefined): void => {
    const fail = (what: string): Malformed => new Malformed(`the ${side} node ${what}`);
    if (node?.asn === undefined) throw fail('has no AS number (TLV 512)');
    if (node.routerId === undefined) throw fail('has no BGP Router-ID (TLV 516)');
    if (node.routerId === '0.0.0.0') throw fail('has a BGP Router-ID of zero');
    if (node.memberAsn === 0) throw fail('has a Member-ASN of zero');
  };
  check('local', nlri.local);
  if (nlri.type === NlriType.link) check('remote', nlri.remote);
  if (nlri.type === NlriType.srv6Sid && nlri.srv6Sid === undefined) {
    throw new Malformed('it names no SID (TLV 518, RFC 9514 section 6)');
  }
}
