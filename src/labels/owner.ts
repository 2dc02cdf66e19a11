/** The segment that a label belongs to. */
import type { AdjacencyConfig, PeerConfig } from '../config/config.js';
import { isLinkLocal } from '../wire/address.js';

/** An MPLS label, or an IPv6 address. */
export type Sid = number | string;

/** What a label belongs to. A name, a router ID or a place in the file is no part of it. */
export type Owner =
  | {
      readonly kind: 'peer-node' | 'peer-adj';
      readonly address: string;
      readonly asn: number;
      /** An adjacency's, or a link-local session's. */
      readonly linkId?: number;
    }
  | { readonly kind: 'peer-set'; readonly set: string };

/** Undefined for a link-local address with no `link-id`: it could be on any link. */
export function sessionOwner({ address, asn, linkId }: PeerConfig): Owner | undefined {
  if (!isLinkLocal(address)) return { kind: 'peer-node', address, asn };
  return linkId === undefined ? undefined : { kind: 'peer-node', address, asn, linkId };
}

export function adjacencyOwner({ address, asn }: PeerConfig, { linkId }: AdjacencyConfig): Owner {
  return { kind: 'peer-adj', address, asn, linkId };
}

export function setOwner(set: string): Owner {
  return { kind: 'peer-set', set };
}

export function ownerKey(owner: Owner): string {
  return owner.kind === 'peer-set'
    ? `${owner.kind} ${owner.set}`
    : `${owner.kind} ${owner.address} ${owner.asn} ${owner.linkId ?? ''}`;
}

/** Such as `PeerAdj "east" (192.0.2.6 AS64500 link 2)`. */
export function describeOwner({ owner, name }: { owner: Owner; name?: string }): string {
  if (owner.kind === 'peer-set') return `PeerSet ${JSON.stringify(owner.set)}`;
  const kind = owner.kind === 'peer-node' ? 'PeerNode' : 'PeerAdj';
  const link = owner.linkId === undefined ? '' : ` link ${owner.linkId}`;
  const identity = `${owner.address} AS${owner.asn}${link}`;
  return name === undefined
    ? `${kind} ${identity}`
    : `${kind} ${JSON.stringify(name)} (${identity})`;
}
