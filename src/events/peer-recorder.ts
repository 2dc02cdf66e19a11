/** The loop's last stage: it turns the peers' changes into events, log lines and each peer's record. */
import type { Drains } from '../peers/drains.js';
import { DRAINED, peerKey, sessionDown } from '../peers/peer-table.js';
import type { Log } from '../platform/log.js';
import type { PeerChange, PeerEntry } from '../routes/topology.js';
import { isLinkLocal, type Address } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import type { EventBuffer } from './event-buffer.js';
import { afterChange, afterFlap, PeerHistory } from './peer-history.js';
import { PeerLog } from './peer-log.js';
import { newsOf, type SegmentNews } from './segment-news.js';

interface Ending {
  readonly session: PeerUp;
  readonly reason: string;
}

export class PeerRecorder {
  readonly history = new PeerHistory();
  readonly #events: EventBuffer;
  readonly #drains: Pick<Drains, 'get'>;
  readonly #log: PeerLog;
  /** Since the address's last pass. The loop alone would miss a session that is back by then. */
  readonly #endings = new Map<Address, Ending[]>();

  constructor(events: EventBuffer, drains: Pick<Drains, 'get'>, log: Log) {
    this.#events = events;
    this.#drains = drains;
    this.#log = new PeerLog(log, drains);
  }

  sessionEnded(session: PeerUp, reason: string): void {
    const ending = { session, reason: sessionDown(reason) };
    if (!this.#endings.get(session.address)?.push(ending))
      this.#endings.set(session.address, [ending]);
  }

  /** `isFirstTable`: as the daemon starts, only a loss is worth a line whatever the crowd. */
  record(changes: readonly PeerChange[], isFirstTable: boolean): void {
    const now = Date.now();
    for (const change of changes) {
      const news = newsOf(change);
      for (const each of [...this.#countFlaps(change, news, now), ...news]) {
        this.#note(each, now);
        this.#log.write(each, !each.entry.discovered && (!isFirstTable || each.isLoss === true));
      }
    }
  }

  close(): void {
    this.#log.close();
  }

  /** Returns what the segments' own `news` does not tell. */
  #countFlaps(change: PeerChange, news: readonly SegmentNews[], now: number): SegmentNews[] {
    const endings = this.#endings.get(change.address);
    if (!endings) return [];
    this.#endings.delete(change.address);
    return change.after.flatMap((entry) => {
      const [segment] = entry.segments;
      const own = endings.filter(({ session }) => isOf(session, entry, change.before));
      if (!segment || own.length === 0) return [];
      for (const { reason } of own)
        this.history.update(entry.peer, now, (record) => afterFlap(record, now, reason));
      const told = news.find((each) => each.segment === segment && each.change !== 'warning');
      if (told?.reason === own.at(-1)?.reason) own.pop();
      const about = { entry, segment };
      const downs = own.map(({ reason }): SegmentNews => {
        return { ...about, change: 'down', level: 'warn', reason, isLoss: true };
      });
      const isBack = !told && segment.reason === undefined;
      return isBack ? [...downs, { ...about, change: 'advertised', level: 'info' }] : downs;
    });
  }

  #note({ entry, segment, change, level, reason, isLoss }: SegmentNews, now: number): void {
    const { peer, link, kind, label } = segment;
    if (kind === 'peer-node' && change === 'removed') this.history.forget(peer);
    if (kind === 'peer-node' && (change === 'advertised' || change === 'withheld')) {
      const loss = isLoss ? reason : undefined;
      this.history.update(peer, now, (record) => afterChange(record, now, loss));
    }
    const { name = null, address, asn } = peer;
    const ofLink = kind === 'peer-adj' ? ` ${link.name ?? `link ${link.linkId ?? ''}`}` : '';
    const isDrain = reason === DRAINED;
    this.#events.add(
      {
        kind: 'peer',
        level: isDrain || isLoss === false ? 'info' : level,
        subject: (name ?? peerKey(peer)) + ofLink,
        change: isDrain ? 'drained' : change,
        reason: isDrain ? this.#drains.get(peerKey(peer))?.reason : reason,
        label,
        peer: { name, address, asn, discovered: entry.discovered ?? false },
      },
      now,
    );
  }
}

/** A session that came and went within one pass is in no entry, and is known by its AS. */
function isOf(session: PeerUp, { peer }: PeerEntry, before: readonly PeerEntry[]): boolean {
  const holder = before.find((each) => each.session === session)?.peer;
  if (holder) return holder.asn === peer.asn && holder.linkId === peer.linkId;
  if (isLinkLocal(peer.address) && session.routerId !== peer.routerId) return false;
  return session.asn === (peer.memberAsn ?? peer.asn);
}
