/** What people paste, as bytes. Where it cannot tell data from the rest, it fails and says why. */
import { UsageError } from '../options.js';
import { readDumps } from './dump.js';
import { readArrays, readEscapedString, withoutQuotes } from './literal.js';
import { readLog } from './log.js';
import { tcpPayload } from './packets.js';

/** A line that was copied with its prompt, such as "$ xxd update.bin". */
const SHELL_COMMAND = /^(\w+@\S+ ?)?\$ .*/gm;

export function readPasted(pasted: string): Buffer {
  const text = pasted.replace(SHELL_COMMAND, '');
  // Dumps come first, since their text column may hold anything, quotes and brackets included.
  const blocks =
    readDumps(text) ?? readEscapedString(text) ?? readArrays(text) ?? readHex(withoutQuotes(text));
  const bytes = tcpPayload(blocks) ?? Buffer.concat(blocks);
  if (bytes.length === 0) throw new UsageError('there is no hex to decode');
  return bytes;
}

function readHex(text: string): Buffer[] {
  const digits = text
    .split(/[\s:,]+|(?<=\b[\da-f]{2})-(?=[\da-f]{2}\b)/i)
    .map((word) => word.replace(/^0x(.)$/i, '0$1').replace(/0x/gi, ''))
    .join('');
  const stray = /[^\da-f]/iu.exec(digits)?.[0];
  // A time of day is made of digits and colons too.
  const hasTime = /(^|\s)\d\d:\d\d:\d\d\s/.test(text);
  const logged = stray !== undefined || hasTime ? readLog(text) : undefined;
  if (logged) return logged;
  if (stray !== undefined) throw new UsageError(`${JSON.stringify(stray)} is not a hex digit`);
  if (digits.length % 2 === 1) throw new UsageError('the hex has an odd number of digits');
  return [Buffer.from(digits, 'hex')];
}
