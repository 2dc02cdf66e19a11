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

const FORMAT: StateFormat<Set<string>> = {
  title: 'the list of drained peers',
  version: 1,
  recovery: 'Restore it from a backup, or delete it and drain those peers again.',
  read: (data) => {
    const peers: unknown = isRecord(data) && data.peers;
    if (!Array.isArray(peers) || !peers.every((peer) => typeof peer === 'string')) {
      throw new Damaged('it lists no peers');
    }
    return new Set(peers);
  },
};

export class Drains {
  readonly #path: string;
  readonly #keys: Set<string>;

  static async load(stateDir: string): Promise<Drains> {
    const path = join(stateDir, 'drained.json');
    return new Drains(path, (await readState(path, FORMAT)) ?? new Set());
  }

  private constructor(path: string, keys: Set<string>) {
    this.#path = path;
    this.#keys = keys;
  }

  has(key: string): boolean {
    return this.#keys.has(key);
  }

  set(key: string, drained: boolean): void {
    if (drained) this.#keys.add(key);
    else this.#keys.delete(key);
  }

  async save(): Promise<void> {
    try {
      await writeState(this.#path, FORMAT.version, { peers: [...this.#keys] });
    } catch (error) {
      const cause = causeOf(error);
      throw new Failure(`done, but a restart would undo it: cannot write ${this.#path}: ${cause}`);
    }
  }
}
