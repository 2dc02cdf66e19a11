/** TCP MD5 keys. No message here holds any part of one, nor of a path, which may be one misplaced. */
import { LIMITS } from './limits.js';
import { readNamedFile } from './text.js';
import { BadValue } from './values.js';

const [CR, LF] = [0x0d, 0x0a];

export function password(text: string): Uint8Array {
  if (text.includes('\ufffd'))
    throw new BadValue('this is not valid UTF-8; save the file as UTF-8');
  return checked(new TextEncoder().encode(text));
}

/** The file's octets, less the line end that an editor or `echo` leaves. */
export function readPassword(path: string, configFile: string): Uint8Array {
  const octets = readNamedFile(path, configFile, 'the password', LIMITS.passwordOctets + 3);
  const lineEnd = octets.at(-1) !== LF ? 0 : octets.at(-2) === CR ? 2 : 1;
  return checked(Uint8Array.from(octets.subarray(0, octets.length - lineEnd)));
}

function checked(key: Uint8Array): Uint8Array {
  if (key.length === 0) throw new BadValue('the password is empty');
  if (key.length > LIMITS.passwordOctets) {
    throw new BadValue(`the password is longer than the limit of ${LIMITS.passwordOctets} octets`);
  }
  if (key.includes(LF) || key.includes(CR)) throw new BadValue('the password must be one line');
  return key;
}
