/** The prefixes of steering rules, from `prefixes` and `prefixes-file`. */
import { dirname, isAbsolute, join } from 'node:path';
import type { Prefix } from '../wire/address.js';
import { prefix } from './address-values.js';
import type { Findings } from './findings.js';
import { LIMITS } from './limits.js';
import { count, formatPath, quote, type Path, type Place } from './problem.js';
import type { File } from './schema.js';
import { decode, readNamedFile } from './text.js';
import { BadValue } from './values.js';

export type RuleEntry = NonNullable<File['steering']>[number];

export interface Listed extends Place {
  readonly prefix: Prefix;
}

const TOO_MANY = `the rules have more than the limit of ${count(LIMITS.steeredPrefixes)} prefixes`;
const TOO_LARGE = `the files of prefixes are larger than the limit of ${LIMITS.prefixFileBytes / 2 ** 20} MiB in all`;

/** Reads rule after rule, within limits that are for all rules together. */
export class PrefixLists {
  readonly #configFile: string;
  readonly #findings: Findings;
  #prefixesLeft = LIMITS.steeredPrefixes;
  #bytesLeft = LIMITS.prefixFileBytes;

  constructor(configFile: string, findings: Findings) {
    this.#configFile = configFile;
    this.#findings = findings;
  }

  *read(rule: RuleEntry, path: Path): Generator<Listed> {
    for (const listed of this.#listed(rule, path)) {
      if (--this.#prefixesLeft < 0) {
        this.#findings.add({ ...listed, message: TOO_MANY });
        this.#findings.throwIfErrors();
      }
      yield listed;
    }
  }

  *#listed({ prefixes = [], 'prefixes-file': name }: RuleEntry, rule: Path): Generator<Listed> {
    for (const [i, prefix] of prefixes.entries()) {
      yield { ...this.#findings.locate([...rule, 'prefixes', i]), prefix };
    }
    if (name === undefined) return;
    const key = [...rule, 'prefixes-file'];
    const path = formatPath(key);
    const file = isAbsolute(name) ? name : join(dirname(this.#configFile), name);
    let line = 0;
    for (const [whole = ''] of this.#readFile(name, key).matchAll(/[^\n]*\n?/g)) {
      line++;
      const text = whole.replace(/#.*/s, '').trim();
      if (/^[\s,;"]*$/.test(text)) continue;
      const column = whole.indexOf(text) + 1;
      const value = parseLine(text);
      if (typeof value === 'string')
        this.#findings.add({ file, line, column, path, message: value });
      else yield { file, line, column, path, prefix: value };
    }
  }

  #readFile(name: string, key: Path): string {
    try {
      const bytes = readNamedFile(name, this.#configFile, 'the prefixes', this.#bytesLeft + 1);
      if (bytes.length > this.#bytesLeft) throw new BadValue(TOO_LARGE);
      this.#bytesLeft -= bytes.length;
      return decode(bytes);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      this.#findings.badValue(key, error.message);
      return '';
    }
  }
}

/** The prefix, or what is wrong. A spreadsheet may add quotes, and commas for its empty columns. */
function parseLine(text: string): Prefix | string {
  const [, , cell] = /^("?)([^\s,;"]+)\1[\s,;]*$/.exec(text) ?? [];
  if (cell === undefined) {
    return `${quote(text)} is not one prefix; put one on each line, and "#" before a comment`;
  }
  try {
    return prefix(cell);
  } catch (error) {
    if (error instanceof BadValue) return error.message;
    throw error;
  }
}
