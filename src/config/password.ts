/** TCP MD5 keys. No message here holds any part of one, nor of a path, which may be one misplaced. */
import type { Findings } from './findings.js';
import { LIMITS } from './limits.js';
import type { Path } from './problem.js';
import { readNamedFile } from './text.js';
import { BadValue } from './values.js';

const [CR, LF] = [0x0d, 0x0a];

interface Keys {
  readonly password?: Uint8Array;
  readonly 'password-file'?: string;
  readonly 'password-env'?: string;
}

export function resolvePassword(
  consumer: Keys,
  path: Path,
  configFile: string,
  findings: Findings,
): Uint8Array | undefined {
  const given = (['password', 'password-file', 'password-env'] as const).filter(
    (key) => consumer[key] !== undefined,
  );
  const { 'password-file': file, 'password-env': variable } = consumer;
  try {
    if (given.length > 1)
      throw new BadValue(`give either ${given.slice(-2).join(' or ')}, not both`);
    if (file !== undefined) return readPassword(file, configFile);
    if (variable === undefined) return consumer.password;
    const text = Object.hasOwn(process.env, variable) ? process.env[variable] : undefined;
    if (text !== undefined) return password(text);
    throw new BadValue(
      'this variable is not set; a running daemon sees only those that it started with',
    );
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    findings.error([...path, ...given.slice(-1)], error.message);
    return undefined;
  }
}

export function variableName(text: string): string {
  if (/^[a-z_]\w*$/i.test(text)) return text;
  throw new BadValue("write the variable's name alone, such as BGP_KEY, with no $ or braces");
}

export function password(text: string): Uint8Array {
  if (text.includes('\ufffd'))
    throw new BadValue('this is not valid UTF-8; save the file as UTF-8');
  return checked(new TextEncoder().encode(text));
}

/** The file's octets, less the line end that an editor or `echo` leaves. */
function readPassword(path: string, configFile: string): Uint8Array {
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
