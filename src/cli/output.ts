/** Everything that a command prints passes through here, and so through `printable`. */
import { printable } from '../platform/terminal.js';
import { forScreen, screenWidth } from './layout/screen.js';
import { wrap } from './layout/text.js';

export { plural } from '../platform/words.js';
export { BLANK, table, type Cell } from './layout/table.js';

/** A line, or a line with lines indented under it. */
export type Outline = string | readonly [string, readonly Outline[]];

export function print(lines: readonly string[]): void {
  if (lines.length > 0) process.stdout.write(`${lines.map(forScreen).join('\n')}\n`);
}

export function complain(text: string): void {
  process.stderr.write(`${text.split('\n').map(printable).join('\n')}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2).split('\n'));
}

/** Prints data as JSON or as text, whichever was asked for. */
export function answer<T>(
  data: T,
  { json }: { json?: boolean },
  text: (data: T) => string[],
): void {
  if (json) printJson(data);
  else print(text(data));
}

/** On a terminal, a long line breaks between words, and what follows is indented. */
export function paragraphs(lines: readonly string[]): string[] {
  const width = Math.max(20, screenWidth() - 2);
  return lines.flatMap((line) => wrap(line, width).map((part, i) => (i > 0 ? `  ${part}` : part)));
}

export function outline(items: readonly Outline[], indent = ''): string[] {
  return items.flatMap((item) =>
    typeof item === 'string'
      ? indent + item
      : [indent + item[0], ...outline(item[1], `${indent}  `)],
  );
}
