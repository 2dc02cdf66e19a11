/**
 * One log line for each segment that changes.
 *
 * A router can change thousands at once, or one of them without end. So after a burst the lines wait
 * for the end of the second. Then each segment of a listed peer gets its last warning and its present
 * state, and one line counts the rest.
 */
import { describeOwner } from '../labels/owner.js';
import type { Drains } from '../peers/drains.js';
import { DRAINED, peerKey } from '../peers/peer-table.js';
import type { Log } from '../platform/log.js';
import { TokenBucket } from '../platform/token-bucket.js';
import { plural } from '../platform/words.js';
import { segmentId, type SegmentNews } from './segment-news.js';

const BURST = 200;
const HOLD_MS = 1000;
/** Held lines are written this many to a turn of the event loop. */
const SLICE = 100;

export class PeerLog {
  readonly #log: Log;
  readonly #drains: Pick<Drains, 'get'>;
  readonly #forListed = new TokenBucket(1, BURST);
  readonly #forOthers = new TokenBucket(1, BURST);
  /** By `segmentId`. */
  readonly #held = new Map<string, SegmentNews[]>();
  readonly #leftOut = new Map<SegmentNews['change'], number>();
  #leftOutLevel: SegmentNews['level'] = 'info';
  #timer: NodeJS.Timeout | undefined;

  constructor(log: Log, drains: Pick<Drains, 'get'>) {
    this.#drains = drains;
    this.#log = log;
  }

  /** With `mustName`, the line may come late, but the segment is never only counted. */
  write(news: SegmentNews, mustName: boolean): void {
    if (!this.#log.isLevelEnabled(news.level)) return;
    const bucket = mustName ? this.#forListed : this.#forOthers;
    const waiting = mustName ? this.#held : this.#leftOut;
    if (waiting.size === 0 && bucket.available() > 0) {
      bucket.take(1);
      return this.#line(news);
    }
    if (mustName) this.#hold(news);
    else this.#leaveOut(news);
    this.#timer ??= setTimeout(() => this.#release(SLICE), HOLD_MS).unref();
  }

  close(): void {
    this.#release(Infinity);
  }

  #hold(news: SegmentNews): void {
    const id = segmentId(news.segment);
    const earlier = this.#held.get(id) ?? [];
    const kept = news.level === 'warn' ? [] : earlier.filter(({ level }) => level === 'warn');
    for (const each of earlier) if (!kept.includes(each)) this.#leaveOut(each);
    this.#held.set(id, [...kept, news]);
  }

  #leaveOut({ change, level }: SegmentNews): void {
    this.#leftOut.set(change, (this.#leftOut.get(change) ?? 0) + 1);
    if (level === 'warn') this.#leftOutLevel = level;
  }

  #release(most: number): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    let written = 0;
    for (const [id, lines] of this.#held) {
      if (written++ === most) {
        this.#timer = setTimeout(() => this.#release(most)).unref();
        return;
      }
      this.#held.delete(id);
      for (const news of lines) this.#line(news);
    }
    this.#sumUp();
  }

  #sumUp(): void {
    const counts = [...this.#leftOut];
    const suppressed = counts.reduce((sum, [, count]) => sum + count, 0);
    if (suppressed === 0) return;
    const parts = counts.map(([change, count]) => `${count} ${change}`).join(', ');
    this.#log[this.#leftOutLevel](
      { suppressed, changes: Object.fromEntries(counts) },
      `more segments changed: ${parts} (${plural(suppressed, 'line')} left out; see eped show events)`,
    );
    this.#leftOut.clear();
    this.#leftOutLevel = 'info';
  }

  #line(news: SegmentNews): void {
    const { kind, peer, link, label, reason } = news.segment;
    if (news.change === 'warning') {
      const message = `peer ${peer.name ?? peer.address}: ${news.reason ?? ''}`;
      return this.#log.warn({ peer: peer.address }, message);
    }
    const owner = { kind, address: peer.address, asn: peer.asn, linkId: link.linkId };
    const who = describeOwner({ owner, name: link.name ?? peer.name });
    const note = news.reason === DRAINED ? this.#drains.get(peerKey(peer))?.reason : undefined;
    this.#log[news.level](
      {
        sid: kind,
        peer: peer.address,
        label,
        reason: news.change === 'down' ? news.reason : reason,
      },
      `${who}: ${stateOf(news)}${note === undefined ? '' : `: ${note}`}`,
    );
  }
}

function stateOf({ change, reason = '', segment }: SegmentNews): string {
  switch (change) {
    case 'advertised':
      return `advertised with label ${segment.label ?? '-'}`;
    case 'withheld':
      return `withheld: ${reason}`;
    case 'SRv6 advertised':
      return `advertised with SRv6 SID ${segment.srv6?.sid ?? '-'}`;
    case 'SRv6 withheld':
      return `its SRv6 SID is withheld: ${reason}`;
    case 'down':
      return reason;
    default:
      return change;
  }
}
