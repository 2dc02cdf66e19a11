/** The BMP side of the daemon: a station and its listener, for as long as the file has one. */
import { listen } from '../platform/listener.js';
import { Station } from '../bmp/station.js';
import type { BmpConfig } from '../config/config.js';
import type { Address } from '../wire/address.js';
import { Listeners, type Staged } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';
import type { LiveSessions, Pipeline } from './pipeline.js';
import { ThrottledLog } from '../platform/throttled-log.js';

export class Follower {
  readonly listeners: Listeners;
  readonly #pipeline: Pipeline;
  readonly #log: ThrottledLog;
  /** Apart, so that a stranger who keeps knocking cannot crowd out the router's own news. */
  readonly #faultLog: ThrottledLog;
  #station: Station | undefined;

  constructor(pipeline: Pipeline, log: Log) {
    this.#pipeline = pipeline;
    this.#log = new ThrottledLog(log);
    this.#faultLog = new ThrottledLog(log, 10);
    this.listeners = new Listeners((endpoint) =>
      listen(endpoint, {
        accept: (socket, from) => this.#station?.accept(socket, from) ?? false,
        error: (error) => this.#faultLog.write('error', {}, error.message),
      }),
    );
  }

  get station(): Station | undefined {
    return this.#station;
  }

  /** `live` is what the pipeline follows once this is committed. */
  async stage(bmp: BmpConfig | undefined): Promise<Staged & { live: LiveSessions | undefined }> {
    const sockets = await this.listeners.stage(bmp ? [bmp.listen] : []);
    const station = bmp && (this.#station ?? this.#newStation(bmp));
    return {
      live: station && {
        sessions: station.sessions,
        isSettled: () => station.feeds.some(({ state }) => state === 'settled'),
      },
      commit: () => {
        sockets.commit();
        if (station !== this.#station) this.#station?.close();
        this.#station = station;
        if (bmp) station?.configure(bmp);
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

  #newStation(bmp: BmpConfig): Station {
    return new Station(bmp, {
      changed: (addresses: Iterable<Address>) => this.#pipeline.refresh(addresses),
      settled: () => this.#pipeline.sessionsSettled(),
      notice: (level, message) => this.#log.write(level, {}, message),
      fault: (message) => this.#faultLog.write('warn', {}, message),
    });
  }
}
