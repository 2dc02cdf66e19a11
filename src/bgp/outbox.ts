/**
 * What one session has yet to be sent of one address family.
 *
 * An outbox keeps no Adj-RIB-Out. It walks the route table once, and from then on holds only how the
 * peer's routes differ from the table's: at most one change for each route, however often that
 * changes. UPDATEs are encoded only as fast as the socket takes them, so a slow peer costs little
 * memory and delays no other.
 */
import type { TokenBucket } from '../platform/token-bucket.js';
import type { Route, UpdateEncoder } from '../wire/update-encoder.js';
import { Writer, type Octets } from '../wire/writer.js';
import { PAGE_SLOTS, type Batch, type Entry, type RouteTable } from './route-table.js';
import type { Channel } from './session.js';

export interface ExportPolicy<E, R extends Route> {
  /** Policies with the same id, and their encoders, make the same bytes of every entry. */
  readonly id: string;
  /** The route that this peer gets for the entry, if any. */
  readonly apply: (entry: E) => R | undefined;
}

/** What the outboxes of one session share. */
export interface Outlet {
  readonly channel: Pick<Channel, 'blocked' | 'sendUpdates'>;
  /** NLRIs that have been sent. */
  readonly counts: { announced: number; withdrawn: number };
  /** Limits the NLRIs a second. */
  bucket?: TokenBucket;
}

interface Change<R> {
  readonly has: R | undefined;
  readonly wants: R;
}

/** Holds End-of-RIB's place among the announcements. No NLRI is empty. */
const END_OF_RIB = '';

export class Outbox<E extends Entry, R extends Route = Route> {
  readonly encoder: UpdateEncoder;
  readonly #outlet: Outlet;
  readonly #table: RouteTable<E>;
  readonly #currentPolicy: () => ExportPolicy<E, R>;
  #policy: ExportPolicy<E, R>;
  /** Each with the route that the peer has. */
  readonly #withdrawals = new Map<Octets, R>();
  readonly #announcements = new Map<Octets, Change<R> | undefined>();
  /** The next slot of the walk, while there is one. */
  #cursor: number | undefined = 0;
  /** The peer has been sent the slots below this one. A change above it waits for the walk. */
  #walked = 0;
  #sentCount = 0;
  #endOfRibIsDue = true;
  #refreshIsDue = false;
  #cancelWait: (() => void) | undefined;

  constructor(
    outlet: Outlet,
    table: RouteTable<E>,
    encoder: UpdateEncoder,
    currentPolicy: () => ExportPolicy<E, R>,
  ) {
    this.#outlet = outlet;
    this.#table = table;
    this.encoder = encoder;
    this.#currentPolicy = currentPolicy;
    this.#policy = currentPolicy();
    table.listeners.add(this.#tableChanged);
  }

  /** How many routes the peer has. */
  get sentCount(): number {
    return this.#sentCount;
  }

  /** How many changes wait to be sent. */
  get pending(): number {
    const ahead = this.#cursor === undefined ? 0 : this.#routesIn(this.#cursor, Infinity).length;
    return this.#announcements.size + this.#withdrawals.size + ahead;
  }

  /** The routes that the peer has. */
  sentRoutes(): R[] {
    const sent = this.#routesIn(0, this.#walked).flatMap((route) => {
      const change = this.#announcements.get(route.key);
      return change ? (change.has ?? []) : route;
    });
    return [...sent, ...this.#withdrawals.values()];
  }

  /** Queues whatever `currentPolicy` now treats differently. */
  reapplyPolicy(): void {
    const old = this.#policy;
    this.#policy = this.#currentPolicy();
    if (this.#policy.id === old.id) return;
    for (const entry of this.#table.slots.slice(0, this.#walked)) {
      if (entry) this.#queue(entry.key, old.apply(entry), this.#policy.apply(entry));
    }
  }

  /** Sends the table again (RFC 2918), starting in a later turn, so that a flood counts as one. */
  refresh(): void {
    this.#refreshIsDue = true;
    if (!this.#cancelWait) this.#flushLater();
  }

  /** Sends one batch if the socket and the rate allow, and arranges to go on. */
  flush(): void {
    if (this.#cancelWait || !this.#hasWork() || this.#outlet.channel.blocked()) return;
    const { bucket, channel } = this.#outlet;
    const allowance = Math.min(bucket?.available() ?? Infinity, PAGE_SLOTS);
    const batch = this.#hasChanges() ? this.#takeChanges(allowance) : this.#walk(allowance);
    bucket?.take(batch.routes);
    if (batch.messages > 0) channel.sendUpdates(batch.bytes, batch.messages);
    if (this.#hasWork()) this.#flushLater();
  }

  close(): void {
    this.#table.listeners.delete(this.#tableChanged);
    this.#cancelWait?.();
  }

  readonly #tableChanged = (slot: number, before?: E, after?: E): void => {
    const entry = after ?? before;
    if (!entry || slot >= this.#walked) return;
    const { apply } = this.#policy;
    this.#queue(entry.key, before && apply(before), after && apply(after));
  };

  /** `was` is what the peer has, unless an earlier change is still waiting. */
  #queue(key: Octets, was: R | undefined, wants: R | undefined): void {
    const waiting = this.#announcements.get(key);
    const has = waiting ? waiting.has : (this.#withdrawals.get(key) ?? was);
    const isKnown = has?.nlri === wants?.nlri && has?.attributes === wants?.attributes;
    if (wants && !isKnown) this.#announcements.set(key, { has, wants });
    else this.#announcements.delete(key);
    if (has && !wants) this.#withdrawals.set(key, has);
    else this.#withdrawals.delete(key);
  }

  #hasChanges(): boolean {
    if (this.#endOfRibIsDue && this.#table.isComplete && this.#walked === Infinity) {
      this.#endOfRibIsDue = false;
      this.#announcements.set(END_OF_RIB, undefined);
    }
    return this.#withdrawals.size + this.#announcements.size > 0;
  }

  #hasWork(): boolean {
    return this.#hasChanges() || this.#cursor !== undefined || this.#refreshIsDue;
  }

  /** Withdrawals go first: a stale route loses traffic, while a late one only waits. */
  #takeChanges(allowance: number): Batch {
    const withdrawn: Octets[] = [];
    for (const key of this.#withdrawals.keys()) {
      if (withdrawn.length === allowance) break;
      this.#withdrawals.delete(key);
      withdrawn.push(key);
    }
    const announced: R[] = [];
    let endOfRib = false;
    for (const [key, change] of this.#announcements) {
      if (endOfRib || withdrawn.length + announced.length === allowance) break;
      this.#announcements.delete(key);
      if (change) announced.push(change.wants);
      else endOfRib = true;
      if (change && !change.has) this.#sentCount++;
    }
    this.#sentCount -= withdrawn.length;
    this.#outlet.counts.withdrawn += withdrawn.length;
    this.#outlet.counts.announced += announced.length;
    return this.#encode(withdrawn, announced, endOfRib);
  }

  /** Goes on to the end of the page, or as far as the rate allows. */
  #walk(allowance: number): Batch {
    if (this.#cursor === undefined) this.#refreshIsDue = false;
    const start = this.#cursor ?? 0;
    const page = Math.floor(start / PAGE_SLOTS);
    const end = Math.min(start + allowance, (page + 1) * PAGE_SLOTS);
    const encode = (): Batch => this.#encode([], this.#routesIn(start, end), false);
    const batch =
      end - start === PAGE_SLOTS ? this.#table.batch(page, this.#policy.id, encode) : encode();
    this.#cursor = end < this.#table.slots.length ? end : undefined;
    if (this.#walked !== Infinity) {
      this.#walked = this.#cursor ?? Infinity;
      this.#sentCount += batch.routes;
    }
    this.#outlet.counts.announced += batch.routes;
    return batch;
  }

  #routesIn(start: number, end: number): R[] {
    const routes = this.#table.slots.slice(start, end).map((it) => it && this.#policy.apply(it));
    return routes.filter((route) => route !== undefined);
  }

  #encode(withdrawn: readonly Octets[], announced: readonly R[], endOfRib: boolean): Batch {
    const routes = withdrawn.length + announced.length;
    const w = new Writer(160 * (routes + 1));
    const messages = this.encoder.withdraw(w, withdrawn) + this.encoder.announce(w, announced);
    if (endOfRib) this.encoder.endOfRib(w);
    return { bytes: w.finish(), messages: messages + Number(endOfRib), routes };
  }

  #flushLater(): void {
    const resume = (): void => {
      this.#cancelWait = undefined;
      this.flush();
    };
    const wait = this.#outlet.bucket?.wait() ?? 0;
    if (wait > 0) {
      const timeout = setTimeout(resume, wait);
      this.#cancelWait = () => clearTimeout(timeout);
    } else {
      const immediate = setImmediate(resume);
      this.#cancelWait = () => clearImmediate(immediate);
    }
  }
}
