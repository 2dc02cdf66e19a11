/** The two parts that run only while the file asks for them: the BMP station, and the data plane. */
import { Station, type StationEvents, type StationSettings } from '../bmp/station.js';
import type { Config } from '../config/config.js';
import type { LabelManager } from '../labels/label-manager.js';
import type { Dataplane } from '../linux/dataplane.js';
import { listen } from '../platform/listener.js';
import { Listeners, type Staged } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';
import { ThrottledLog } from '../platform/throttled-log.js';
import type { Address } from '../wire/address.js';

type Inputs = Omit<StationEvents, 'fault'>;

export class BmpService {
  readonly listeners: Listeners;
  readonly #events: StationEvents;
  #station: Station | undefined;
  /** The last commit closed the router's connections, so that it dumps its routes again. */
  askedForDump = false;

  constructor(inputs: Inputs, log: Log) {
    // Apart, so that a stranger who keeps connecting cannot crowd out the router's own news.
    const [notices, faults] = [new ThrottledLog(log), new ThrottledLog(log, 10)];
    this.#events = {
      ...inputs,
      notice: (level, message) => {
        notices.write(level, {}, message);
        inputs.notice(level, message);
      },
      fault: (message) => faults.write('warn', {}, message),
    };
    this.listeners = new Listeners((endpoint) =>
      listen(endpoint, {
        accept: (socket, from) => this.#station?.accept(socket, from) ?? false,
        error: (error) => faults.write('error', {}, error.message),
      }),
    );
  }

  get station(): Station | undefined {
    return this.#station;
  }

  async stage({
    bmp,
    router,
    speaker,
    dataplane,
  }: Config): Promise<Staged & { station: Station | undefined }> {
    const sockets = await this.listeners.stage(bmp ? [bmp.listen] : []);
    const settings: StationSettings | undefined = bmp && {
      ...bmp,
      routerId: router.routerId,
      routerAs: router.asn,
      distrustsEmptyList: speaker.restartTime !== undefined || dataplane.driver !== 'none',
    };
    const station = settings && (this.#station ?? new Station(settings, this.#events));
    return {
      station,
      commit: () => {
        sockets.commit();
        if (station !== this.#station) this.#station?.close();
        this.#station = station;
        this.askedForDump = (settings && station?.configure(settings)) ?? false;
      },
      abort: () => {
        sockets.abort();
        if (station !== this.#station) station?.close();
      },
    };
  }

  close(): void {
    this.listeners.close();
    this.#station?.close();
  }
}

export class DataplaneService {
  readonly #sids: LabelManager;
  readonly #changed: (addresses: readonly Address[]) => void;
  readonly #log: ThrottledLog;
  #dataplane: Dataplane | undefined;

  constructor(sids: LabelManager, changed: (addresses: readonly Address[]) => void, log: Log) {
    this.#sids = sids;
    this.#changed = changed;
    this.#log = new ThrottledLog(log);
  }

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
        const message =
          'the forwarding entries stay as they are; eped clear forwarding removes them';
        this.#log.write('warn', {}, message);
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
    return Dataplane.open(config, this.#sids, {
      changed: this.#changed,
      notice: (level, message) => this.#log.write(level, {}, message),
    });
  }
}
