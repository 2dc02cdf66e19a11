/** The process behind `loadConfigAside`. Its argument is the file's name, and its input the file. */
import { once } from 'node:events';
import { takeApart } from './handover.js';
import { loadConfig } from './load.js';
import { ConfigError } from './problem.js';

function send(message: Record<string, unknown>): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}

// A reload signal that is sent by name reaches this process too.
process.on('SIGHUP', () => undefined);

try {
  const { rest, slices } = takeApart(await loadConfig(process.argv[2] ?? '', 0));
  for (const slice of slices) await Promise.all([once(process, 'message'), send({ slice })]);
  await send({ rest });
} catch (error) {
  if (!(error instanceof ConfigError)) throw error;
  await send({ problems: error.problems });
}
