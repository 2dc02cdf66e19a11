import { closeSync, openSync } from 'node:fs';
import { resolve } from 'node:path';

const NAME = 'control.sock';
/** The size of sun_path, less its terminator. */
const LONGEST_PATH = 103;

export function socketPath(stateDir: string): string {
  return resolve(stateDir, NAME);
}

/** A path that bind and connect can take. Node would cut a longer one short without a word. */
export function shortSocketPath(stateDir: string): { path: string; release: () => void } {
  const path = socketPath(stateDir);
  if (Buffer.byteLength(path) <= LONGEST_PATH) return { path, release: () => undefined };
  const folder = openSync(stateDir, 'r');
  return { path: `/proc/self/fd/${folder}/${NAME}`, release: () => closeSync(folder) };
}
