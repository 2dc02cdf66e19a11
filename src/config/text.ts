/** A file's bytes as text, however an editor saved it. */
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { causeOf, errorCode } from '../platform/failure.js';
import { LIMITS } from './limits.js';
import { ConfigError, wholeFile } from './problem.js';

export async function readText(file: string): Promise<string> {
  const refuse = (message: string): ConfigError => new ConfigError(file, [wholeFile(message)]);
  // A stream, because a pipe or a device has no size to ask for.
  const bytes = await buffer(createReadStream(file, { end: LIMITS.fileBytes })).catch(
    (error: unknown) => {
      // A folder is what Docker leaves when the file to mount did not exist.
      const cause = errorCode(error) === 'EISDIR' ? 'it is a folder' : causeOf(error);
      throw refuse(`cannot read the file: ${cause}`);
    },
  );
  if (bytes.length > LIMITS.fileBytes) {
    throw refuse(`the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`);
  }
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) throw refuse('this is not text in UTF-8 or UTF-16; save it as UTF-8');
  return text.replace(/\r\n?/g, '\n');
}

/** YAML 1.2 section 5.2: a byte order mark, or else the zero half of a first ASCII character. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
