/**
 * Routes of one family: a hash table for each prefix length, whose values are paths in a store.
 * It shares nothing with other tables, so that dropping a million routes is dropping one reference.
 */
import { HashTable, NONE } from './hash-table.js';
import { PathStore } from './path-store.js';
import type { PackedPath } from './path.js';
import type { PrefixWords } from './prefix.js';
import type { Path } from './types.js';

/** About what an empty hash table takes. */
const TABLE_BYTES = 500;
const MOST_UNPACKED = 16_384;

/** What a session's tables need to know of it. */
export interface TableFormat {
  /** Its routes may have path identifiers. */
  readonly hasIds: boolean;
  unpack(packed: Buffer): Path;
}

export class PrefixTable {
  size = 0;
  readonly #byLength: (HashTable | undefined)[] = [];
  #lengths = 0;
  readonly #paths = new PathStore();
  /** The path that `announce` gives to routes. */
  #announcing = NONE;
  readonly #format: TableFormat;
  readonly #unpacked = new Map<number, Path>();

  constructor(format: TableFormat) {
    this.#format = format;
  }

  /** The memory that does not go by the number of routes, and so needs a limit of its own. */
  get overhead(): number {
    return this.#paths.bytes + TABLE_BYTES * this.#lengths;
  }

  /** Sets the path of the routes that are announced next. */
  usePath(path: PackedPath): void {
    const previous = this.#announcing;
    this.#announcing = this.#paths.intern(path);
    if (previous !== NONE) this.#release(previous);
  }

  /** `id` is the path identifier (RFC 7911). Without one, a route replaces every path. */
  announce(prefix: PrefixWords, id: number): void {
    this.withdraw(prefix, id);
    const table = this.#byLength[prefix.length] ?? this.#addLength(prefix.length);
    if (!table.add(prefix.words, id, this.#announcing)) return;
    this.#paths.retain(this.#announcing);
    this.size++;
  }

  /** False if there was no such route. */
  withdraw(prefix: PrefixWords, id: number): boolean {
    const table = this.#byLength[prefix.length];
    if (!table) return false;
    const before = this.size;
    for (let path; (path = table.take(prefix.words, id)) !== NONE; this.size--) this.#release(path);
    return this.size < before;
  }

  hasLength(length: number): boolean {
    return this.#byLength[length] !== undefined;
  }

  pathsTo(prefix: PrefixWords): Path[] {
    return this.#byLength[prefix.length]?.values(prefix.words).map((n) => this.#path(n)) ?? [];
  }

  #addLength(length: number): HashTable {
    this.#lengths++;
    return (this.#byLength[length] = new HashTable(Math.ceil(length / 32), this.#format.hasIds));
  }

  #path(number: number): Path {
    let path = this.#unpacked.get(number);
    if (path) return path;
    if (this.#unpacked.size >= MOST_UNPACKED) this.#unpacked.clear();
    path = this.#format.unpack(this.#paths.packed(number));
    this.#unpacked.set(number, path);
    return path;
  }

  #release(path: number): void {
    if (this.#paths.release(path)) this.#unpacked.delete(path);
  }
}
