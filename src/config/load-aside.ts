import { Worker } from 'node:worker_threads';
import { errorCode } from '../platform/failure.js';
import type { Config } from './config.js';
import { ConfigError, wholeFile, type Problem } from './problem.js';

export type Outcome = { config: Config } | { problems: readonly Problem[] };

const OUT_OF_MEMORY = "reading the file takes more memory than Node's --max-old-space-size allows";

/**
 * `loadConfig` on a thread of its own. A large file takes seconds and hundreds of megabytes to
 * parse; this way neither the daemon's timers nor its heap feel it.
 */
export function loadConfigAside(file: string): Promise<Config> {
  return new Promise((resolve, reject) => {
    const worker = new Worker(new URL('./load-worker.js', import.meta.url), { workerData: file });
    worker.once('error', (error) => {
      const isTooLarge = errorCode(error) === 'ERR_WORKER_OUT_OF_MEMORY';
      reject(isTooLarge ? new ConfigError(file, [wholeFile(OUT_OF_MEMORY)]) : error);
    });
    worker.once('message', (outcome: Outcome) => {
      if ('config' in outcome) resolve(outcome.config);
      else reject(new ConfigError(file, outcome.problems));
    });
  });
}
