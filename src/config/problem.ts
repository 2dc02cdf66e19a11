/** What is wrong with a file, and where. */
import { LIMITS } from './limits.js';

export type Path = readonly (string | number)[];

export interface Place {
  /** Only for a place outside the configuration file, such as in a `prefixes-file`. */
  readonly file?: string;
  readonly line: number;
  readonly column: number;
  /** Such as `peers[2].asn`; empty for the file as a whole. */
  readonly path: string;
}

export interface Problem extends Place {
  readonly message: string;
}

const MOST_SHOWN = 500;

export class ConfigError extends Error {
  readonly problems: readonly Problem[];

  constructor(file: string, problems: readonly Problem[]) {
    const sorted = problems.toSorted(
      (a, b) =>
        (a.file ?? '').localeCompare(b.file ?? '') || a.line - b.line || a.column - b.column,
    );
    const lines = sorted.slice(0, MOST_SHOWN).map((problem) => formatProblem(file, problem));
    if (sorted.length > MOST_SHOWN) lines.push(`${file}: and ${sorted.length - MOST_SHOWN} more`);
    super(lines.join('\n'));
    this.problems = sorted;
  }
}

export function formatProblem(configFile: string, problem: Problem): string {
  const { file = configFile, line, column, path, message } = problem;
  return `${file}:${line}:${column}: ${path && `${path}: `}${message}`;
}

export function formatPath(path: Path): string {
  const step = (key: string | number): string =>
    typeof key === 'number' ? `[${key}]` : `.${/^[\w-]{1,64}$/.test(key) ? key : quote(key)}`;
  return path.map(step).join('').replace(/^\./, '');
}

/** The `password` key, even misspelt, and the character between it and its value. */
export const PASSWORD = /pas+w(?:or|ro)?d(?:-file|-env)?[^a-z-]/i;

/**
 * A user's text for a message: on one line, not too long, and with unusual spaces escaped. A typo
 * such as `password:secret` puts a secret inside another key or value, so the text is cut there.
 */
export function quote(whole: string): string {
  const text = whole.replace(new RegExp(`(${PASSWORD.source}).+`, 'is'), '$1...');
  return JSON.stringify(text.length > 64 ? `${text.slice(0, 61)}...` : text).replace(
    /[^\P{Zs} ]/gu,
    (space) => `\\u${space.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** `toLocaleString` would load ICU's data, which slows every start. */
export const count = (limit: number): string => String(limit).replace(/\B(?=(\d{3})+$)/g, ',');

export function tooManyErrors(): Problem {
  return wholeFile(`stopped at the limit of ${count(LIMITS.errors)} errors; there are more`);
}

export function wholeFile(message: string): Problem {
  return { line: 1, column: 1, path: '', message };
}
