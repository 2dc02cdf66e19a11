/** Segments as BGP-LS routes: RFC 9086 sections 4 and 5, and RFC 9514 for SRv6. */
import type {
  Config,
  LinkConfig,
  PeerConfig,
  Pin,
  RouterConfig,
  Srv6Config,
} from '../config/config.js';
import type { Ready } from '../labels/sid-state.js';
import { addressToBytes, isLinkLocal, type Address } from '../wire/address.js';
import { encodeLsAttribute, type LsAttribute } from '../wire/ls/attribute.js';
import type { Octets } from '../wire/writer.js';
import { NlriType } from '../wire/ls/nlri-syntax.js';
import { encodeNlri, PROTOCOL_BGP, type Nlri } from '../wire/ls/nlri.js';
import { SidFlag, type PeeringSid, type SidKind } from '../wire/ls/peering-sid.js';
import {
  END_DX6,
  END_X,
  type EndpointBehavior,
  Srv6Flag,
  type EndXSid,
  type SidStructure,
  type Srv6Peer,
} from '../wire/ls/srv6.js';

export type LinkKind = Exclude<SidKind, 'peer-set'>;

/** What an export filter can take out of a route, as bits. */
export const Part = { mpls: 1, srv6: 2, peerSets: 4 };

export interface LinkStateRoute {
  /** The NLRI. */
  readonly key: Octets;
  /** The value of the BGP-LS Attribute. */
  readonly attribute: Octets;
  readonly kind: SidKind | 'router';
  readonly parts: number;
  /** The peer that it leads to. */
  readonly peer: PeerConfig | undefined;
  /** The label of the Link's own PeerNode or PeerAdj SID. */
  readonly label: number | undefined;
  /** An SRv6 PeerSet's members, and its attribute for a consumer that may see only some of them. */
  readonly set?: {
    readonly members: readonly PeerConfig[];
    attributeFor(shows: (peer: PeerConfig) => boolean): Octets;
  };
}

export function peersOf({ peer, set }: LinkStateRoute): readonly PeerConfig[] {
  return set?.members ?? (peer ? [peer] : []);
}

function makeRoute(
  key: Octets,
  attribute: LsAttribute,
  kind: LinkStateRoute['kind'],
  parts: number,
  peer?: PeerConfig,
  label?: number,
): LinkStateRoute {
  return {
    key,
    attribute: encodeLsAttribute(attribute).toString('latin1'),
    kind,
    parts,
    peer,
    label,
  };
}

function nlriOf(
  type: number,
  router: RouterConfig,
  { remote, link, srv6Sid }: Partial<Nlri> = {},
): Octets {
  const identifier = router.instanceId;
  return encodeNlri({
    type,
    protocolId: PROTOCOL_BGP,
    identifier,
    local: router,
    remote,
    link,
    srv6Sid,
  }).toString('latin1');
}

/** RFC 9086 section 5 asks for it when a SID is an index, and RFC 9514 section 3.1 for SRv6. */
export function nodeRoute({ router, labels: { srgb }, srv6 }: Config): LinkStateRoute | undefined {
  if (router.name === undefined && !srgb && !srv6) return undefined;
  const attribute = { nodeName: router.name, srgb: srgb && [srgb], srv6Capabilities: srv6 && 0 };
  return makeRoute(nlriOf(NlriType.node, router), attribute, 'router', srv6 ? Part.srv6 : 0);
}

/** Every SID is persistent. V and L go together: some consumers drop a SID where they differ. */
export function peeringSid(
  kind: SidKind,
  { sid, hasBackup }: Ready<number>,
  weight: number,
  pin?: Pin,
): PeeringSid {
  const flags = SidFlag.P | (hasBackup ? SidFlag.B : 0);
  return pin?.index === undefined
    ? { kind, weight, flags: flags | SidFlag.V | SidFlag.L, value: { label: sid } }
    : { kind, weight, flags, value: { index: pin.index } };
}

export function linkNlri(router: RouterConfig, peer: PeerConfig, link: LinkConfig): Octets {
  const { linkId, remoteLinkId = 0 } = link;
  return nlriOf(NlriType.link, router, {
    remote: { asn: peer.asn, routerId: peer.routerId, memberAsn: peer.memberAsn },
    link: {
      identifiers: linkId === undefined ? undefined : { local: linkId, remote: remoteLinkId },
      interfaceAddresses: describable(link.localAddress),
      neighborAddresses: describable(link.address),
    },
  });
}

/** RFC 9552 section 5.2.2: a link-local address is not unique, and so describes no link. */
function describable(address: Address | undefined): Address[] {
  return address === undefined || isLinkLocal(address) ? [] : [address];
}

/** `sids` is the link's own, then those of its sets. */
export function linkRoute(
  nlri: Octets,
  peer: PeerConfig,
  link: LinkConfig,
  label: number | undefined,
  sids: readonly PeeringSid[],
  endX?: EndXSid,
): LinkStateRoute {
  const parts =
    (sids.length > 0 ? Part.mpls : 0) |
    (sids.length > 1 ? Part.peerSets : 0) |
    (endX ? Part.srv6 : 0);
  const attribute = { sids, endXSids: endX && [endX], ...link.link };
  return makeRoute(nlri, attribute, link === peer ? 'peer-node' : 'peer-adj', parts, peer, label);
}

const behaviorOf = ({ decapsulate }: Srv6Config): EndpointBehavior => ({
  behavior: decapsulate ? END_DX6 : END_X,
  flags: 0,
  algorithm: 0,
});
const srv6Flags = ({ hasBackup }: Ready<Address>): number =>
  Srv6Flag.P | (hasBackup ? Srv6Flag.B : 0);

/** The function is 16 bits or, for a pinned SID, as many times that as it takes to reach its end. */
function structureOf(sid: Address, { locator, blockLength }: Srv6Config): SidStructure {
  const used = 8 * (addressToBytes(sid).findLastIndex((octet) => octet !== 0) + 1);
  const length = Math.min(
    16 * Math.max(1, Math.ceil((used - locator.length) / 16)),
    128 - locator.length,
  );
  return { block: blockLength, node: locator.length - blockLength, function: length, argument: 0 };
}

export function endXSid(ready: Ready<Address>, weight: number, srv6: Srv6Config): EndXSid {
  const { sid } = ready;
  return {
    ...behaviorOf(srv6),
    flags: srv6Flags(ready),
    weight,
    sid,
    structure: structureOf(sid, srv6),
  };
}

export interface Member {
  readonly peer: PeerConfig;
  readonly weight: number;
}

export function srv6Nlri(router: RouterConfig, srv6Sid: Address): Octets {
  return nlriOf(NlriType.srv6Sid, router, { srv6Sid });
}

/** A PeerNode has one member. */
export function srv6Route(
  kind: 'peer-node' | 'peer-set',
  ready: Ready<Address>,
  members: readonly Member[],
  router: RouterConfig,
  srv6: Srv6Config,
): LinkStateRoute {
  const flags = srv6Flags(ready) | (kind === 'peer-set' ? Srv6Flag.S : 0);
  const attribute = {
    endpointBehavior: behaviorOf(srv6),
    srv6Peers: srv6Peers(members, flags),
    sidStructure: structureOf(ready.sid, srv6),
  };
  const peer = kind === 'peer-node' ? members[0]?.peer : undefined;
  const route = makeRoute(srv6Nlri(router, ready.sid), attribute, kind, Part.srv6, peer);
  if (peer) return route;
  const attributeFor = (shows: (peer: PeerConfig) => boolean): Octets =>
    srv6Route(
      kind,
      ready,
      members.filter(({ peer }) => shows(peer)),
      router,
      srv6,
    ).attribute;
  return { ...route, set: { members: members.map(({ peer }) => peer), attributeFor } };
}

/** TLV 1251 names a router, so its sessions and links add up to one. They ascend by value. */
function srv6Peers(members: readonly Member[], flags: number): Srv6Peer[] {
  const routers = new Map<string, Srv6Peer>();
  for (const { peer, weight } of members) {
    const { asn, routerId = '0.0.0.0' } = peer;
    const other = routers.get(`${asn} ${routerId}`);
    const sum = other ? Math.min(255, (other.weight || 1) + (weight || 1)) : weight;
    routers.set(`${asn} ${routerId}`, { flags, weight: sum, asn, routerId });
  }
  return [...routers.values()].sort(
    (a, b) =>
      a.weight - b.weight ||
      a.asn - b.asn ||
      addressToBytes(a.routerId).compare(addressToBytes(b.routerId)),
  );
}
