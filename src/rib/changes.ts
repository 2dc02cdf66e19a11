/** Which watched prefixes each peer's UPDATEs have touched, since the last report. */
import type { Address } from '../wire/address.js';
import { familyOfKey, maskOf, PrefixWords, type IpFamily, type PrefixKey } from './prefix.js';

/** A route that covers more watched prefixes than this is reported as a change to all. */
const MOST_COVERED = 1000;
/** Four words of address, and the length. */
const STRIDE = 5;

/** In order of address and then length, so that those within any one prefix are neighbours. */
class SortedPrefixes {
  readonly keys: readonly PrefixKey[];
  readonly #words: Int32Array;

  constructor(keys: readonly PrefixKey[], family: IpFamily) {
    this.keys = keys.filter((key) => familyOfKey(key) === family).sort();
    this.#words = new Int32Array(STRIDE * this.keys.length);
    const prefix = new PrefixWords();
    this.keys.forEach((key, i) => {
      this.#words.set(prefix.fromKey(key).words, STRIDE * i);
      this.#words[STRIDE * i + 4] = prefix.length;
    });
  }

  /** The index of the first that does not sort before `prefix`. */
  search(prefix: PrefixWords): number {
    let [low, high] = [0, this.keys.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#isBefore(middle, prefix)) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  lengthAt(index: number): number | undefined {
    return this.#words[STRIDE * index + 4];
  }

  startsWithin(index: number, { words, length }: PrefixWords): boolean {
    if (index >= this.keys.length) return false;
    for (let i = 0; i < 4; i++) {
      if (((this.#words[STRIDE * index + i] ?? 0) & maskOf(length, i)) !== words[i]) return false;
    }
    return true;
  }

  #isBefore(index: number, { words, length }: PrefixWords): boolean {
    for (let i = 0; i < 4; i++) {
      const [own = 0, other = 0] = [this.#words[STRIDE * index + i], words[i]];
      if (own !== other) return own >>> 0 < other >>> 0;
    }
    return (this.lengthAt(index) ?? 0) < length;
  }
}

type Watched = Record<IpFamily, SortedPrefixes>;

function sortByFamily(keys: Iterable<PrefixKey>): Watched {
  const all = [...keys];
  return { 4: new SortedPrefixes(all, 4), 6: new SortedPrefixes(all, 6) };
}

export type Changed = Map<Address, Set<PrefixKey> | 'all'>;

export class Changes {
  #exact = sortByFamily([]);
  #covering = sortByFamily([]);
  #changed: Changed = new Map();

  watch(exact: Iterable<PrefixKey>, covering: Iterable<PrefixKey>): void {
    this.#exact = sortByFamily(exact);
    this.#covering = sortByFamily(covering);
  }

  noteRoute(peer: Address, family: IpFamily, prefix: PrefixWords): void {
    const exact = this.#exact[family];
    const at = exact.search(prefix);
    if (exact.startsWithin(at, prefix) && exact.lengthAt(at) === prefix.length) {
      this.#note(peer, exact.keys[at]);
    }
    const covering = this.#covering[family];
    const first = covering.search(prefix);
    if (covering.startsWithin(first + MOST_COVERED, prefix)) return this.noteAll(peer);
    for (let i = first; covering.startsWithin(i, prefix); i++) this.#note(peer, covering.keys[i]);
  }

  noteAll(peer: Address): void {
    this.#changed.set(peer, 'all');
  }

  take(): Changed {
    const changed = this.#changed;
    this.#changed = new Map();
    return changed;
  }

  #note(peer: Address, key: PrefixKey | undefined): void {
    const keys = this.#changed.get(peer) ?? new Set();
    if (keys !== 'all' && key !== undefined) this.#changed.set(peer, keys.add(key));
  }
}
