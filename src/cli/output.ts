/** Everything that a command prints passes through here, and so through `printable`. */
import { printable } from '../platform/terminal.js';

/** A line, or a line with lines indented under it. */
export type Outline = string | readonly [string, readonly Outline[]];

export type Cell = string | number | null | undefined;

/** A cell of a row that only continues the one above. */
export const BLANK = ' ';

export function print(lines: readonly string[]): void {
  if (lines.length > 0) process.stdout.write(`${lines.map(printable).join('\n')}\n`);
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

export function outline(items: readonly Outline[], indent = ''): string[] {
  return items.flatMap((item) =>
    typeof item === 'string'
      ? indent + item
      : [indent + item[0], ...outline(item[1], `${indent}  `)],
  );
}

/** Aligned columns. An absent value is a dash; a column that has none at all is left out. */
export function table(header: readonly string[], rows: readonly (readonly Cell[])[]): string[] {
  const isAbsent = (cell: Cell): boolean => cell === null || cell === undefined || cell === '';
  const used = (_: unknown, i: number): boolean =>
    rows.length === 0 || rows.some((row) => !isAbsent(row[i]) && row[i] !== BLANK);
  const columns = header.map((_, i) => i).filter(used);
  const text = [header, ...rows].map((row) =>
    columns.map((i) => (isAbsent(row[i]) ? '-' : printable(String(row[i])))),
  );
  const widths = columns.map((_, i) =>
    text.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), 0),
  );
  return text.map((row) =>
    row
      .map((cell, i) => cell.padEnd(widths[i] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
