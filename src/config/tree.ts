/**
 * A YAML document as plain data that remembers where each part was written. Scalars keep their
 * source text, because YAML's own reading loses meaning: AS `1.10` is not the number 1.1.
 */
import { isAlias, isScalar, isSeq, type ParsedNode, type YAMLMap, type YAMLSeq } from 'yaml';
import { LIMITS } from './limits.js';
import {
  ConfigError,
  formatPath,
  quote,
  tooManyErrors,
  type Path,
  type Place,
  type Problem,
} from './problem.js';
import { count, LARGE_ENTRY, parseYaml, TOO_LONG, type Syntax } from './yaml-syntax.js';

export type Value = string | null | Value[] | Mapping;
interface Mapping {
  [key: string]: Value;
}

interface Offsets {
  readonly key: number;
  readonly value: number;
}

const CHARACTERS_PER_VALUE = 64;
/** Without the name, which may be a password that lacks its quotes. */
const NO_ANCHOR = 'no such anchor is defined above; quote a value that starts with "*"';

export class Tree {
  readonly value: Value;
  /** Those that leave the rest of the file readable. */
  readonly problems: Problem[] = [];
  readonly file: string;
  readonly textBefore: Syntax['textBefore'];
  readonly #problemAt: Syntax['problemAt'];
  readonly #offsets = new Map<object, Map<string | number, Offsets>>();
  /** An alias shares its anchor's value, but is charged for its size. */
  readonly #anchors = new Map<string, { value: Value; size: number }>();
  #size = 0;

  constructor(file: string, text: string) {
    const { root, problemAt, textBefore } = parseYaml(file, text);
    this.file = file;
    this.#problemAt = problemAt;
    this.textBefore = textBefore;
    this.value = this.#convert(root);
  }

  has(path: Path): boolean {
    let value: Value | undefined = this.value;
    for (const key of path) {
      if (value === null || typeof value !== 'object' || !Object.hasOwn(value, key)) return false;
      value = Array.isArray(value) ? value[Number(key)] : value[key];
    }
    return true;
  }

  /** Where `path` is written or, if it is absent, the nearest entry around it. */
  locate(path: Path, part: keyof Offsets = 'value'): Place {
    let offset = 0;
    let value: Value | undefined = this.value;
    for (const [depth, key] of path.entries()) {
      if (value === null || typeof value !== 'object') break;
      const offsets = this.#offsets.get(value)?.get(key);
      if (!offsets) break;
      offset = offsets[depth === path.length - 1 ? part : 'key'];
      value = Array.isArray(value) ? value[Number(key)] : value[key];
    }
    const { line, column } = this.#problemAt(offset, '');
    return { line, column, path: formatPath(path) };
  }

  #convert(node: ParsedNode | null): Value {
    if (node === null) return null;
    if (isAlias(node)) {
      const anchor = this.#anchors.get(node.source);
      if (!anchor) throw this.#fatal(node, NO_ANCHOR);
      this.#size += anchor.size;
      if (this.#size <= LIMITS.expandedValues) return anchor.value;
      const limit = count(LIMITS.expandedValues);
      throw this.#fatal(node, `aliases expand to more than the limit of ${limit} values`);
    }
    const before = this.#size++;
    let value: Value;
    if (isScalar(node)) {
      value = node.value === null ? null : node.source;
      this.#size += Math.floor(node.source.length / CHARACTERS_PER_VALUE);
    } else {
      value = isSeq(node) ? this.#list(node) : this.#mapping(node);
    }
    if (node.anchor) this.#anchors.set(node.anchor, { value, size: this.#size - before });
    return value;
  }

  #list(node: YAMLSeq.Parsed): Value[] {
    if (node.items.length > LIMITS.listEntries) throw this.#fatal(node, TOO_LONG);
    const list = node.items.map((item) => this.#entry(item));
    const offsets = node.items.map(({ range: [at] }, i) => [i, { key: at, value: at }] as const);
    if (list.length > 0) this.#offsets.set(list, new Map(offsets));
    return list;
  }

  #entry(node: ParsedNode): Value {
    const before = this.#size;
    const value = this.#convert(node);
    if (this.#size - before <= LIMITS.entryValues) return value;
    throw this.#fatal(node, LARGE_ENTRY);
  }

  #mapping(node: YAMLMap.Parsed): Mapping {
    const entries = new Map<string, Value>();
    const offsets = new Map<string, Offsets>();
    const merges: Mapping[] = [];
    for (const pair of node.items) {
      const key = this.#convert(pair.key);
      const value = this.#convert(pair.value);
      const at = pair.key.range[0];
      if (typeof key !== 'string') {
        this.#report(at, 'a key must be plain text; is a template left unfilled?');
      } else if (key === '<<') {
        const sources = Array.isArray(value) ? value : [value];
        if (sources.every(isMapping)) merges.push(...sources);
        else this.#report(at, '"<<" merges a mapping, or a list of mappings');
      } else if (entries.has(key)) {
        this.#report(at, `the key ${quote(key)} appears twice; keep one`);
      } else {
        entries.set(key, value);
        offsets.set(key, { key: at, value: value === null ? at : (pair.value?.range[0] ?? at) });
      }
    }
    // A mapping's own keys win over merged ones, and an earlier merge over a later.
    for (const source of merges) {
      for (const [key, value] of Object.entries(source)) {
        const written = this.#offsets.get(source)?.get(key);
        if (entries.has(key) || !written) continue;
        entries.set(key, value);
        offsets.set(key, written);
      }
    }
    const mapping = Object.fromEntries(entries);
    if (offsets.size > 0) this.#offsets.set(mapping, offsets);
    return mapping;
  }

  #report(offset: number, message: string): void {
    if (this.problems.length >= LIMITS.errors) {
      throw new ConfigError(this.file, [...this.problems, tooManyErrors()]);
    }
    this.problems.push(this.#problemAt(offset, message));
  }

  #fatal(node: ParsedNode, message: string): ConfigError {
    return new ConfigError(this.file, [this.#problemAt(node.range[0], message)]);
  }
}

export function isMapping(value: Value): value is Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
