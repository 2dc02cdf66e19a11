/** Peers, links and sets, with their SIDs. */
import type { Address } from '../wire/address.js';
import type { Time } from './time.js';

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

/** With what only a running daemon knows. */
export interface LivePeerView extends PeerView {
  /** Whether BMP reports its session up. Without BMP, every peer counts as up. */
  readonly up: boolean;
  /** When it came to be advertised, or withheld for the present reason. */
  readonly since: Time;
  /** How often its session has gone down since the daemon started. */
  readonly flaps: number;
  /** Why and when its session last ended, or its label was last withdrawn. */
  readonly lastReason: string | null;
  readonly lastReasonAt: Time | null;
  /** Null unless it is drained. */
  readonly drain: { readonly time: Time | null; readonly reason: string | null } | null;
}

export interface SetView extends SidView {
  readonly name: string;
  /** Sessions and adjacencies: how many there are, and how many are advertised. */
  readonly members: number;
  readonly advertisedMembers: number;
}
