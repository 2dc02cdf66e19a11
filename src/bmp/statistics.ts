/**
 * Finds the sessions that ended with no Peer Down, as that of a neighbour deleted in GoBGP does.
 *
 * A router sends its Statistics Reports in rounds, with one or more for each session that is up,
 * so a session that drops out of the rounds is gone. But RFC 7854 lets a router count any peers at
 * any time. So only GoBGP is expected to count them all. With another sender, a session must have
 * been counted twice and then missed twice, and no peer may ever have skipped a round and returned.
 */
import { isLinkLocal } from '../wire/address.js';
import type { PeerHeader, PeerUp } from '../wire/bmp.js';

/** Reports of one peer that come closer than this, such as one for each family, are one round's. */
const SHORTEST_INTERVAL_MS = 100;
/** When GoBGP's last session goes, its statistics stop. This many intervals of silence show that. */
const SILENT_INTERVALS = 2.5;
const MAX_PEERS = 200_000;

interface Tally {
  /** The last round that counted it, and when. */
  readonly round: number;
  readonly at: number;
  readonly rounds: number;
  /** Its session, while that is taken to be gone. */
  missing?: PeerUp;
}

const keyOf = ({ peerType, distinguisher, address, routerId }: PeerHeader): string =>
  [peerType, distinguisher, address, isLinkLocal(address) && routerId].join();

export class StatisticsRounds {
  /** The sender is known to count every session that is up, in every round. */
  countsAll = false;
  readonly #tallies = new Map<string, Tally>();
  #isIrregular = false;
  #round = 0;
  #roundBeganAt: number;
  /** The longer of the last two gaps between rounds: after an outage, rounds come in a rush. */
  #intervalMs: number | undefined;
  #lastGapMs = 0;

  constructor(now: number) {
    this.#roundBeganAt = now;
  }

  /** How long a silence shows that the sender has no session left, if any does. */
  get longestSilenceMs(): number | undefined {
    if (!this.countsAll || this.#intervalMs === undefined) return undefined;
    return SILENT_INTERVALS * this.#intervalMs;
  }

  /** Takes one report. `returned` is the peer's session, if it was wrongly taken to be gone. */
  count(peer: PeerHeader, now: number): { beginsRound: boolean; returned: PeerUp | undefined } {
    const key = keyOf(peer);
    const last = this.#tallies.get(key);
    const repeats = last?.round === this.#round && now - last.at >= SHORTEST_INTERVAL_MS;
    const beginsRound = this.#round === 0 || repeats;
    if (beginsRound) this.#beginRound(now);
    if (last && last.round < this.#round - 1) this.#isIrregular = true;
    const rounds = (last?.rounds ?? 0) + Number(last?.round !== this.#round);
    this.#put(key, { round: this.#round, at: now, rounds });
    return { beginsRound, returned: last?.missing };
  }

  /** After a Peer Up or a Peer Down, the rounds so far say nothing of the peer. */
  forget(peer: PeerHeader): void {
    if (this.#tallies.size > 0) this.#tallies.delete(keyOf(peer));
  }

  /** At the start of a round: those of the sender's sessions that have dropped out. */
  droppedOut(sessions: readonly PeerUp[]): PeerUp[] {
    return this.markMissing(sessions.filter((session) => this.#hasDroppedOut(session)));
  }

  /** Remembers sessions that are taken to be gone, so that a later report can bring each back. */
  markMissing(sessions: PeerUp[]): PeerUp[] {
    for (const missing of sessions) {
      const key = keyOf(missing);
      this.#put(key, { round: 0, at: 0, rounds: 0, ...this.#tallies.get(key), missing });
    }
    return sessions;
  }

  #hasDroppedOut(session: PeerUp): boolean {
    const key = keyOf(session);
    const tally = this.#tallies.get(key);
    if (!tally) {
      // It is due from this round on, unless its address has a zone, which a report cannot carry.
      const isDue = this.countsAll && !isLinkLocal(session.address);
      if (isDue) this.#put(key, { round: this.#round - 1, at: 0, rounds: 0 });
      return false;
    }
    const missed = this.#round - 1 - tally.round;
    return this.countsAll ? missed >= 1 : missed >= 2 && tally.rounds >= 2 && !this.#isIrregular;
  }

  #beginRound(now: number): void {
    const gapMs = now - this.#roundBeganAt;
    this.#intervalMs = Math.max(gapMs, this.#lastGapMs, SHORTEST_INTERVAL_MS);
    // The first round is timed from the connection's start, which may be many intervals ago.
    if (this.#round > 0) this.#lastGapMs = gapMs;
    this.#roundBeganAt = now;
    this.#round++;
  }

  #put(key: string, tally: Tally): void {
    if (this.#tallies.size >= MAX_PEERS) this.#tallies.clear();
    this.#tallies.set(key, tally);
  }
}
