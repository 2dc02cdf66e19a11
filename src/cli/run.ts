import { loadConfigAside } from '../config/load-aside.js';
import { ConfigError } from '../config/problem.js';
import { Daemon } from '../daemon/daemon.js';
import { createLog } from '../platform/log.js';
import { Failure } from '../platform/failure.js';
import type { ConfigOptions } from './options.js';
import { stopSignal } from './signals.js';

export interface RunOptions extends ConfigOptions {
  readonly logLevel: string;
}

export async function run({ config: file, stateDir, logLevel }: RunOptions): Promise<void> {
  const stopping = stopSignal();
  const log = createLog(logLevel);
  const starting = loadConfigAside(file).then((config) => Daemon.start(config, stateDir, log));

  // Listened for from the first moment, since by default SIGHUP kills.
  process.on('SIGHUP', () => {
    starting
      .then((daemon) => daemon.reload())
      .catch((error: unknown) => {
        // The daemon has logged a refusal itself.
        if (error instanceof ConfigError || error instanceof Failure) return;
        log.error({ err: error }, 'the reload failed');
      });
  });

  const daemon = await starting;
  void stopping.then((signal) => daemon.stop(`stopping on ${signal}`));
  await daemon.stopped;
  log.info('stopped');
  // Lines that a stalled reader never takes must not keep the process.
  setTimeout(() => process.exit(), 1000).unref();
}
