import { fork } from 'node:child_process';
import { open } from 'node:fs/promises';
import { causeOf, Failure } from '../platform/failure.js';
import type { Config } from './config.js';
import { assemble, type Slice } from './handover.js';
import { ConfigError, wholeFile, type Problem } from './problem.js';
import { unreadable } from './text.js';

/** Slices come first, then the rest of the configuration. */
type Message = { slice: Slice } | { rest: Config } | { problems: readonly Problem[] };

const OUT_OF_MEMORY = "reading the file takes more memory than Node's --max-old-space-size allows";

/**
 * `loadConfig` in a short-lived process, so that the seconds that a large file takes do not hold up
 * the daemon's sessions. A worker thread would do that too, but leaves 15 MB behind.
 */
export async function loadConfigAside(file: string): Promise<Config> {
  // Opened here, since a path such as /dev/stdin would mean something else to the child.
  const handle = await open(file).catch((error: unknown) => {
    throw unreadable(file, error);
  });
  try {
    return await runReader(file, handle.fd);
  } catch (error) {
    if (error instanceof ConfigError) throw error;
    throw new Failure(`the process that reads ${file} failed: ${causeOf(error)}`);
  } finally {
    await handle.close();
  }
}

function runReader(file: string, fd: number): Promise<Config> {
  const child = fork(new URL('./load-worker.js', import.meta.url), [file], {
    execArgv: process.execArgv.filter((flag) => flag.startsWith('--max-old-space-size=')),
    stdio: [fd, 'ignore', 'pipe', 'ipc'],
    serialization: 'advanced',
    // Out of reach of a terminal's Ctrl-C, which is the daemon's to handle.
    detached: true,
  });
  const stop = (): void => void child.kill('SIGKILL');
  process.once('exit', stop);

  return new Promise((resolve, reject) => {
    const slices: Slice[] = [];
    let stderr = '';
    child.once('error', reject).once('spawn', () => {
      child.stderr?.on('data', (chunk: Buffer) => (stderr += chunk.toString()));
    });
    child.on('message', (message: Message) => {
      if ('rest' in message) resolve(assemble(message.rest, slices));
      else if ('problems' in message) reject(new ConfigError(file, message.problems));
      else {
        slices.push(message.slice);
        // The next slice is asked for only now, so the daemon's own work runs between any two.
        child.send('next', () => undefined);
      }
    });
    child.once('close', (code, signal) => {
      process.off('exit', stop);
      if (stderr.includes('out of memory'))
        reject(new ConfigError(file, [wholeFile(OUT_OF_MEMORY)]));
      else
        reject(new Error(stderr.trim() || `it ended with ${signal ?? `status ${String(code)}`}`));
    });
  });
}
