/**
 * Aligned columns. In a pipe, or with `--wide`, each row is one whole line. On a terminal that is too
 * narrow for that, a table gives way in this order:
 *
 * 1. A sentence in the last column, such as a reason, moves to a line of its own under its row.
 * 2. Long names are shortened.
 * 3. Columns are left out, and a last line names them.
 * 4. Names are shortened further, and then the widest columns wrap. An address or label is never cut.
 */
import { printable } from '../../platform/terminal.js';
import { markState, screenWidth } from './screen.js';
import { pad, shorten, widthOf, wrap } from './text.js';

export type Cell = string | number | null | undefined;

/** A cell of a row that only continues the one above. */
export const BLANK = ' ';

export interface TableOptions {
  /** The columns that may be left out, least useful first. By default, those on the right. */
  readonly optional?: readonly string[];
}

interface Column {
  readonly title: string;
  /** The title, and then each row's text. */
  readonly cells: readonly string[];
  width: number;
}

const GAP = '  ';
const NOTE_INDENT = '    ';
const NAME_COLUMNS = ['NAME', 'SETS'];
const NAME_WIDTH = { usual: 16, least: 12 };
/** A cell that is longer than a value, and has a word with more after it. */
const SENTENCE = /^(?=.{13})(.* )?\p{L}{3,}[:;]? /u;

/** An absent value is a dash; a column that has none at all is left out. */
export function table(
  header: readonly string[],
  rows: readonly (readonly Cell[])[],
  { optional = header.slice(3, -1).reverse() }: TableOptions = {},
): string[] {
  const isAbsent = (cell: Cell): boolean => cell === null || cell === undefined || cell === '';
  const columns = header.flatMap((title, i) => {
    const cells = rows.map((row) => row[i]);
    if (rows.length > 0 && cells.every((cell) => isAbsent(cell) || cell === BLANK)) return [];
    return column(title, [title, ...cells.map((c) => (isAbsent(c) ? '-' : printable(String(c))))]);
  });
  const screen = screenWidth();
  if (totalWidth(columns) > screen) return fitted(columns, optional, screen);
  return (columns[0]?.cells ?? []).flatMap((_, row) => rowLines(columns, row));
}

function column(title: string, cells: readonly string[]): Column {
  return { title, cells, width: cells.reduce((most, cell) => Math.max(most, widthOf(cell)), 0) };
}

function totalWidth(columns: readonly Column[]): number {
  return columns.reduce((sum, { width }) => sum + width + GAP.length, -GAP.length);
}

function rowLines(columns: readonly Column[], row: number): string[] {
  const parts = columns.map(({ title, cells, width }) => {
    const cell = cells[row] ?? '';
    const isState = title === 'STATE' && row > 0;
    const lines = NAME_COLUMNS.includes(title) ? [shorten(cell, width)] : wrap(cell, width);
    const draw = (line: string, i: number): string =>
      isState && i === 0 && line !== BLANK
        ? markState(line) + pad('', width - widthOf(line))
        : pad(line, width);
    return { lines: lines.map(draw), width };
  });
  const height = Math.max(...parts.map(({ lines }) => lines.length));
  return Array.from({ length: height }, (_, i) =>
    parts
      .map(({ lines, width }) => lines[i] ?? pad('', width))
      .join(GAP)
      .trimEnd(),
  );
}

function fitted(all: readonly Column[], optional: readonly string[], screen: number): string[] {
  const { columns, notes } = withoutSentences(all);
  const names = columns.filter(({ title }) => NAME_COLUMNS.includes(title));
  const fullWidths = names.map(({ width }) => width);
  for (const name of names) name.width = Math.min(name.width, NAME_WIDTH.usual);

  const shown = chooseColumns(columns, optional, screen);
  const spare = (): number => screen - totalWidth(shown);
  names.forEach((name, i) => {
    const full = fullWidths[i] ?? 0;
    name.width = Math.min(full, Math.max(NAME_WIDTH.least, name.width + spare()));
  });
  while (spare() < 0) {
    const widest = shown.reduce((a, b) => (b.width > a.width ? b : a));
    if (widest.width <= 2) break;
    widest.width--;
  }

  const hidden = columns.filter((each) => !shown.includes(each)).map(({ title }) => title);
  const isShortened = names.some(({ width }, i) => width < (fullWidths[i] ?? 0));
  const missing = hidden.length > 0 ? hidden.join(', ') : isShortened ? 'whole names' : undefined;
  const noteLines = (note: string | undefined): string[] =>
    note ? wrap(note, Math.max(2, screen - NOTE_INDENT.length)).map((l) => NOTE_INDENT + l) : [];
  return [
    ...(all[0]?.cells ?? []).flatMap((_, row) => [
      ...rowLines(shown, row),
      ...noteLines(notes[row]),
    ]),
    ...(missing === undefined ? [] : wrap(`(--wide also shows ${missing})`, screen)),
  ];
}

/** Of "withheld: its session is down", the state stays in its column and the reason is a note. */
function withoutSentences(all: readonly Column[]): { columns: Column[]; notes: string[] } {
  const [last, others] = [all.at(-1), all.slice(0, -1)];
  const hasSentences = last?.cells.some((cell) => SENTENCE.test(cell));
  if (!last || !hasSentences || others.length === 0) return { columns: [...all], notes: [] };
  if (last.title !== 'STATE') {
    const label = last.title.toLowerCase().replaceAll('-', ' ');
    const isEmpty = (cell: string, row: number): boolean =>
      row === 0 || ['-', BLANK].includes(cell);
    const notes = last.cells.map((cell, row) => (isEmpty(cell, row) ? '' : `${label}: ${cell}`));
    return { columns: others, notes };
  }
  const split = last.cells.map((cell) => /^(.+?)(?:[:;] | (?=until ))(.*)/.exec(cell));
  const states = last.cells.map((cell, row) => split[row]?.[1] ?? cell);
  return {
    columns: [...others, column(last.title, states)],
    notes: split.map((match) => match?.[2] ?? ''),
  };
}

/** Those that are not optional, and then each optional one that there is room for. */
function chooseColumns(
  columns: readonly Column[],
  optional: readonly string[],
  screen: number,
): Column[] {
  const chosen = columns.filter(({ title }) => !optional.includes(title));
  for (const title of optional.toReversed()) {
    const next = columns.filter((each) => each.title === title);
    if (totalWidth([...chosen, ...next]) <= screen) chosen.push(...next);
  }
  return columns.filter((each) => chosen.includes(each));
}
