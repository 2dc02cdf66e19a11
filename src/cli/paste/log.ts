/**
 * Messages in a router's log or debug output, where each line's hex follows a time and other words.
 * A message starts at its marker, and must end where a line does, at the length that it states.
 */
import { UsageError } from '../options.js';

const MARKER = 'f'.repeat(32);
const LENGTH_END = MARKER.length + 4;

/** Undefined if the text has no marker. */
export function readLog(text: string): Buffer[] | undefined {
  const messages: Buffer[] = [];
  let digits = '';
  let start = { line: 0, groupWidth: 0 };
  const broken = (): UsageError =>
    new UsageError(
      `the message on line ${start.line} is not as long as it says; paste only its hex, and all of it`,
    );

  for (const [i, line] of text.split('\n').entries()) {
    let groups = trailingHex(line);
    if (digits === '') {
      const first = groups.findIndex((group) => /^ff/i.test(group));
      groups = first < 0 ? [] : groups.slice(first);
      // Some routers break the line inside the marker.
      if (!/^f{8}/i.test(groups.join(''))) continue;
      start = { line: i + 1, groupWidth: groups[0]?.length ?? 0 };
    } else if (!/^[\da-f\s]*$/i.test(line)) {
      // A number among the words, such as a length, has another width than the message's groups.
      const odd = groups.slice(0, -1).findLastIndex(({ length }) => length !== start.groupWidth);
      groups = groups.slice(odd + 1);
      if (groups.some(({ length }) => length % 2 === 1 || length > start.groupWidth)) continue;
    }
    digits += groups.join('').toLowerCase();

    while (digits.length >= LENGTH_END) {
      const length = 2 * parseInt(digits.slice(MARKER.length, LENGTH_END), 16);
      if (!digits.startsWith(MARKER) || length < LENGTH_END) throw broken();
      if (digits.length < length) break;
      messages.push(Buffer.from(digits.slice(0, length), 'hex'));
      digits = digits.slice(length);
    }
    if (!MARKER.startsWith(digits.slice(0, MARKER.length))) throw broken();
  }
  if (digits.length >= MARKER.length || (digits !== '' && messages.length > 0)) throw broken();
  return messages.length > 0 ? messages : readCountedHex(text);
}

function trailingHex(line: string): string[] {
  const words = line.trim().split(/[\s=]+/);
  return words.slice(words.findLastIndex((word) => !/^[\da-f]+$/i.test(word)) + 1);
}

/** ExaBGP logs an UPDATE without its header, after its length: "parsing UPDATE (  33) 0000 0019". */
function readCountedHex(text: string): Buffer[] | undefined {
  const [only, ...more] = text.matchAll(/\( *(\d+)\)([\da-f ]+)\r?$/gim);
  const bytes = Buffer.from(only?.[2]?.replaceAll(' ', '') ?? '', 'hex');
  return more.length === 0 && bytes.length === Number(only?.[1]) ? [bytes] : undefined;
}
