/** TCP MD5 keys. No message here holds any part of one, nor of a path, which may be one misplaced. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { causeOf, errorCode } from '../platform/failure.js';
import { LIMITS } from './limits.js';
import { BadValue } from './values.js';

const [CR, LF] = [0x0d, 0x0a];

export function password(text: string): Uint8Array {
  if (text.includes('\ufffd'))
    throw new BadValue('this is not valid UTF-8; save the file as UTF-8');
  return checked(new TextEncoder().encode(text));
}

/** The file's octets, less the line end that an editor or `echo` leaves. */
export function readPassword(path: string, configFile: string): Uint8Array {
  let octets;
  try {
    octets = readHead(resolve(dirname(configFile), path), LIMITS.passwordOctets + 3);
  } catch (error) {
    if (error instanceof BadValue) throw error;
    const cause = errorCode(error)?.startsWith('ERR_') ? 'this is not a path' : causeOf(error);
    const hint = isAbsolute(path) ? '' : "; a relative path starts at this file's folder";
    throw new BadValue(`cannot read the password: ${cause}${hint}`);
  }
  const lineEnd = octets.at(-1) !== LF ? 0 : octets.at(-2) === CR ? 2 : 1;
  return checked(octets.slice(0, octets.length - lineEnd));
}

function readHead(path: string, most: number): Uint8Array {
  // A pipe must not hold up a reload, and could not be read again by the next.
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    if (!fstatSync(fd).isFile()) throw new BadValue('cannot read the password: not a regular file');
    const octets = new Uint8Array(most);
    return octets.subarray(0, readSync(fd, octets));
  } finally {
    closeSync(fd);
  }
}

function checked(key: Uint8Array): Uint8Array {
  if (key.length === 0) throw new BadValue('the password is empty');
  if (key.length > LIMITS.passwordOctets) {
    throw new BadValue(`the password is longer than the limit of ${LIMITS.passwordOctets} octets`);
  }
  if (key.includes(LF) || key.includes(CR)) throw new BadValue('the password must be one line');
  return key;
}
