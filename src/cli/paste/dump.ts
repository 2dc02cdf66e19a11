/**
 * Hex dumps: rows of an offset, some bytes, and perhaps those bytes again as text. That is xxd,
 * hexdump, od, tcpdump and Wireshark. Neither column is found by its position, which pasting
 * spoils. The text must spell the bytes, and the offsets must count them.
 */
import { UsageError } from '../options.js';

interface Row {
  readonly line: number;
  readonly offset: string;
  /** The digits, as they are grouped. A row with none gives the dump's length. */
  readonly groups: readonly string[];
  /** It has a colon after its offset, or a text column. */
  readonly isMarked: boolean;
  readonly hasWideGap: boolean;
  /** What follows the digits, if it is not their text. */
  readonly stray: string | undefined;
  /** A `*` follows: the row repeats up to the next offset. */
  repeats: boolean;
}

const ROW = /^\s*(?:0x)?([\da-f]{4,16}(?=:)|[\da-f]{4,8})(:?)(\s+|$)(.*)/i;
const GROUP = /^(?:0x)?([\da-f]{2,})$/i;
const MOST_GROUPS = 256;
const MOST_REPEATED_OCTETS = 2 ** 20;

/** The bytes of each dump in the text, or undefined if it holds none. Headings are passed over. */
export function readDumps(text: string): Buffer[] | undefined {
  const dumps: Row[][] = [];
  text.split('\n').forEach((line, i) => {
    const last = dumps.at(-1)?.at(-1);
    if (last && line.trim() === '*') last.repeats = true;
    const row = readRow(line.trimEnd(), i + 1);
    if (!row) return;
    if (!last || (/^0+$/.test(row.offset) && row.groups.length > 0)) dumps.push([]);
    dumps.at(-1)?.push(row);
  });
  if (!dumps.some(isDump)) return undefined;

  // Four digits at the start of a line are data, if the offsets above them are longer.
  const offsetWidth = dumps[0]?.[0]?.offset.length ?? 0;
  const rowLines = new Set(
    dumps.flat().flatMap(({ offset, line }) => (offset.length >= offsetWidth ? line : [])),
  );
  const loose = text
    .split('\n')
    .findIndex((line, i) => !rowLines.has(i + 1) && /^\s*[\da-f]{2}[\da-f\s]*$/i.test(line));
  if (loose >= 0) throw new UsageError(`line ${loose + 1} has no offset, and other lines have one`);
  return dumps.map(bytesOf);
}

function readRow(text: string, line: number): Row | undefined {
  const [, offset, colon, gap = '', rest = ''] = ROW.exec(text) ?? [];
  if (offset === undefined) return undefined;
  const words = rest.split(/\s+/).filter(Boolean);
  if (words.length > MOST_GROUPS) return undefined;
  const firstOther = words.findIndex((word) => !GROUP.test(word));
  const digits = words
    .slice(0, firstOther < 0 ? undefined : firstOther)
    .map((word) => word.replace(/^0x/i, ''));
  // Such as a log line that starts with the year.
  if (digits.length === 0 && words.length > 0) return undefined;

  // Text such as "12" looks like one more group, so the shortest reading that it confirms wins.
  const count =
    1 + digits.findIndex((_, i) => spells(words.slice(i + 1).join(''), digits.slice(0, i + 1)));
  return {
    line,
    offset,
    groups: count > 0 ? digits.slice(0, count) : digits,
    isMarked: words.length > 0 && (colon === ':' || count > 0),
    hasWideGap: gap.length > 1,
    stray: count === 0 && firstOther > 0 ? words[firstOther] : undefined,
    repeats: false,
  };
}

/** Whether `text`, which has lost its spaces, is the text column of these digits. */
function spells(text: string, groups: readonly string[]): boolean {
  const digits = groups.join('');
  if (text === '' || text.length > digits.length / 2 + 2) return false;
  const withDots = (line: string): string => line.replace(/[^ -~]/g, '.');
  const letters = withDots(Buffer.from(digits, 'hex').toString('latin1'));
  // Some programs print a space as a dot. hexdump and od put the column between marks.
  return [letters.replaceAll(' ', ''), letters.replaceAll(' ', '.')].some((each) =>
    [each, `|${each}|`, `>${each}<`].includes(withDots(text)),
  );
}

/** Plain hex may also start each line with four digits. */
function isDump(rows: readonly Row[]): boolean {
  const [first, second] = rows;
  if (!first || first.groups.length === 0) return false;
  if (rows.some(({ isMarked }) => isMarked)) return true;
  const startsAtZero = /^0+$/.test(first.offset);
  const widths = new Set(first.groups.map(({ length }) => length));
  const standsOut = widths.size === 1 && !widths.has(first.offset.length);
  if (standsOut && first.hasWideGap) return true;
  if (!second) return standsOut && startsAtZero && first.groups.length <= 16;
  const isRound = (row: Row): boolean => /[08]$/.test(row.offset);
  if (standsOut && (startsAtZero || (isRound(first) && isRound(second)))) return true;
  return startsAtZero && parseInt(second.offset, 16) === first.groups.join('').length / 2;
}

function bytesOf(rows: readonly Row[]): Buffer {
  const damaged = rows.find(({ stray }) => stray !== undefined);
  if (damaged) {
    throw new UsageError(
      `line ${damaged.line}: ${JSON.stringify(damaged.stray)} is neither hex nor the text of that line's bytes`,
    );
  }
  const readGroup = groupReader(rows);
  const contents = rows.map(({ groups }) => Buffer.concat(groups.map(readGroup)));
  // od counts in octal unless it is told otherwise, and the others in hex.
  const readings = [16, 8, 10].map((radix) => assemble(rows, contents, radix));
  const [bytes, ...others] = readings.filter((reading) => typeof reading !== 'number');
  if (!bytes) {
    const line = Math.max(...readings.filter((reading) => typeof reading === 'number'));
    throw new UsageError(
      `the offset on line ${line} does not follow from the bytes before it; is a line missing?`,
    );
  }
  if (others.some((other) => !other.equals(bytes))) {
    throw new UsageError('cannot tell how many lines the * stands for; make the dump with -v');
  }
  return bytes;
}

/** Unless they are asked for bytes, od and hexdump print little-endian words, and od in octal. */
function groupReader(rows: readonly Row[]): (group: string) => Buffer {
  const groups = rows.flatMap((row) => row.groups);
  const isOd =
    rows.every(({ isMarked }) => !isMarked) &&
    (rows[0]?.offset.length === 7 || rows.at(-1)?.groups.length === 0);
  const isOctal = isOd && groups.every((group) => /^([0-3][0-7]{2}|[01][0-7]{5})$/.test(group));
  return (group) => {
    const digits = isOctal
      ? parseInt(group, 8)
          .toString(16)
          .padStart((group.length / 3) * 2, '0')
      : group;
    if (digits.length % 2 === 1) throw new UsageError(`"${group}" is not a whole number of octets`);
    const bytes = Buffer.from(digits, 'hex');
    return isOd ? bytes.reverse() : bytes;
  };
}

/** The bytes, or the number of the first line whose offset is wrong in this radix. */
function assemble(
  rows: readonly Row[],
  contents: readonly Buffer[],
  radix: number,
): Buffer | number {
  const parts: Buffer[] = [];
  let repeated = 0;
  for (const [i, row] of rows.entries()) {
    const [next, bytes = Buffer.alloc(0)] = [rows[i + 1], contents[i]];
    if (!next) return Buffer.concat([...parts, bytes]);
    if (radix < 16 && !(radix === 8 ? /^[0-7]+$/ : /^\d+$/).test(next.offset)) return next.line;
    const length = parseInt(next.offset, radix) - parseInt(row.offset, radix);
    if (row.repeats) repeated += length;
    // The last word is filled with zeros, which the dump's length leaves out.
    const padding = next.groups.length === 0 ? (row.groups[0]?.length ?? 0) / 2 - 1 : 0;
    const fits = row.repeats
      ? length > 0 && repeated <= MOST_REPEATED_OCTETS && length % bytes.length === 0
      : length <= bytes.length && length >= bytes.length - padding;
    if (!fits) return next.line;
    parts.push(Buffer.alloc(length, bytes.length > 0 ? bytes : 0));
  }
  return Buffer.alloc(0);
}
