import { loadConfigAside } from '../config/load-aside.js';
import { ConfigError } from '../config/problem.js';
import { LogOutput } from '../platform/log-output.js';
import { preferLittleMemory, releaseFreedMemory } from '../platform/memory.js';
import { createLog } from '../platform/log.js';
import { Failure } from '../platform/failure.js';
import type { ConfigOptions } from './options.js';
import { stopSignal } from './signals.js';

export interface RunOptions extends ConfigOptions {
  readonly logLevel: string;
}

export async function run({ config: file, stateDir, logLevel }: RunOptions): Promise<void> {
  preferLittleMemory();
  const stopping = stopSignal();
  const output = new LogOutput();
  const log = createLog(logLevel, output);
  // The daemon's code loads while the file is being read.
  const starting = Promise.all([loadConfigAside(file), import('../daemon/daemon.js')]).then(
    ([config, { Daemon }]) => Daemon.start(config, stateDir, log),
  );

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
  releaseFreedMemory();
  void stopping.then((signal) => daemon.stop(`stopping on ${signal}`));
  await daemon.stopped;
  log.info('stopped');
  output.exitSoon();
}
