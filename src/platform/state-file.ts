/**
 * A JSON file that is never half-written and never misread. It carries its format's version, and
 * a checksum, because a flipped digit would still be good JSON.
 */
import { createHash } from 'node:crypto';
import { readFile, readlink } from 'node:fs/promises';
import { replaceFile } from './durable-file.js';
import { causeOf, errorCode, Failure } from './failure.js';

export interface StateFormat<T> {
  /** Such as "the label store". */
  readonly title: string;
  readonly version: number;
  /** How to recover from damage. */
  readonly recovery: string;
  /** Throws `Damaged`. */
  read(data: unknown): T;
}

export class Damaged extends Error {}

const checksum = (json: string): string => createHash('sha256').update(json).digest('hex');

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Undefined if there is no such file. */
export async function readState<T>(path: string, format: StateFormat<T>): Promise<T | undefined> {
  let text;
  try {
    text = await readFile(path, 'utf8');
  } catch (error) {
    const cannotRead = `cannot read ${format.title} ${path}`;
    if (errorCode(error) !== 'ENOENT') throw new Failure(`${cannotRead}: ${causeOf(error)}`);
    // A link into a volume that is not mounted must not pass for a first start.
    const target = await readlink(path).catch(() => undefined);
    if (target === undefined) return undefined;
    throw new Failure(`${cannotRead}: it is a link to ${target}, which is missing`);
  }
  try {
    return format.read(unwrap(path, text, format));
  } catch (error) {
    if (!(error instanceof Damaged || error instanceof SyntaxError)) throw error;
    const what = error instanceof Damaged ? error.message : 'it is cut short or is not JSON';
    throw new Failure(
      `${format.title} ${path} is damaged: ${what}. It was left as it is. ${format.recovery}`,
    );
  }
}

function unwrap(path: string, text: string, format: StateFormat<unknown>): unknown {
  const file: unknown = JSON.parse(text);
  if (!isRecord(file) || typeof file.version !== 'number') throw new Damaged('it has no version');
  if (file.version > format.version) {
    throw new Failure(
      `${format.title} ${path} has format version ${file.version}, and this eped reads up to ` +
        `${format.version}. It was left as it is. Run the newer eped that wrote it, or restore ` +
        'a backup from before the upgrade.',
    );
  }
  if (file.version !== format.version) throw new Damaged(`there is no version ${file.version}`);
  if (file.sha256 !== checksum(JSON.stringify(file.data ?? null))) {
    throw new Damaged('its checksum does not match');
  }
  return file.data;
}

export async function writeState(path: string, version: number, data: object): Promise<void> {
  const json = JSON.stringify(data);
  await replaceFile(path, `{"version":${version},"sha256":"${checksum(json)}","data":${json}}\n`);
}
