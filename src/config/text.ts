/** A file's bytes as text, however an editor saved it. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { causeOf, errorCode } from '../platform/failure.js';
import { LIMITS } from './limits.js';
import { ConfigError, wholeFile } from './problem.js';
import { BadValue } from './values.js';

/** The configuration itself. It may be a pipe. */
export function readText(file: string, from: string | number): string {
  try {
    const bytes = readAndClose(
      typeof from === 'number' ? from : openSync(from, 'r'),
      LIMITS.fileBytes + 1,
    );
    if (bytes.length <= LIMITS.fileBytes) return decode(bytes);
    throw new BadValue(`the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`);
  } catch (error) {
    throw unreadable(file, error);
  }
}

export function unreadable(file: string, error: unknown): ConfigError {
  // A folder is what Docker leaves when the file to mount did not exist.
  const cause = errorCode(error) === 'EISDIR' ? 'it is a folder' : causeOf(error);
  const message = error instanceof BadValue ? error.message : `cannot read the file: ${cause}`;
  return new ConfigError(file, [wholeFile(message)]);
}

/**
 * The start of a file that the configuration names. An error says `what` the file holds, and never
 * repeats the path, which may be a misplaced password.
 */
export function readNamedFile(
  path: string,
  configFile: string,
  what: string,
  most: number,
): Buffer {
  try {
    // A pipe must not hold up a reload, and could not be read again by the next.
    const fd = openSync(
      resolve(dirname(configFile), path),
      constants.O_RDONLY | constants.O_NONBLOCK,
    );
    if (fstatSync(fd).isFile()) return readAndClose(fd, most);
    closeSync(fd);
  } catch (error) {
    const cause = errorCode(error)?.startsWith('ERR_') ? 'this is not a path' : causeOf(error);
    const hint = isAbsolute(path) ? '' : "; a relative path starts at this file's folder";
    throw new BadValue(`cannot read ${what}: ${cause}${hint}`);
  }
  throw new BadValue(`cannot read ${what}: not a regular file`);
}

/** In pieces, because a pipe or a device has no size to ask for. */
function readAndClose(fd: number, most: number): Buffer {
  try {
    const pieces = [];
    const piece = Buffer.alloc(Math.min(most, 65_536));
    for (let total = 0, length = 1; total < most && length > 0; total += length) {
      length = readSync(fd, piece);
      pieces.push(Buffer.from(piece.subarray(0, length)));
    }
    return Buffer.concat(pieces).subarray(0, most);
  } finally {
    closeSync(fd);
  }
}

/** The text, with no byte order mark, and with LF for every line end. */
export function decode(bytes: Buffer): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0'))
    throw new BadValue('this is not text in UTF-8 or UTF-16; save it as UTF-8');
  return text.replace(/\r\n?/g, '\n');
}

/** YAML 1.2 section 5.2: a byte order mark, or else the zero half of a first ASCII character. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
