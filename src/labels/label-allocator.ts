/**
 * Allocates from one pool, and saves the result. Allocation is immediate, in memory, but a label is
 * handed out only once the disk agrees. Changes made during one write share the next.
 */
import { LONGEST_TIMEOUT_MS, steadyNow } from '../platform/clock.js';
import { causeOf } from '../platform/failure.js';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  allocate,
  allocateInSteps,
  freeAt,
  type Allocation,
  type LabelRequest,
} from './allocate.js';
import type { Binding, BindingTable } from './bindings.js';
import { ownerKey, type Owner, type Sid } from './owner.js';
import { SAVING, type SidState } from './sid-state.js';
import type { Pool } from './pools.js';
import type { LabelStore } from './store.js';

export interface AllocatorEvents {
  /** A label that was not ready may be now. */
  changed(): void;
  /** The store began to fail or, with no reason, recovered. */
  trouble(reason: string | undefined): void;
}

const SAVE_RETRY_MS = 2000;

export class LabelAllocator<S extends Sid> {
  readonly #store: Pick<LabelStore<S>, 'save'>;
  readonly #events: AllocatorEvents;
  readonly #now: () => number;
  #pool: Pool<S>;
  #requests: readonly LabelRequest<S>[] = [];
  #intended: Pick<Allocation<S>, 'table' | 'inUse'>;
  #saved: Pick<Allocation<S>, 'table' | 'inUse'>;
  #saving: Promise<void> | undefined;
  #trouble: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    store: Pick<LabelStore<S>, 'save'>,
    table: BindingTable<S>,
    pool: Pool<S>,
    events: AllocatorEvents,
    now = steadyNow,
  ) {
    this.#store = store;
    this.#pool = pool;
    this.#events = events;
    this.#now = now;
    const held = table.bindings.filter(({ releasedAt }) => releasedAt === undefined);
    const inUse = new Map(held.map((binding) => [ownerKey(binding.owner), binding]));
    this.#intended = this.#saved = { table, inUse };
  }

  get bindings(): readonly Binding<S>[] {
    return this.#intended.table.bindings;
  }

  /** Why the last write failed, until one succeeds. */
  get trouble(): string | undefined {
    return this.#trouble;
  }

  lookup(owner: Owner): SidState<S> {
    const key = ownerKey(owner);
    const label = this.#intended.inUse.get(key)?.label;
    if (label === undefined) return { status: 'withheld', reason: this.#pool.whenFull };
    if (this.#saved.inUse.get(key)?.label === label)
      return { status: 'ready', sid: label, hasBackup: false };
    if (this.#trouble === undefined) return { status: 'pending', reason: SAVING };
    return { status: 'withheld', reason: `its label cannot be saved: ${this.#trouble}` };
  }

  /** What `requests` would lead to. It changes nothing. */
  plan<C extends LabelRequest<S>>(requests: readonly C[], pool: Pool<S>): Allocation<S, C> {
    return allocate(this.#intended.table, requests, pool, this.#now());
  }

  /** The same, over several turns of the event loop. It holds only while `bindings` stays as it was. */
  async planInSteps<C extends LabelRequest<S>>(
    requests: readonly C[],
    pool: Pool<S>,
  ): Promise<Allocation<S, C>> {
    const steps = allocateInSteps(this.#intended.table, requests, pool, this.#now());
    for (;;) {
      const step = steps.next();
      await nextTurn();
      if (step.done) return step.value;
    }
  }

  /** Makes a plan without conflicts the truth, and starts to save it. */
  adopt(allocation: Allocation<S>, requests: readonly LabelRequest<S>[], pool: Pool<S>): void {
    this.#requests = requests;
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
        await this.#store.save(snapshot.table);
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
    return this.#intended.table === this.#saved.table && this.#trouble === undefined;
  }

  /** Comes back to retry a failed write, or when a rest ends that a newcomer waits for. */
  #scheduleReview(): void {
    let wait = this.#trouble === undefined ? Infinity : SAVE_RETRY_MS;
    if (this.#intended.inUse.size < this.#requests.length) {
      const now = this.#now();
      for (const binding of this.bindings) wait = Math.min(wait, freeAt(binding, this.#pool) - now);
    }
    if (wait === Infinity || this.#closed) return;
    this.#timer = setTimeout(
      () => this.adopt(this.plan(this.#requests, this.#pool), this.#requests, this.#pool),
      Math.min(Math.max(wait, 1), LONGEST_TIMEOUT_MS),
    );
  }
}
