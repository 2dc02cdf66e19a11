/** For each peer: since when it is as it is, how often its session has gone down, and why. */
import type { PeerConfig } from '../config/config.js';
import { peerKey } from '../peers/peer-table.js';

export interface PeerRecord {
  /** When it was last advertised or withheld, or the reason changed. */
  readonly since: number;
  readonly flaps: number;
  /** The last time that its session ended or its label was withdrawn. It outlasts the recovery. */
  readonly lastLoss?: { readonly at: number; readonly reason: string };
}

const keyOf = (peer: PeerConfig): string => `${peerKey(peer)} ${peer.asn}`;

export class PeerHistory {
  readonly #records = new Map<string, PeerRecord>();

  of(peer: PeerConfig): PeerRecord | undefined {
    return this.#records.get(keyOf(peer));
  }

  update(peer: PeerConfig, now: number, next: (record: PeerRecord) => PeerRecord): void {
    const key = keyOf(peer);
    this.#records.set(key, next(this.#records.get(key) ?? { since: now, flaps: 0 }));
  }

  forget(peer: PeerConfig): void {
    this.#records.delete(keyOf(peer));
  }
}

/** The record of a peer whose state has just changed. `loss` is why its label was withdrawn. */
export function afterChange(record: PeerRecord, now: number, loss?: string): PeerRecord {
  const lastLoss = loss === undefined ? record.lastLoss : { at: now, reason: loss };
  return { since: now, flaps: record.flaps, lastLoss };
}

export function afterFlap({ since, flaps }: PeerRecord, now: number, reason: string): PeerRecord {
  return { since, flaps: flaps + 1, lastLoss: { at: now, reason } };
}
