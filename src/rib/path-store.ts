/**
 * One table's paths, each stored once however many routes have it. A path is known by a number,
 * which says where it lies in a list of pages, and its room is reused when its last route has gone.
 */
import { HashTable, hashWords } from './hash-table.js';
import type { PackedPath } from './path.js';

/** A record is a count of references, the path's length in words, and the path. */
const [LENGTH, PATH] = [1, 2];
const PAGE_BITS = 14;
const PAGE_WORDS = 1 << PAGE_BITS;
const offsetOf = (path: number): number => path & (PAGE_WORDS - 1);

export class PathStore {
  /** Page 0 stays empty, so that no path has the number 0. */
  readonly #pages = [new Int32Array(0)];
  /** Words taken of the last page, and of all. */
  #filled = 0;
  #words = 0;
  /** Paths by the hash of their words, with their own number as the identifier. */
  readonly #index = new HashTable(1, true);
  readonly #hash = new Int32Array(1);
  /** For each length, the first free record. Each holds the next in place of its count. */
  readonly #free = new Map<number, number>();

  get bytes(): number {
    return 4 * this.#words;
  }

  /** The path's number, with one reference, which the caller must release. */
  intern({ words, length }: PackedPath): number {
    this.#hash[0] = hashWords(words, 0, length);
    for (const path of this.#index.values(this.#hash)) {
      if (!this.#equals(path, words, length)) continue;
      this.retain(path);
      return path;
    }
    const path = this.#allocate(length);
    const [page, at] = [this.#pageOf(path), offsetOf(path)];
    page[at] = 1;
    page[at + LENGTH] = length;
    for (let i = 0; i < length; i++) page[at + PATH + i] = words[i] ?? 0;
    this.#index.add(this.#hash, path, path);
    return path;
  }

  retain(path: number): void {
    const [page, at] = [this.#pageOf(path), offsetOf(path)];
    page[at] = (page[at] ?? 0) + 1;
  }

  /** True if that was the last reference, after which the number may stand for another path. */
  release(path: number): boolean {
    const [page, at] = [this.#pageOf(path), offsetOf(path)];
    page[at] = (page[at] ?? 0) - 1;
    if (page[at] !== 0) return false;
    const length = page[at + LENGTH] ?? 0;
    this.#hash[0] = hashWords(page, at + PATH, length);
    this.#index.take(this.#hash, path);
    page[at] = this.#free.get(length) ?? 0;
    this.#free.set(length, path);
    return true;
  }

  /** A view, not a copy. */
  packed(path: number): Buffer {
    const [page, at] = [this.#pageOf(path), offsetOf(path)];
    return Buffer.from(page.buffer, 4 * (at + PATH), 4 * (page[at + LENGTH] ?? 0));
  }

  #pageOf(path: number): Int32Array {
    const page = this.#pages[path >>> PAGE_BITS];
    if (!page) throw new Error(`path ${path} is on no page`);
    return page;
  }

  #equals(path: number, words: Int32Array, length: number): boolean {
    const [page, at] = [this.#pageOf(path), offsetOf(path)];
    if (page[at + LENGTH] !== length) return false;
    for (let i = 0; i < length; i++) if (page[at + PATH + i] !== words[i]) return false;
    return true;
  }

  #allocate(length: number): number {
    const freed = this.#free.get(length);
    if (freed) {
      this.#free.set(length, this.#pageOf(freed)[offsetOf(freed)] ?? 0);
      return freed;
    }
    const size = PATH + length;
    if (this.#filled + size > (this.#pages.at(-1)?.length ?? 0)) {
      // Pages start small, since most peers of an exchange announce little.
      this.#pages.push(new Int32Array(Math.min(PAGE_WORDS, 4 * size + this.#words)));
      this.#filled = 0;
    }
    const path = ((this.#pages.length - 1) << PAGE_BITS) | this.#filled;
    this.#filled += size;
    this.#words += size;
    return path;
  }
}
