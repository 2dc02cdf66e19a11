/**
 * A hash table in typed arrays, which the garbage collector neither walks nor moves.
 *
 * A key is a fixed number of 32-bit words. Where identifiers are kept, it may have several values.
 * The hash's high bits pick a shard and its low bits a slot, from which the search is linear. A shard
 * doubles until it is full-sized and then splits in two (extendible hashing), so no insertion ever
 * moves more than one shard, however large the table is.
 */
import { randomInt } from 'node:crypto';

/** Matches every identifier. */
export const ANY_ID = -1;
/** Marks an empty slot, and so is no value. */
export const NONE = 0;

const FEWEST_SLOTS = 8;
const MOST_SLOTS = 8192;
/** A key's values lie side by side, so each one more slows the search for its neighbours. */
export const MOST_VALUES = 64;
/** Unknown to peers, who could otherwise pick prefixes that collide. */
const SEED = randomInt(2 ** 30);

/** A slot is a value, then the key, and last the identifier if there is one. */
const KEY = 1;

interface Shard {
  slots: Int32Array;
  /** The number of slots, less one. */
  mask: number;
  count: number;
  /** How many high bits of their hashes its keys share. */
  depth: number;
}

export function hashWords(words: Int32Array, start: number, count: number): number {
  let hash = SEED;
  for (let at = start; at < start + count; at++) {
    hash = Math.imul(hash ^ (words[at] ?? 0), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
    hash ^= hash >>> 16;
  }
  return hash;
}

export class HashTable {
  readonly #width: number;
  readonly #hasIds: boolean;
  readonly #stride: number;
  /** By the high `#depth` bits of the hash. A shard of less depth fills several places. */
  #directory: Shard[];
  #depth = 0;

  /** `width` is the number of words in a key. */
  constructor(width: number, hasIds: boolean) {
    this.#width = width;
    this.#hasIds = hasIds;
    this.#stride = KEY + width + Number(hasIds);
    this.#directory = [this.#newShard(FEWEST_SLOTS, 0)];
  }

  values(key: Int32Array): number[] {
    const hash = hashWords(key, 0, this.#width);
    const { slots, mask } = this.#shardOf(hash);
    const values: number[] = [];
    for (let i = hash & mask; slots[i * this.#stride] !== NONE; i = (i + 1) & mask) {
      if (this.#holds(slots, i, key)) values.push(slots[i * this.#stride] ?? NONE);
    }
    return values;
  }

  /** False if the key has too many values already. */
  add(key: Int32Array, id: number, value: number): boolean {
    const hash = hashWords(key, 0, this.#width);
    const shard = this.#shardOf(hash);
    const { slots, mask } = shard;
    let i = hash & mask;
    for (let values = 0; slots[i * this.#stride] !== NONE; i = (i + 1) & mask) {
      if (this.#holds(slots, i, key) && ++values === MOST_VALUES) return false;
    }
    const at = i * this.#stride;
    slots[at] = value;
    if (this.#hasIds) slots[at + KEY + this.#width] = id;
    for (let word = 0; word < this.#width; word++) slots[at + KEY + word] = key[word] ?? 0;
    if (++shard.count <= 0.75 * mask) return true;
    if (mask + 1 < MOST_SLOTS) this.#resize(shard, 2 * (mask + 1));
    else this.#split(shard);
    return true;
  }

  /** Removes and returns one value of the key whose identifier matches, or else `NONE`. */
  take(key: Int32Array, id: number): number {
    const hash = hashWords(key, 0, this.#width);
    const shard = this.#shardOf(hash);
    const { slots, mask } = shard;
    for (let i = hash & mask; slots[i * this.#stride] !== NONE; i = (i + 1) & mask) {
      if (!this.#holds(slots, i, key)) continue;
      const at = i * this.#stride;
      const value = slots[at] ?? NONE;
      const own = this.#hasIds ? slots[at + KEY + this.#width] : ANY_ID;
      if (own !== id && own !== ANY_ID && id !== ANY_ID) continue;
      this.#vacate(shard, i);
      if (--shard.count < mask / 8 && mask >= FEWEST_SLOTS) this.#resize(shard, (mask + 1) / 2);
      return value;
    }
    return NONE;
  }

  #newShard(slots: number, depth: number): Shard {
    return { slots: new Int32Array(slots * this.#stride), mask: slots - 1, count: 0, depth };
  }

  #shardOf(hash: number): Shard {
    // In two steps, because a shift by 32 is no shift at all.
    const shard = this.#directory[(hash >>> 1) >>> (31 - this.#depth)];
    if (!shard) throw new Error('the directory has a gap');
    return shard;
  }

  #holds(slots: Int32Array, slot: number, key: Int32Array): boolean {
    const at = slot * this.#stride + KEY;
    for (let word = 0; word < this.#width; word++) if (slots[at + word] !== key[word]) return false;
    return true;
  }

  /** A search stops at an empty slot, so entries that it would have passed here move back. */
  #vacate({ slots, mask }: Shard, slot: number): void {
    const stride = this.#stride;
    let gap = slot;
    for (let i = (gap + 1) & mask; slots[i * stride] !== NONE; i = (i + 1) & mask) {
      const home = hashWords(slots, i * stride + KEY, this.#width);
      if (((i - home) & mask) < ((i - gap) & mask)) continue;
      slots.copyWithin(gap * stride, i * stride, (i + 1) * stride);
      gap = i;
    }
    slots[gap * stride] = NONE;
  }

  #resize(shard: Shard, size: number): void {
    const old = shard.slots;
    Object.assign(shard, this.#newShard(size, shard.depth));
    this.#insertAll(old);
  }

  #split(shard: Shard): void {
    if (shard.depth === this.#depth) {
      this.#directory = this.#directory.flatMap((each) => [each, each]);
      this.#depth++;
    }
    const half = 1 << (this.#depth - ++shard.depth);
    const middle = this.#directory.indexOf(shard) + half;
    this.#directory.fill(this.#newShard(MOST_SLOTS, shard.depth), middle, middle + half);
    // The old array stays in use and its copy is dropped, as new garbage is collected much sooner.
    const old = shard.slots.slice();
    shard.slots.fill(NONE);
    shard.count = 0;
    this.#insertAll(old);
  }

  #insertAll(old: Int32Array): void {
    const stride = this.#stride;
    for (let from = 0; from < old.length; from += stride) {
      if (old[from] === NONE) continue;
      const hash = hashWords(old, from + KEY, this.#width);
      const shard = this.#shardOf(hash);
      const { slots, mask } = shard;
      let i = hash & mask;
      while (slots[i * stride] !== NONE) i = (i + 1) & mask;
      for (let word = 0; word < stride; word++) slots[i * stride + word] = old[from + word] ?? 0;
      shard.count++;
    }
  }
}
