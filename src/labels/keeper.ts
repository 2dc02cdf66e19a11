/**
 * Stands between the allocator and the disk. Allocation is immediate, in memory, but a label is
 * handed out only once the disk agrees. Changes made during one write share the next.
 */
import { LONGEST_TIMEOUT_MS, steadyNow } from '../platform/clock.js';
import { causeOf } from '../platform/failure.js';
import { allocate, freeAt, type Allocation, type Claim } from './allocate.js';
import { ownerKey, type Holding, type Ledger, type Owner, type Sid } from './ledger.js';
import type { Pool } from './pools.js';
import type { LabelStore } from './store.js';

export type LabelState<S extends Sid> =
  | { readonly status: 'held'; readonly label: S }
  /** Allocated, and on its way to the disk. */
  | { readonly status: 'saving' }
  | { readonly status: 'withheld'; readonly reason: string };

export interface KeeperEvents {
  /** A label that was not `held` may be now. */
  changed(): void;
  /** The store began to fail or, with no reason, recovered. */
  trouble(reason: string | undefined): void;
}

const SAVE_RETRY_MS = 2000;

export class LabelKeeper<S extends Sid> {
  readonly #store: Pick<LabelStore<S>, 'save'>;
  readonly #events: KeeperEvents;
  readonly #now: () => number;
  #pool: Pool<S>;
  #claims: readonly Claim<S>[] = [];
  #intended: Pick<Allocation<S>, 'ledger' | 'inUse'>;
  #saved: Pick<Allocation<S>, 'ledger' | 'inUse'>;
  #saving: Promise<void> | undefined;
  #trouble: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    store: Pick<LabelStore<S>, 'save'>,
    ledger: Ledger<S>,
    pool: Pool<S>,
    events: KeeperEvents,
    now = steadyNow,
  ) {
    this.#store = store;
    this.#pool = pool;
    this.#events = events;
    this.#now = now;
    const held = ledger.holdings.filter(({ releasedAt }) => releasedAt === undefined);
    const inUse = new Map(held.map((holding) => [ownerKey(holding.owner), holding]));
    this.#intended = this.#saved = { ledger, inUse };
  }

  get holdings(): readonly Holding<S>[] {
    return this.#intended.ledger.holdings;
  }

  /** Why the last write failed, until one succeeds. */
  get trouble(): string | undefined {
    return this.#trouble;
  }

  lookup(owner: Owner): LabelState<S> {
    const key = ownerKey(owner);
    const label = this.#intended.inUse.get(key)?.label;
    if (label === undefined) return { status: 'withheld', reason: this.#pool.whenFull };
    if (this.#saved.inUse.get(key)?.label === label) return { status: 'held', label };
    if (this.#trouble === undefined) return { status: 'saving' };
    return { status: 'withheld', reason: `its label cannot be saved: ${this.#trouble}` };
  }

  /** What `claims` would lead to. It changes nothing. */
  plan<C extends Claim<S>>(claims: readonly C[], pool: Pool<S>): Allocation<S, C> {
    return allocate(this.#intended.ledger, claims, pool, this.#now());
  }

  /** Makes a plan without conflicts the truth, and starts to save it. */
  adopt(allocation: Allocation<S>, claims: readonly Claim<S>[], pool: Pool<S>): void {
    this.#claims = claims;
    this.#pool = pool;
    this.#intended = allocation;
    this.#saving ??= this.#save();
  }

  /** Resolves when nothing is being written, because all is saved or the disk has refused. */
  async settled(): Promise<void> {
    await this.#saving;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.settled();
  }

  async #save(): Promise<void> {
    clearTimeout(this.#timer);
    // The caller first acts on what needs no disk, such as withdrawals.
    await Promise.resolve();
    let trouble: string | undefined;
    while (trouble === undefined && !this.#isSaved()) {
      const snapshot = this.#intended;
      try {
        await this.#store.save(snapshot.ledger);
        this.#saved = snapshot;
      } catch (error) {
        trouble = causeOf(error);
      }
      if (trouble !== this.#trouble) this.#events.trouble(trouble);
      this.#trouble = trouble;
      this.#events.changed();
    }
    this.#saving = undefined;
    this.#scheduleReview();
  }

  /** After a failed write, nothing is known of the file: the rename may have happened. */
  #isSaved(): boolean {
    return this.#intended.ledger === this.#saved.ledger && this.#trouble === undefined;
  }

  /** Comes back to retry a failed write, or when a rest ends that a newcomer waits for. */
  #scheduleReview(): void {
    let wait = this.#trouble === undefined ? Infinity : SAVE_RETRY_MS;
    if (this.#intended.inUse.size < this.#claims.length) {
      const now = this.#now();
      for (const holding of this.holdings) wait = Math.min(wait, freeAt(holding, this.#pool) - now);
    }
    if (wait === Infinity || this.#closed) return;
    this.#timer = setTimeout(
      () => this.adopt(this.plan(this.#claims, this.#pool), this.#claims, this.#pool),
      Math.min(Math.max(wait, 1), LONGEST_TIMEOUT_MS),
    );
  }
}
