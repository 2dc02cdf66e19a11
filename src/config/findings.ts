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

/** Reports `value` if an earlier entry had it too. `what` is how the message names it. */
type Unique = (entry: Path, value: string | number | undefined, what?: string) => void;

export const listedTwice = (what: string): string => `${what} is listed twice`;
const alreadyUsed = (what: string, first: string): string => `${what} is already used by ${first}`;
export const nameUsed = (name: string, first: string): string =>
  alreadyUsed(`the name ${quote(name)}`, first);

/**
 * Collects a file's errors and warnings, leaving out the errors that only follow from an earlier
 * one. It throws a `ConfigError` at the limit of errors.
 */
export class Findings {
  readonly errors: Problem[];
  readonly warnings: Problem[] = [];
  readonly #tree: Tree;
  /** The paths of bad values, which now hold a placeholder. */
  readonly #bad = new Set<string>();
  /** The paths of the lists and sections around them. */
  readonly #aroundBad = new Set<string>();

  constructor(tree: Tree) {
    this.#tree = tree;
    this.errors = [...tree.problems];
  }

  locate(path: Path): Place {
    return this.#tree.locate(path);
  }

  throwIfErrors(): void {
    if (this.errors.length > 0) throw new ConfigError(this.#tree.source.file, this.errors);
  }

  /** If the key is a misspelling of one that is absent, that absence is no second error. */
  unknownKey(section: Path, key: string, known: readonly string[]): void {
    const place = this.#tree.locate([...section, key], 'keyAt');
    const before = this.#tree.source.textFrom(place.line, place.column - 1);
    if (PASSWORD.test(before.slice(-LIMITS.valueLength))) {
      // Between braces a comma ends a value, so this key may be the rest of a secret.
      const message = 'an unknown key after a password; quote a password that holds a comma';
      return this.add({ ...place, path: formatPath(section), message });
    }
    const meant = nearest(key, known);
    const fix = meant ? `did you mean "${meant}"?` : `expected one of: ${known.join(', ')}`;
    this.add({ ...place, message: `unknown key; ${fix}` });
    if (meant && !this.#tree.has([...section, meant])) this.#markBad([...section, meant]);
  }

  badValue(path: Path, message: string): void {
    if (this.#tree.has(path) || !this.#isWithinBad(path)) {
      this.add({ ...this.locate(path), message });
    }
    this.#markBad(path);
  }

  /** Dropped if the value at `path`, or one that the error `dependsOn`, is already known to be bad. */
  error(path: Path, message: string, ...dependsOn: Path[]): void {
    if ([path, ...dependsOn].every((each) => this.#isGood(each))) {
      this.add({ ...this.locate(path), message });
    }
  }

  warn(path: Path, message: string): void {
    this.warnings.push({ ...this.locate(path), message });
  }

  add({ file, line, column, path, message }: Problem): void {
    if (this.errors.length >= LIMITS.errors) {
      throw new ConfigError(this.#tree.source.file, [...this.errors, tooManyErrors()]);
    }
    this.errors.push({ file, line, column, path, message });
  }

  addToErrors(path: Path, remark: string): void {
    const where = formatPath(path);
    this.errors.forEach((error, i) => {
      if (error.path === where)
        this.errors[i] = { ...error, message: `${error.message}; ${remark}` };
    });
  }

  #isGood(path: Path): boolean {
    return !this.#aroundBad.has(formatPath(path)) && !this.#isWithinBad(path);
  }

  /** The search is slow, and pointless once a file has a page of errors. */
  didYouMean(word: string, candidates: Iterable<string>): string | undefined {
    const guess = this.errors.length < 100 ? nearest(word, candidates) : undefined;
    return guess === undefined ? undefined : `did you mean ${quote(guess)}?`;
  }

  /** A check that no two entries have the same value for `key`. An error names the first's line. */
  unique(key?: string, describe = alreadyUsed): Unique {
    const seen = new Map<string | number, Path>();
    const pathIn = (entry: Path): Path => (key === undefined ? entry : [...entry, key]);
    return (entry, value, what) => {
      if (value === undefined) return;
      const first = seen.get(value);
      if (!first) return void seen.set(value, entry);
      const { path, line } = this.locate(pathIn(first));
      const message = describe(what ?? String(value), `${path} (line ${line})`);
      this.error(pathIn(entry), message, pathIn(first));
    };
  }

  #markBad(path: Path): void {
    this.#bad.add(formatPath(path));
    for (const enclosing of pathsDownTo(path)) this.#aroundBad.add(enclosing);
  }

  #isWithinBad(path: Path): boolean {
    return pathsDownTo(path).some((enclosing) => this.#bad.has(enclosing));
  }
}

function pathsDownTo(path: Path): string[] {
  return path.map((_, i) => formatPath(path.slice(0, i + 1)));
}
