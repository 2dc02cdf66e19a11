import { closeSync, openSync } from 'node:fs';
import { Failure } from './failure.js';
import { systemCall } from './libc.js';

const LOCK_EX = 2;
const LOCK_NB = 4;

/**
 * Takes flock(2) on the folder itself, and returns how to let go; undefined if it is taken.
 * The kernel drops the lock when its process dies, so there is never a stale one. Unlike a process
 * id, it also holds between containers that share a volume.
 */
export function tryLock(folder: string): (() => void) | undefined {
  const descriptor = openSync(folder, 'r');
  const result = systemCall('int flock(int, int)')(descriptor, LOCK_EX | LOCK_NB);
  if (result === 0) return () => closeSync(descriptor);
  closeSync(descriptor);
  if (result === 'EAGAIN' || result === 'EWOULDBLOCK') return undefined;
  throw new Failure(`cannot lock ${folder} (${result}); keep the state on a local file system`);
}
