/** The thread behind `loadConfigAside`. */
import { parentPort, workerData } from 'node:worker_threads';
import type { Outcome } from './load-aside.js';
import { loadConfig } from './load.js';
import { ConfigError } from './problem.js';

const outcome = await loadConfig(String(workerData)).then(
  (config): Outcome => ({ config }),
  (error: unknown): Outcome => {
    if (error instanceof ConfigError) return { problems: error.problems };
    throw error;
  },
);
parentPort?.postMessage(outcome);
