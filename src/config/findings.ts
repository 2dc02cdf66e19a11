import { LIMITS } from './limits.js';
import {
  ConfigError,
  formatPath,
  PASSWORD,
  quote,
  tooManyErrors,
  type Path,
  type Place,
  type Problem,
} from './problem.js';
import { nearest } from './spelling.js';
import type { Tree } from './tree.js';

/**
 * Collects a file's errors and warnings, leaving out those that only echo an earlier error.
 * It throws a `ConfigError` at the limit of errors.
 */
export class Findings {
  readonly errors: Problem[];
  readonly warnings: Problem[] = [];
  readonly #tree: Tree;
  /** Paths whose value is a stand-in. */
  readonly #bad = new Set<string>();
  /** Those, and the paths around them. */
  readonly #tainted = new Set<string>();

  constructor(tree: Tree) {
    this.#tree = tree;
    this.errors = [...tree.problems];
  }

  locate(path: Path): Place {
    return this.#tree.locate(path);
  }

  refuseErrors(): void {
    if (this.errors.length > 0) throw new ConfigError(this.#tree.file, this.errors);
  }

  /** If the key is a slip for one that is absent, that absence is no second error. */
  unknownKey(path: Path, message: string, meant?: string): void {
    const place = this.#tree.locate(path, 'key');
    if (PASSWORD.test(this.#tree.textBefore(place))) {
      // Between braces a comma ends a value, so this key may be the rest of a secret.
      const message = 'an unknown key after a password; quote a password that holds a comma';
      return this.#add({ ...place, path: formatPath(path.slice(0, -1)), message });
    }
    this.#add({ ...place, message });
    if (meant === undefined) return;
    const intended = [...path.slice(0, -1), meant];
    if (!this.#tree.has(intended)) this.#distrust(intended);
  }

  badValue(path: Path, message: string): void {
    if (this.#tree.has(path) || !this.#isWithinBad(path))
      this.#add({ ...this.locate(path), message });
    this.#distrust(path);
  }

  /** Dropped if the value at `path`, or one that the verdict `restsOn`, is a stand-in. */
  error(path: Path, message: string, ...restsOn: Path[]): void {
    if ([path, ...restsOn].every((each) => this.#isSound(each))) {
      this.#add({ ...this.locate(path), message });
    }
  }

  warn(path: Path, message: string): void {
    this.warnings.push({ ...this.locate(path), message });
  }

  /** The search is slow, and pointless once a file has a page of errors. */
  didYouMean(word: string, candidates: Iterable<string>): string | undefined {
    const guess = this.errors.length < 100 ? nearest(word, candidates) : undefined;
    return guess === undefined ? undefined : `did you mean ${quote(guess)}?`;
  }

  /** A check that reports each repeat of a key, naming the line of its first use. */
  unique(describe: (what: string, first: string) => string): Unique {
    const seen = new Map<string | number, Path>();
    return (path, key, what = String(key)) => {
      if (key === undefined) return;
      const first = seen.get(key);
      if (!first) {
        seen.set(key, path);
        return;
      }
      const { path: where, line } = this.locate(first);
      this.error(path, describe(what, `${where} (line ${line})`), first);
    };
  }

  #add(problem: Problem): void {
    if (this.errors.length >= LIMITS.errors) {
      throw new ConfigError(this.#tree.file, [...this.errors, tooManyErrors()]);
    }
    this.errors.push(problem);
  }

  #distrust(path: Path): void {
    this.#bad.add(formatPath(path));
    for (const enclosing of prefixesOf(path)) this.#tainted.add(enclosing);
  }

  #isSound(path: Path): boolean {
    return !this.#tainted.has(formatPath(path)) && !this.#isWithinBad(path);
  }

  #isWithinBad(path: Path): boolean {
    return prefixesOf(path).some((enclosing) => this.#bad.has(enclosing));
  }
}

export type Unique = (path: Path, key: string | number | undefined, what?: string) => void;

function prefixesOf(path: Path): string[] {
  return ['', ...path.map((_, i) => formatPath(path.slice(0, i + 1)))];
}
