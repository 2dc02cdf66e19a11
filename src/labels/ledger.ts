/** Who has which label. SRv6 SIDs have a ledger of their own, and go by "label" in it too. */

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

export interface Discovered {
  /** Milliseconds since the epoch. */
  readonly absentSince?: number;
}

export interface Holding<S extends Sid = Sid> {
  readonly label: S;
  readonly owner: Owner;
  /** The owner's last known name, for people. */
  readonly name?: string;
  readonly pinned: boolean;
  /** Set for a peer that BMP found, and so is in no file. */
  readonly discovered?: Discovered;
  /** Set while the label rests; milliseconds since the epoch. */
  readonly releasedAt?: number;
}

export interface Ledger<S extends Sid> {
  /** At most one for each label, and at most one in use for each owner. */
  readonly holdings: readonly Holding<S>[];
  /** The search for a free label starts here, so one comes round again as late as it can. */
  readonly next: number;
}

export const EMPTY_LEDGER: Ledger<never> = { holdings: [], next: 0 };

export function ownerKey(owner: Owner): string {
  return owner.kind === 'peer-set'
    ? `${owner.kind} ${owner.set}`
    : `${owner.kind} ${owner.address} ${owner.asn} ${owner.linkId ?? ''}`;
}

/** Such as `PeerAdj "east" (192.0.2.6 AS64500 link 2)`. */
export function describeOwner({ owner, name }: Pick<Holding, 'owner' | 'name'>): string {
  if (owner.kind === 'peer-set') return `PeerSet ${JSON.stringify(owner.set)}`;
  const kind = owner.kind === 'peer-node' ? 'PeerNode' : 'PeerAdj';
  const link = owner.linkId === undefined ? '' : ` link ${owner.linkId}`;
  const identity = `${owner.address} AS${owner.asn}${link}`;
  return name === undefined
    ? `${kind} ${identity}`
    : `${kind} ${JSON.stringify(name)} (${identity})`;
}
