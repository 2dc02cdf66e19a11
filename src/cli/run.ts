import { loadConfigAside } from '../config/load-aside.js';
import { startDaemon } from '../daemon/daemon.js';
import { createLog } from '../daemon/log.js';
import type { ConfigOptions } from './options.js';
import { stopSignal } from './signals.js';

export interface RunOptions extends ConfigOptions {
  readonly logLevel: string;
}

export async function run({ config: file, stateDir, logLevel }: RunOptions): Promise<void> {
  const stopping = stopSignal();
  const log = createLog(logLevel);
  const daemon = await startDaemon(await loadConfigAside(file), stateDir, log);
  await daemon.stop(`stopping on ${await stopping}`);
  log.info('stopped');
}
