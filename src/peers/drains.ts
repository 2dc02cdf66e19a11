/** The peers that an operator has taken out of service, by `peerKey`. They outlast a restart. */
import { join } from 'node:path';
import { causeOf, Failure } from '../platform/failure.js';
import {
  Damaged,
  isRecord,
  readState,
  writeState,
  type StateFormat,
} from '../platform/state-file.js';

export interface Drain {
  /** In ISO 8601. It is saved with the reason, so a restart forgets it if there is none. */
  readonly time?: string;
  readonly reason?: string;
}

/** `peers` alone says who is drained, so an eped that knows nothing of `notes` reads the file too. */
const FORMAT: StateFormat<Map<string, Drain>> = {
  title: 'the list of drained peers',
  version: 1,
  recovery: 'Restore it from a backup, or delete it and drain those peers again.',
  read: (data) => {
    const { peers, notes } = isRecord(data) ? data : {};
    if (!Array.isArray(peers) || !peers.every((peer) => typeof peer === 'string')) {
      throw new Damaged('it lists no peers');
    }
    return new Map(peers.map((key) => [key, readNote(isRecord(notes) && notes[key])]));
  },
};

function readNote(note: unknown): Drain {
  const { time, reason } = isRecord(note) ? note : {};
  return {
    time: typeof time === 'string' ? time : undefined,
    reason: typeof reason === 'string' ? reason : undefined,
  };
}

export class Drains {
  readonly #path: string;
  readonly #drains: Map<string, Drain>;

  static async load(stateDir: string): Promise<Drains> {
    const path = join(stateDir, 'drained.json');
    return new Drains(path, (await readState(path, FORMAT)) ?? new Map<string, Drain>());
  }

  private constructor(path: string, drains: Map<string, Drain>) {
    this.#path = path;
    this.#drains = drains;
  }

  keys(): string[] {
    return [...this.#drains.keys()];
  }

  has(key: string): boolean {
    return this.#drains.has(key);
  }

  get(key: string): Drain | undefined {
    return this.#drains.get(key);
  }

  /** A peer that is drained again keeps its time, and its reason unless it is given a new one. */
  drain(key: string, { time, reason }: Drain): void {
    const known = this.#drains.get(key);
    this.#drains.set(key, { time: known ? known.time : time, reason: reason ?? known?.reason });
  }

  undrain(key: string): void {
    this.#drains.delete(key);
  }

  /** For a dry run. */
  copy(): Omit<Drains, 'save'> {
    return new Drains(this.#path, new Map(this.#drains));
  }

  async save(): Promise<void> {
    const notes = [...this.#drains].filter(([, { reason }]) => reason !== undefined);
    const data = { peers: this.keys(), notes: notes[0] && Object.fromEntries(notes) };
    try {
      await writeState(this.#path, FORMAT.version, data);
    } catch (error) {
      const cause = causeOf(error);
      throw new Failure(`done, but a restart would undo it: cannot write ${this.#path}: ${cause}`);
    }
  }
}
