import { makeFolder } from './durable-file.js';
import { causeOf, Failure } from './failure.js';
import { tryLock } from './lock.js';

/** Makes the state folder this daemon's alone, and returns how to give it up. */
export async function claimStateDir(stateDir: string): Promise<() => void> {
  let unlock;
  try {
    await makeFolder(stateDir);
    unlock = tryLock(stateDir);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(
      `cannot use the state folder ${stateDir}: ${causeOf(error)}; choose another with --state-dir`,
    );
  }
  if (unlock) return unlock;
  throw new Failure(
    `another eped is already running on the state folder ${stateDir}; ` +
      'stop it, or give this one its own with --state-dir',
  );
}
