/**
 * Brings one kernel table to what is wanted, a batch at a time. Changes made during one batch share
 * the next, and an audit now and then repairs what others have done. No change waits for one.
 *
 * It starts paused, and until it is resumed it changes nothing: the entries of the last run go on
 * forwarding while this one finds out what is still true.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { wayKey, type Way } from '../forwarding/next-hops.js';
import type { Sid } from '../labels/owner.js';
import { causeOf } from '../platform/failure.js';
import type { Change, KernelTable, Refusal } from './kernel-table.js';

export type Installation = 'installed' | 'pending' | Refusal;

export interface InstallerEvents<S extends Sid> {
  /** Their `status` may have changed. */
  changed(sids: readonly S[]): void;
  /** An audit found that someone had removed or changed these. */
  tampered(sids: readonly S[]): void;
  /** The table cannot be read or, with no reason, can. */
  trouble(reason: string | undefined): void;
}

const isSame = (a: Way | undefined, b: Way | undefined): boolean =>
  a === b || (a !== undefined && b !== undefined && wayKey(a) === wayKey(b));

export class Installer<S extends Sid> {
  readonly #table: KernelTable<S>;
  readonly #events: InstallerEvents<S>;
  readonly #wanted = new Map<S, Way>();
  readonly #refused = new Map<S, Refusal>();
  readonly #due = new Set<S>();
  readonly #kernel: Map<S, Way>;
  #changing = new Set<S>();
  /** Those that were changed while the audit was reading, and so are not for it to judge. */
  #overtaken: Set<S> | undefined;
  #auditing: Promise<void> | undefined;
  #paused = true;
  #working: Promise<void> | undefined;

  /** `kernel` is what `table` lists now. */
  constructor(table: KernelTable<S>, kernel: Map<S, Way>, events: InstallerEvents<S>) {
    this.#table = table;
    this.#kernel = kernel;
    this.#events = events;
  }

  /** eped's entries in the kernel, wanted or not. */
  get entries(): ReadonlyMap<S, Way> {
    return this.#kernel;
  }

  status(sid: S): Installation {
    const done = !this.#changing.has(sid) && isSame(this.#wanted.get(sid), this.#kernel.get(sid));
    return this.#refused.get(sid) ?? (done ? 'installed' : 'pending');
  }

  /** Undefined removes the entry. */
  want(sid: S, way: Way | undefined): void {
    if (way && isSame(way, this.#wanted.get(sid))) return;
    if (way) this.#wanted.set(sid, way);
    else this.#wanted.delete(sid);
    if (!way || isSame(way, this.#kernel.get(sid))) this.#refused.delete(sid);
    this.#due.add(sid);
    this.#start();
  }

  /** From now on, an entry that is not wanted is removed. */
  resume(): void {
    this.#paused = false;
    this.#start();
  }

  /** Reads the whole table, and tries again what was refused. Joins an audit that is under way. */
  audit(): Promise<void> {
    return (this.#auditing ??= this.#audit().finally(() => (this.#auditing = undefined)));
  }

  /** Resolves when the kernel has answered for every change. */
  async settled(): Promise<void> {
    await this.#working;
  }

  /** The entries stay. */
  async close(): Promise<void> {
    this.#paused = true;
    await Promise.all([this.#working, this.#auditing]);
  }

  #start(): void {
    if (!this.#paused) this.#working ??= this.#work();
  }

  async #work(): Promise<void> {
    // Withdrawals leave first.
    await nextTurn();
    while (!this.#paused && this.#due.size > 0) await this.#applyDue();
    this.#working = undefined;
  }

  async #applyDue(): Promise<void> {
    const sids = [...this.#due];
    this.#due.clear();
    const changes: Change<S>[] = [];
    for (const sid of sids) {
      const [way, present] = [this.#wanted.get(sid), this.#kernel.get(sid)];
      if (isSame(way, present)) this.#refused.delete(sid);
      else changes.push({ sid, way, exists: present !== undefined });
    }
    this.#changing = new Set(changes.map(({ sid }) => sid));
    for (const sid of this.#changing) this.#overtaken?.add(sid);
    const refused = await this.#table
      .apply(changes)
      .catch((error: unknown) => this.#sortOut(changes, error));
    for (const { sid, way } of changes) {
      const refusal = refused.get(sid);
      if (way && !refusal) this.#kernel.set(sid, way);
      else if (!refusal || refusal.conflict) this.#kernel.delete(sid);
      if (refusal && this.#wanted.has(sid)) this.#refused.set(sid, refusal);
      else this.#refused.delete(sid);
    }
    this.#changing.clear();
    this.#events.changed(sids);
  }

  /** After a batch that broke off, only the kernel knows which changes were made. */
  async #sortOut(changes: readonly Change<S>[], error: unknown): Promise<Map<S, Refusal>> {
    const kernel = await this.#table.list().catch(() => this.#kernel);
    const refusal = { reason: causeOf(error), conflict: false };
    return new Map(
      changes
        .filter(({ sid, way }) => !isSame(way, kernel.get(sid)))
        .map(({ sid }) => [sid, refusal]),
    );
  }

  async #audit(): Promise<void> {
    const overtaken = (this.#overtaken = new Set(this.#changing));
    const found = await this.#table.list().catch(causeOf);
    this.#overtaken = undefined;
    this.#events.trouble(typeof found === 'string' ? found : undefined);
    if (typeof found === 'string') return;

    const tampered: S[] = [];
    for (const sid of new Set([...this.#wanted.keys(), ...this.#kernel.keys(), ...found.keys()])) {
      if (overtaken.has(sid)) continue;
      const [way, believed, present] = [
        this.#wanted.get(sid),
        this.#kernel.get(sid),
        found.get(sid),
      ];
      if (present) this.#kernel.set(sid, present);
      else this.#kernel.delete(sid);
      if (isSame(way, present) && !this.#refused.has(sid)) continue;
      if (way && isSame(way, believed)) tampered.push(sid);
      this.#due.add(sid);
    }
    if (tampered.length > 0) this.#events.tampered(tampered);
    if (this.#due.size > 0) this.#start();
  }
}
