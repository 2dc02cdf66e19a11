/** The forwarding side of the daemon: a data plane, for as long as the file has one. */
import type { Config } from '../config/config.js';
import type { Dataplane } from '../linux/dataplane.js';
import type { Staged } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';
import type { Pipeline } from './pipeline.js';
import { ThrottledLog } from '../platform/throttled-log.js';

export class Driver {
  readonly #pipeline: Pipeline;
  readonly #log: ThrottledLog;
  #dataplane: Dataplane | undefined;

  constructor(pipeline: Pipeline, log: Log) {
    this.#pipeline = pipeline;
    this.#log = new ThrottledLog(log);
  }

  get dataplane(): Dataplane | undefined {
    return this.#dataplane;
  }

  /** `dataplane` is what the pipeline installs through once this is committed. */
  async stage(config: Config): Promise<Staged & { dataplane: Dataplane | undefined }> {
    const old = this.#dataplane;
    const dataplane =
      config.dataplane.driver === 'none' ? undefined : (old ?? (await this.#open(config)));
    return {
      dataplane,
      commit: () => {
        this.#dataplane = dataplane;
        if (!old || dataplane) return;
        void old.close();
        this.#log.write(
          'warn',
          {},
          'the forwarding entries stay as they are; eped clear forwarding removes them',
        );
      },
      abort: () => {
        if (dataplane !== old) void dataplane?.close();
      },
    };
  }

  async close(): Promise<void> {
    await this.#dataplane?.close();
  }

  async #open(config: Config): Promise<Dataplane> {
    const { Dataplane } = await import('../linux/dataplane.js');
    return Dataplane.open(config, this.#pipeline.registry, {
      changed: (addresses) => this.#pipeline.refresh(addresses),
      notice: (level, message) => this.#log.write(level, {}, message),
    });
  }
}
