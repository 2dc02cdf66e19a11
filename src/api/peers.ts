/** Peers, links and sets, with their SIDs. */
import type { Address } from '../wire/address.js';

export interface Membership {
  readonly name: string;
  readonly weight: number;
}

export interface Srv6View {
  readonly sid: Address | null;
  readonly advertised: boolean;
  readonly reason: string | null;
}

export interface SidView {
  readonly name: string | null;
  /** For an index, the label that it comes to. */
  readonly label: number | null;
  readonly index: number | null;
  readonly pinned: boolean;
  readonly advertised: boolean;
  readonly reason: string | null;
  /** Null for a segment that has no SRv6 SID. */
  readonly srv6: Srv6View | null;
}

export interface LinkView extends SidView {
  readonly address: Address | null;
  readonly localAddress: Address | null;
  readonly linkId: number | null;
  readonly weight: number;
  readonly sets: readonly Membership[];
}

export interface PeerView extends LinkView {
  readonly address: Address;
  readonly asn: number;
  readonly memberAsn: number | null;
  readonly routerId: Address | null;
  readonly discovered: boolean;
  readonly drained: boolean;
  /** Where the file and the router disagree. */
  readonly warnings: readonly string[];
  readonly adjacencies: readonly LinkView[];
}

export interface SetView extends SidView {
  readonly name: string;
  /** Sessions and adjacencies: how many there are, and how many are advertised. */
  readonly members: number;
  readonly advertisedMembers: number;
}
