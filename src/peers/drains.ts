/** The peers that an operator has taken out of service, by `peerKey`. They outlast a restart. */
import { join } from 'node:path';
import { causeOf, Failure } from '../platform/failure.js';
import {
  Damaged,
  isRecord,
  readState,
  writeState,
  type StateFormat,
} from '../platform/state-file.js';

const FORMAT: StateFormat<Set<string>> = {
  title: 'the list of drained peers',
  version: 1,
  recovery: 'Restore it from a backup, or delete it and drain those peers again.',
  read: (data) => {
    const peers: unknown = isRecord(data) && data.peers;
    if (!Array.isArray(peers) || !peers.every((peer) => typeof peer === 'string')) {
      throw new Damaged('it lists no peers');
    }
    return new Set(peers);
  },
};

const pathIn = (stateDir: string): string => join(stateDir, 'drained.json');

export async function loadDrains(stateDir: string): Promise<Set<string>> {
  return (await readState(pathIn(stateDir), FORMAT)) ?? new Set();
}

export async function saveDrains(stateDir: string, drains: ReadonlySet<string>): Promise<void> {
  try {
    await writeState(pathIn(stateDir), FORMAT.version, { peers: [...drains] });
  } catch (error) {
    throw new Failure(
      `done, but a restart would undo it: cannot write ${pathIn(stateDir)}: ${causeOf(error)}`,
    );
  }
}
