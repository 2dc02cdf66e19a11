/**
 * A YAML document with its aliases and merges resolved, which remembers where each part was written.
 * Scalars keep their source text, because YAML's own reading loses meaning: AS `1.10` is not 1.1.
 */
import { isAlias, isMap, isScalar, isSeq, type CST, type ParsedNode, type YAMLMap } from 'yaml';
import { LIMITS } from './limits.js';
import {
  ConfigError,
  count,
  formatPath,
  quote,
  tooManyErrors,
  type Path,
  type Place,
  type Problem,
} from './problem.js';
import type { Source } from './source.js';
import { parseYaml } from './yaml-syntax.js';

export type Value = string | null | List | Mapping;

interface Entry {
  readonly value: Value;
  /** Offsets into the text. */
  readonly keyAt: number;
  readonly valueAt: number;
  readonly isMerged?: boolean;
}

export class List {
  readonly entries: Entry[] = [];
  size = 1;
}

export class Mapping {
  readonly entries = new Map<string, Entry>();
  size = 1;

  /** With no prototype, so that `__proto__` is a key like any other. */
  toObject(): object {
    const object: Record<string, Value> = { __proto__: null };
    for (const [key, { value }] of this.entries) object[key] = value;
    return object;
  }
}

/** How many values this is, with every alias written out. Long text counts as several. */
function sizeOf(value: Value): number {
  return typeof value === 'string' ? 1 + Math.floor(value.length / 64) : (value?.size ?? 1);
}

function entryOf(value: Value | undefined, key: string | number): Entry | undefined {
  if (value instanceof Mapping) return value.entries.get(String(key));
  return value instanceof List ? value.entries[Number(key)] : undefined;
}

/** Without the name, which may be a password that lacks its quotes. */
const NO_ANCHOR = 'no such anchor is defined above; quote a value that starts with "*"';
const TOO_LONG = `more than the limit of ${count(LIMITS.listEntries)} peers, or entries in any list`;
const LARGE_ENTRY = `this entry holds more than the limit of ${count(LIMITS.entryValues)} values`;
const TOO_MANY = `aliases expand to more than the limit of ${count(LIMITS.expandedValues)} values`;

export class Tree {
  readonly source: Source;
  readonly root: Value;
  /** Those that leave the rest of the file readable. */
  readonly problems: Problem[] = [];
  readonly #anchors = new Map<string, Value>();
  /** The lists and mappings whose first entries have come from the parser, but not their last. */
  readonly #begun = new WeakMap<CST.Token, { into: List | Mapping; at: number }>();
  #size = 0;

  constructor(source: Source) {
    this.source = source;
    const root = parseYaml(source, (collection, entries) => {
      const at = this.#begun.get(collection)?.at ?? entries.range[0];
      this.#begun.set(collection, { at, into: this.#collect(entries, collection, at) });
    });
    this.root = this.#convert(root);
  }

  has(path: Path): boolean {
    let value: Value | undefined = this.root;
    for (const key of path) value = entryOf(value, key)?.value;
    return value !== undefined;
  }

  /** Where `path` is written or, if it is absent, the nearest entry around it. */
  locate(path: Path, part: 'keyAt' | 'valueAt' = 'valueAt'): Place {
    let offset = 0;
    let value = this.root;
    for (const [depth, key] of path.entries()) {
      const entry = entryOf(value, key);
      if (!entry) break;
      offset = depth === path.length - 1 ? entry[part] : entry.keyAt;
      value = entry.value;
    }
    const { line, column } = this.source.problemAt(offset, '');
    return { line, column, path: formatPath(path) };
  }

  /** The paths of the scalars that fit the pattern. */
  *search(pattern: RegExp, value = this.root, path: Path = []): Generator<Path> {
    if (typeof value === 'string' && pattern.test(value)) yield path;
    if (typeof value === 'string' || value === null) return;
    for (const [key, entry] of value.entries.entries()) {
      yield* this.search(pattern, entry.value, [...path, key]);
    }
  }

  #convert(node: ParsedNode | null): Value {
    if (node === null) return null;
    if (isAlias(node)) {
      const value = this.#anchors.get(node.source);
      if (value === undefined) throw this.#fatal(node.range[0], NO_ANCHOR);
      this.#size += sizeOf(value);
      if (this.#size > LIMITS.expandedValues) throw this.#fatal(node.range[0], TOO_MANY);
      return value;
    }
    let value: Value;
    if (isScalar(node)) {
      value = node.value === null ? null : node.source;
      this.#size += sizeOf(value);
    } else {
      value = this.#collect(node, node.srcToken, this.#startOf(node));
    }
    if (node.anchor) this.#anchors.set(node.anchor, value);
    return value;
  }

  #collect(node: ParsedNode, token: CST.Token | undefined, at: number): List | Mapping {
    const begun = token && this.#begun.get(token);
    const into = begun?.into ?? (isSeq(node) ? new List() : new Mapping());
    if (!begun) this.#size++;
    if (into instanceof List && isSeq(node)) this.#addItems(into, node.items);
    if (into instanceof Mapping && isMap(node)) this.#addPairs(into, node.items);
    const length = into instanceof List ? into.entries.length : into.entries.size;
    if (length > LIMITS.listEntries) throw this.#fatal(at, TOO_LONG);
    return into;
  }

  #addItems(list: List, items: readonly ParsedNode[]): void {
    for (const item of items) {
      const value = this.#convert(item);
      const at = this.#startOf(item);
      if (sizeOf(value) > LIMITS.entryValues) throw this.#fatal(at, LARGE_ENTRY);
      list.size += sizeOf(value);
      list.entries.push({ value, keyAt: at, valueAt: at });
    }
  }

  #addPairs(mapping: Mapping, pairs: YAMLMap.Parsed['items']): void {
    for (const pair of pairs) {
      const key = this.#convert(pair.key);
      const value = this.#convert(pair.value);
      const keyAt = pair.key.range[0];
      mapping.size += sizeOf(key) + sizeOf(value);
      if (typeof key !== 'string') {
        this.#report(keyAt, 'a key must be plain text; is a template left unfilled?');
      } else if (key === '<<') {
        this.#merge(mapping, value, keyAt);
      } else if (mapping.entries.has(key) && !mapping.entries.get(key)?.isMerged) {
        this.#report(keyAt, `the key ${quote(key)} appears twice; keep one`);
      } else {
        const valueAt = value !== null && pair.value ? this.#startOf(pair.value) : keyAt;
        mapping.entries.set(key, { value, keyAt, valueAt });
      }
    }
  }

  /** A mapping's own keys win over merged ones, and an earlier merge over a later. */
  #merge({ entries }: Mapping, merged: Value, offset: number): void {
    const sources = merged instanceof List ? merged.entries.map(({ value }) => value) : [merged];
    if (!sources.every((source) => source instanceof Mapping)) {
      return this.#report(offset, '"<<" merges a mapping, or a list of mappings');
    }
    for (const [key, entry] of sources.flatMap((source) => [...source.entries])) {
      if (!entries.has(key)) entries.set(key, { ...entry, isMerged: true });
    }
  }

  #startOf({ srcToken, range }: ParsedNode): number {
    return (srcToken && this.#begun.get(srcToken)?.at) ?? range[0];
  }

  #report(offset: number, message: string): void {
    if (this.problems.length >= LIMITS.errors) {
      throw new ConfigError(this.source.file, [...this.problems, tooManyErrors()]);
    }
    this.problems.push(this.source.problemAt(offset, message));
  }

  #fatal(offset: number, message: string): ConfigError {
    return new ConfigError(this.source.file, [this.source.problemAt(offset, message)]);
  }
}
