/** Which daemons run on this machine, for a command that was given no state folder. */
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { basename, dirname, join, resolve } from 'node:path';
import { errorCode } from '../platform/failure.js';
import { shortSocketPath, socketPath } from './socket.js';

export interface Located {
  /** The state folders that a daemon listens in, whether or not this user may talk to it. */
  readonly running: readonly string[];
  /** The usual folders that this user may not look into, and that show no sign of a daemon. */
  readonly closed: readonly string[];
}

/** Tries the `usual` folders. Others come from the kernel's list of sockets, and are not contacted. */
export async function locateDaemons(usual: readonly string[]): Promise<Located> {
  const listed = listeningFolders();
  const folders = [...new Set(usual.map(canonical))];
  const outcomes = await Promise.all(folders.map(tryConnecting));
  const withOutcome = (wanted: string): string[] =>
    folders.filter((_, i) => outcomes[i] === wanted);
  const denied = withOutcome('EACCES');
  return {
    running: [
      ...withOutcome('connected'),
      ...denied.filter((folder) => listed.includes(folder)),
      ...listed.filter((folder) => !folders.includes(folder) && isStateFolder(folder)),
    ],
    closed: denied.filter((folder) => !listed.includes(folder)),
  };
}

/** One name for a folder, however it was reached. */
export function canonical(folder: string): string {
  try {
    return realpathSync(folder);
  } catch {
    return resolve(folder);
  }
}

async function tryConnecting(folder: string): Promise<string | undefined> {
  let release = (): void => undefined;
  try {
    const short = shortSocketPath(folder);
    release = short.release;
    return await new Promise<string>((resolve, reject) => {
      const socket = connect(short.path).on('error', reject);
      socket.on('connect', () => {
        socket.destroy();
        resolve('connected');
      });
    });
  } catch (error) {
    return errorCode(error);
  } finally {
    release();
  }
}

/** The folders of this network namespace's listening sockets that are named as eped's is. */
function listeningFolders(): string[] {
  let table = '';
  try {
    table = readFileSync('/proc/net/unix', 'utf8');
  } catch {
    // Without /proc, only the usual folders are searched.
  }
  // The fourth field holds the flags, of which 0x10000 is "accepts connections".
  const paths = [...table.matchAll(/^\S+ \S+ \S+ 00010000 \S+ \S+ +\d+ (\/.*)$/gm)].map(
    ([, path = '']) => path,
  );
  const ours = paths.filter((path) => path === socketPath(dirname(path)));
  return [...new Set(ours.map((path) => canonical(dirname(path))))];
}

/** Other programs have a control.sock too, and a container's path means nothing outside it. */
function isStateFolder(folder: string): boolean {
  const hasUsualName = folder.includes('eped') || basename(folder) === '.state';
  try {
    statSync(socketPath(folder));
    return hasUsualName || statSync(join(folder, 'labels.json')).isFile();
  } catch (error) {
    return hasUsualName && errorCode(error) === 'EACCES';
  }
}
