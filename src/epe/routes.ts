/** Segments as BGP-LS routes: RFC 9086 sections 4 and 5. */
import { makeRoute, type Route } from '../bgp/outbox.js';
import type { Config, LinkConfig, PeerConfig, Pin, RouterConfig } from '../config/config.js';
import { isLinkLocal, type Address } from '../wire/address.js';
import { encodeLsAttribute } from '../wire/ls/attribute.js';
import { NlriType } from '../wire/ls/nlri-syntax.js';
import { encodeNlri, PROTOCOL_BGP, type Nlri } from '../wire/ls/nlri.js';
import { SidFlag, type PeeringSid, type SidKind } from '../wire/ls/peering-sid.js';

export type LinkKind = Exclude<SidKind, 'peer-set'>;

export interface EpeRoute extends Route {
  /** What an export filter looks at. The router's own route has none. */
  readonly link?: {
    readonly kind: LinkKind;
    readonly peer: Pick<PeerConfig, 'name' | 'address'>;
    /** For consumers that take no PeerSet SIDs, if the route has any. */
    readonly withoutSets?: Route;
  };
}

/** Every SID is persistent. V and L go together: some consumers drop a SID where they differ. */
export function peeringSid<K extends SidKind>(
  kind: K,
  label: number,
  weight: number,
  pin?: Pin,
): PeeringSid & { readonly kind: K } {
  return pin?.index === undefined
    ? { kind, weight, flags: SidFlag.V | SidFlag.L | SidFlag.P, value: { label } }
    : { kind, weight, flags: SidFlag.P, value: { index: pin.index } };
}

/** RFC 9086 section 5 asks for it when a SID is an index; it also carries the router's name. */
export function nodeRoute({ router, labels: { srgb } }: Config): EpeRoute | undefined {
  if (router.name === undefined && !srgb) return undefined;
  return makeRoute(
    encodeNlri(nlriOf(NlriType.node, router)),
    encodeLsAttribute({ nodeName: router.name, srgb: srgb && [srgb] }),
  );
}

export function linkNlri(router: RouterConfig, peer: PeerConfig, link: LinkConfig): Buffer {
  const { linkId, remoteLinkId = 0 } = link;
  return encodeNlri({
    ...nlriOf(NlriType.link, router),
    remote: { asn: peer.asn, routerId: peer.routerId, memberAsn: peer.memberAsn },
    link: {
      identifiers: linkId === undefined ? undefined : { local: linkId, remote: remoteLinkId },
      interfaceAddresses: describable(link.localAddress),
      neighborAddresses: describable(link.address),
    },
  });
}

export function linkRoute(
  nlri: Buffer,
  peer: PeerConfig,
  { link: attributes }: LinkConfig,
  own: PeeringSid & { readonly kind: LinkKind },
  sets: readonly PeeringSid[],
): EpeRoute {
  const { key, attribute } = makeRoute(
    nlri,
    encodeLsAttribute({ ...attributes, sids: [own, ...sets] }),
  );
  const withoutSets =
    sets.length === 0
      ? undefined
      : { key, nlri, attribute: encodeLsAttribute({ ...attributes, sids: [own] }) };
  return { key, nlri, attribute, link: { kind: own.kind, peer, withoutSets } };
}

function nlriOf(type: number, router: RouterConfig): Nlri {
  return { type, protocolId: PROTOCOL_BGP, identifier: router.instanceId, local: router };
}

/** RFC 9552 section 5.2.2: a link-local address is not unique, and so describes no link. */
function describable(address: Address | undefined): Address[] {
  return address === undefined || isLinkLocal(address) ? [] : [address];
}
