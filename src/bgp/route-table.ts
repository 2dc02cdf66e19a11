/**
 * One address family's routes, before any export policy. Every session's outbox reads this one table.
 *
 * Each entry has a numbered slot, so that an outbox can walk the table while it changes. The slots
 * are grouped in pages, and a page keeps the UPDATEs that were last made of it. A new session is thus
 * sent bytes that are ready, and a changed route costs the encoding of one page.
 */
import type { Octets } from '../wire/writer.js';

export interface Entry {
  readonly key: Octets;
}

/** Some UPDATEs, ready to be written. */
export interface Batch {
  readonly bytes: Buffer;
  readonly messages: number;
  readonly routes: number;
}

export type TableListener<E> = (slot: number, before: E | undefined, after: E | undefined) => void;

export const PAGE_SLOTS = 1024;

export class RouteTable<E extends Entry> {
  /** How often an entry has been added or changed, and how often removed. */
  readonly changes = { announced: 0, withdrawn: 0 };
  readonly listeners = new Set<TableListener<E>>();
  /** The first table is whole, so End-of-RIB may follow it (RFC 4724 section 4). */
  isComplete = false;
  readonly #isSame: (a: E, b: E) => boolean;
  readonly #slots: (E | undefined)[] = [];
  readonly #slotOf = new Map<Octets, number>();
  readonly #freeSlots: number[] = [];
  /** By page, and then by the id of the policy that they were made for. */
  #batches: (Map<string, Batch> | undefined)[] = [];

  /** Listeners do not hear of an entry that `isSame` as the one it replaces. */
  constructor(isSame: (a: E, b: E) => boolean) {
    this.#isSame = isSame;
  }

  get size(): number {
    return this.#slotOf.size;
  }

  /** Some are empty. */
  get slots(): readonly (E | undefined)[] {
    return this.#slots;
  }

  values(): E[] {
    return this.#slots.filter((entry) => entry !== undefined);
  }

  get(key: Octets): E | undefined {
    const slot = this.#slotOf.get(key);
    return slot === undefined ? undefined : this.#slots[slot];
  }

  set(entry: E): void {
    let slot = this.#slotOf.get(entry.key);
    if (slot === undefined) {
      slot = this.#freeSlots.pop() ?? this.#slots.length;
      this.#slotOf.set(entry.key, slot);
    }
    this.#put(slot, entry);
  }

  delete(key: Octets): void {
    const slot = this.#slotOf.get(key);
    if (slot === undefined) return;
    this.#slotOf.delete(key);
    this.#freeSlots.push(slot);
    this.#put(slot, undefined);
  }

  /** The UPDATEs of one page under one policy. `encode` runs only if they are not known. */
  batch(page: number, policyId: string, encode: () => Batch): Batch {
    const known = (this.#batches[page] ??= new Map<string, Batch>());
    const batch = known.get(policyId) ?? encode();
    known.set(policyId, batch);
    return batch;
  }

  /** For when some policies have gone out of use. */
  forgetBatches(): void {
    this.#batches = [];
  }

  #put(slot: number, after: E | undefined): void {
    const before = this.#slots[slot];
    this.#slots[slot] = after;
    if (before && after && this.#isSame(before, after)) return;
    this.#batches[Math.floor(slot / PAGE_SLOTS)]?.clear();
    this.changes[after ? 'announced' : 'withdrawn']++;
    for (const listener of this.listeners) listener(slot, before, after);
  }
}
