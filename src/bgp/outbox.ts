/**
 * One session's Adj-RIB-Out, and what has yet to be sent to make it right.
 *
 * Changes replace each other while they wait, so there is at most one pending entry per route,
 * and UPDATEs are framed only as fast as the socket takes them. A slow peer therefore costs two
 * tables of references and one batch of bytes, however much changes meanwhile.
 *
 * A first table takes a short cut: its UPDATEs are framed once, and shared. If anything changes
 * before they are all sent, the rest join the queue like any other.
 */
import {
  MAX_WITHDRAWN_LENGTH,
  writeAnnouncement,
  writeEndOfRib,
  writeWithdrawal,
  type Envelope,
} from '../wire/update-encoder.js';
import { MAX_MESSAGE_LENGTH } from '../wire/message.js';
import { Writer } from '../wire/writer.js';
import { AdjRibOut } from './adj-rib-out.js';
import { BATCH_OCTETS, type FramedTable } from './framed-table.js';
import type { Route } from './route.js';
import type { Channel } from './session.js';
import { TokenBucket } from '../platform/token-bucket.js';

export interface NlriCounts {
  announced: number;
  withdrawn: number;
}

/** Holds End-of-RIB's place in the queue. No NLRI is empty. */
const END_OF_RIB: Route = { key: '', nlri: Buffer.alloc(0), attribute: Buffer.alloc(0) };

/** A first table, and how far through it the session is. */
interface Dump {
  readonly table: FramedTable;
  batches: number;
  left: number;
}

export class Outbox {
  readonly #channel: Pick<Channel, 'blocked' | 'sendUpdates'>;
  readonly #envelope: Envelope;
  readonly #counts: NlriCounts;
  readonly #withdrawals = new Map<string, Route>();
  #announcements = new Map<string, Route>();
  /** During a dump, it runs ahead by what is left of that. */
  #sent = new AdjRibOut();
  #dump: Dump | undefined;
  #refreshWanted = false;
  #refreshing = false;
  #bucket: TokenBucket | undefined;
  #cancelWait: (() => void) | undefined;

  constructor(
    channel: Pick<Channel, 'blocked' | 'sendUpdates'>,
    envelope: Envelope,
    counts: NlriCounts,
  ) {
    this.#channel = channel;
    this.#envelope = envelope;
    this.#counts = counts;
  }

  get sentCount(): number {
    return this.#sent.size - (this.#dump?.left ?? 0);
  }

  get pending(): number {
    return this.#announcements.size + this.#withdrawals.size + (this.#dump?.left ?? 0);
  }

  /** The routes that the peer has been sent. */
  sentRoutes(): Route[] {
    return [...this.#sent.values()].slice(0, this.sentCount);
  }

  /** Before anything else is queued. */
  load(table: FramedTable): void {
    this.#sent = new AdjRibOut(table.routes);
    if (this.#sent.size > 0) this.#dump = { table, batches: 0, left: this.#sent.size };
  }

  /** In NLRIs a second, with bursts of a tenth of that. */
  limitRate(rate: number | undefined): void {
    this.#bucket = rate === undefined ? undefined : new TokenBucket(rate, Math.ceil(rate / 10));
  }

  announce(route: Route): void {
    this.#queueDump();
    this.#withdrawals.delete(route.key);
    const known = this.#sent.get(route.key)?.attribute.equals(route.attribute) ?? false;
    if (known && !this.#refreshing) this.#announcements.delete(route.key);
    else this.#announcements.set(route.key, route);
  }

  withdraw(key: string): void {
    this.#queueDump();
    this.#announcements.delete(key);
    const sent = this.#sent.get(key);
    if (sent) this.#withdrawals.set(key, sent);
  }

  /** Follows everything announced so far. */
  endOfRib(): void {
    this.#announcements.set(END_OF_RIB.key, END_OF_RIB);
  }

  /** Sends the table again in a later turn, once the queue is empty: a flood counts as one. */
  refresh(): void {
    this.#refreshWanted = true;
    if (!this.#cancelWait) this.#flushLater();
  }

  /** Sends what the socket and the rate allow now, and arranges to go on. */
  flush(): void {
    if (this.#cancelWait || this.#channel.blocked()) return;
    if (this.pending === 0) this.#startRefresh();
    if (this.pending === 0) return;
    if (this.#bucket) this.#queueDump();
    if (this.#dump) this.#sendDump(this.#dump);
    else this.#sendBatch(this.#bucket?.available() ?? Infinity);
    if (this.pending === 0) this.#refreshing = false;
    if (this.pending > 0 || this.#refreshWanted) this.#flushLater();
  }

  close(): void {
    this.#cancelWait?.();
  }

  #startRefresh(): void {
    this.#refreshing = this.#refreshWanted;
    this.#refreshWanted = false;
    if (!this.#refreshing) return;
    for (const route of this.#sent.values()) this.#announcements.set(route.key, route);
  }

  #sendDump(dump: Dump): void {
    const { bytes, count } = dump.table.batch(dump.batches++);
    dump.left -= count;
    this.#counts.announced += count;
    if (dump.left === 0) {
      this.#dump = undefined;
      // After the table has left, and before a withdrawal has to wait for it.
      setTimeout(() => dump.table.routes.index()).unref();
    }
    this.#channel.sendUpdates(bytes, count);
  }

  #queueDump(): void {
    if (!this.#dump) return;
    const left = this.#dump.table.routes.list
      .slice(-this.#dump.left)
      .map((route) => [route.key, route] as const);
    this.#dump = undefined;
    for (const [key] of left) this.#sent.delete(key);
    this.#announcements = new Map([...left, ...this.#announcements]);
  }

  #sendBatch(allowance: number): void {
    // A single change is the common case, and should not pay for a whole batch's buffer.
    const w = new Writer(Math.min(256 * this.pending, BATCH_OCTETS + MAX_MESSAGE_LENGTH));
    let messages = 0;
    let nlris = 0;
    // Withdrawals go first: a stale route loses traffic, while a late one only waits.
    while (this.#withdrawals.size > 0 && nlris < allowance && w.length < BATCH_OCTETS) {
      const withdrawn = this.#takeWithdrawals(allowance - nlris);
      writeWithdrawal(w, withdrawn);
      nlris += withdrawn.length;
      messages++;
    }
    for (const route of this.#announcements.values()) {
      if (nlris >= allowance || w.length >= BATCH_OCTETS) break;
      this.#announcements.delete(route.key);
      messages++;
      if (route === END_OF_RIB) {
        writeEndOfRib(w);
        continue;
      }
      writeAnnouncement(w, this.#envelope, route.nlri, route.attribute);
      this.#sent.set(route);
      this.#counts.announced++;
      nlris++;
    }
    this.#bucket?.take(nlris);
    if (messages > 0) this.#channel.sendUpdates(w.finish(), messages);
  }

  /** As many as fit in one UPDATE. */
  #takeWithdrawals(most: number): Buffer[] {
    const taken: Buffer[] = [];
    let room = MAX_WITHDRAWN_LENGTH;
    for (const { key, nlri } of this.#withdrawals.values()) {
      room -= nlri.length;
      if (room < 0 || taken.length === most) break;
      taken.push(nlri);
      this.#withdrawals.delete(key);
      this.#sent.delete(key);
    }
    this.#counts.withdrawn += taken.length;
    return taken;
  }

  #flushLater(): void {
    const resume = (): void => {
      this.#cancelWait = undefined;
      this.flush();
    };
    const wait = this.#bucket?.wait() ?? 0;
    if (wait > 0) {
      const timeout = setTimeout(resume, wait);
      this.#cancelWait = () => clearTimeout(timeout);
    } else {
      const immediate = setImmediate(resume);
      this.#cancelWait = () => clearImmediate(immediate);
    }
  }
}
