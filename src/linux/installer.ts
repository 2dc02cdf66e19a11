/**
 * Brings one FIB to what is wanted, and repairs what other programs do to it.
 *
 * It starts paused, and until it is resumed it changes nothing: the entries of the last run go on
 * forwarding while this one finds out what is still true.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { actionKey, type Action } from '../forwarding/next-hops.js';
import type { Sid } from '../labels/owner.js';
import { causeOf } from '../platform/failure.js';
import type { Fib } from './fib.js';

export type Installation = 'installed' | 'pending' | { readonly refusal: string };

export interface InstallerEvents<S extends Sid> {
  /** What a `flush` of the installer's own returned. */
  writtenLater(sids: readonly S[]): void;
  addedOrRemoved?(sid: S): void;
}

/** Some milliseconds' work, so that thousands of entries do not hold up the sessions. */
const MOST_PER_TURN = 512;

const isSame = (a: Action | undefined, b: Action | undefined): boolean =>
  a === b || (a !== undefined && b !== undefined && actionKey(a) === actionKey(b));

export class Installer<S extends Sid> {
  readonly #fib: Fib<S>;
  readonly #events: InstallerEvents<S>;
  readonly #entries: Map<S, Action>;
  readonly #wanted = new Map<S, Action>();
  readonly #refusals = new Map<S, string>();
  readonly #due = new Set<S>();
  #paused = true;
  #working: Promise<void> | undefined;

  constructor(fib: Fib<S>, events: InstallerEvents<S>) {
    this.#fib = fib;
    this.#events = events;
    this.#entries = fib.list();
  }

  /** eped's entries in the kernel, wanted or not. */
  get entries(): ReadonlyMap<S, Action> {
    return this.#entries;
  }

  /** Why the kernel did not take each change that it refused. */
  get refusals(): ReadonlyMap<S, string> {
    return this.#refusals;
  }

  knows(sid: S): boolean {
    return this.#wanted.has(sid) || this.#entries.has(sid);
  }

  status(sid: S): Installation {
    const refusal = this.#refusals.get(sid);
    if (refusal !== undefined) return { refusal };
    return isSame(this.#wanted.get(sid), this.#entries.get(sid)) ? 'installed' : 'pending';
  }

  /** Undefined removes the entry. */
  want(sid: S, action: Action | undefined): void {
    if (action && isSame(action, this.#wanted.get(sid))) return;
    if (action) this.#wanted.set(sid, action);
    else this.#wanted.delete(sid);
    this.#schedule(sid);
  }

  /** From now on, an entry that is not wanted is removed. */
  resume(): void {
    this.#paused = false;
    this.#working ??= this.#work();
  }

  /** Writes the first changes now and returns their SIDs. The rest follow in later turns. */
  flush(): S[] {
    const sids: S[] = [];
    for (const sid of this.#paused ? [] : this.#due) {
      this.#due.delete(sid);
      this.#write(sid);
      if (sids.push(sid) === MOST_PER_TURN) break;
    }
    return sids;
  }

  /** Reads the FIB again. Returns the wanted entries that had been removed or changed. */
  audit(): S[] {
    const found = this.#fib.list();
    const damaged = [...this.#wanted.keys()].filter(
      (sid) => this.status(sid) === 'installed' && !isSame(this.#entries.get(sid), found.get(sid)),
    );
    const sids = new Set([...this.#wanted.keys(), ...this.#entries.keys(), ...found.keys()]);
    this.#entries.clear();
    for (const [sid, action] of found) this.#entries.set(sid, action);
    for (const sid of sids) if (this.status(sid) !== 'installed') this.#schedule(sid);
    return damaged;
  }

  retryRefused(): void {
    for (const sid of this.#refusals.keys()) this.#schedule(sid);
  }

  /** Resolves when the kernel has answered for every change. */
  async settled(): Promise<void> {
    await this.#working;
  }

  /** The entries stay. */
  close(): void {
    this.#paused = true;
  }

  #schedule(sid: S): void {
    this.#due.add(sid);
    if (!this.#paused) this.#working ??= this.#work();
  }

  async #work(): Promise<void> {
    do {
      await nextTurn();
      const sids = this.flush();
      if (sids.length > 0) this.#events.writtenLater(sids);
    } while (!this.#paused && this.#due.size > 0);
    this.#working = undefined;
  }

  #write(sid: S): void {
    const [wanted, present] = [this.#wanted.get(sid), this.#entries.get(sid)];
    this.#refusals.delete(sid);
    if (isSame(wanted, present)) return;
    try {
      if (wanted) {
        this.#fib.install(sid, wanted, present !== undefined);
        this.#entries.set(sid, wanted);
      } else {
        this.#fib.remove(sid);
        this.#entries.delete(sid);
      }
    } catch (error) {
      this.#refusals.set(sid, causeOf(error));
      return;
    }
    if (!wanted || !present) this.#events.addedOrRemoved?.(sid);
  }
}
