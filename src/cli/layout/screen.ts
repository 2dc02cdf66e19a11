/** What standard output can show: how many columns, and whether colour. */
import picocolors from 'picocolors';
import { printable } from '../../platform/terminal.js';

let isWide = false;

/** `--wide`: from now on, nothing is fitted to the terminal. */
export function useFullWidth(): void {
  isWide = true;
}

/** A pipe keeps the columns that scripts count on. Newer ones are for people, and for `--wide`. */
export function showsEveryColumn(): boolean {
  return isWide || process.stdout.isTTY;
}

export function screenWidth(): number {
  const { isTTY, columns } = process.stdout;
  // A terminal that nobody has sized, as under `docker exec -t`, reports 0.
  return isTTY && !isWide && columns > 0 ? columns : Infinity;
}

function hasColour(): boolean {
  return process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

/**
 * Escape sequences in a line are never printed, since they might be a user's. So a state is marked
 * with two of the code points that Unicode keeps for a program's own use, and coloured last.
 */
const MARKED_STATE = /\uFDD0([^\uFDD0\uFDD1]*)\uFDD1/g;

const GOOD = /^(advertised|established|installed|in use|up|yes|chosen|usable|applied)\b/i;
const BAD = /^(withheld|failed|down|idle|no|unusable|refused)\b/i;

/** Marks text that starts with a state, such as "withheld: no label". */
export function markState(text: string): string {
  return hasColour() && text !== '-' ? `\uFDD0${text}\uFDD1` : text;
}

/** The line as it goes to standard output: safe, and with its marked states in colour. */
export function forScreen(line: string): string {
  if (!hasColour()) return printable(line);
  const { green, red, yellow } = picocolors.createColors(true);
  return printable(line).replace(MARKED_STATE, (_, state: string) =>
    state.replace(/^[^:;]+/, GOOD.test(state) ? green : BAD.test(state) ? red : yellow),
  );
}
