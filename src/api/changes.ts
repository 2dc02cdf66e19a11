/** What a reload or a drain has changed or, in a dry run, would change. */
import type { LivePeerView } from './peers.js';
import type { Address } from '../wire/address.js';

/** Prefixes of one rule that move together. An exit is null where none is usable. */
export interface MoveView {
  readonly rule: string;
  readonly from: string | null;
  readonly to: string | null;
  /** Of the new exit. */
  readonly label: number | null;
  /** The first of them. */
  readonly prefix: string;
  readonly count: number;
  /** Why that prefix no longer takes the old exit, if it cannot. */
  readonly reason: string | null;
}

export interface ReleasedLabel {
  /** One of these two is null. */
  readonly label: number | null;
  readonly srv6Sid: Address | null;
  readonly owner: string;
}

export interface Effects {
  /** Listed and discovered peers that lose their last route, and that get their first. */
  readonly withdrawnPeers: readonly string[];
  readonly advertisedPeers: readonly string[];
  readonly steering: readonly MoveView[];
}

export interface DrainedPeerView extends LivePeerView {
  /** The moves from or to this peer, its links or its sets. */
  readonly steering: readonly MoveView[];
}
