/** The running daemon: the only place that knows every part. */
import { bind } from '../platform/listener.js';
import type { Config } from '../config/config.js';
import { loadConfigAside } from '../config/load-aside.js';
import { ConfigError } from '../config/problem.js';
import type { ReloadResult, StatusView } from '../api/index.js';
import { serveControl } from '../control/server.js';
import { Failure } from '../platform/failure.js';
import { controlApi, snapshot } from '../control/handlers.js';
import { diffConfigs } from './config-diff.js';
import { loadDrains, saveDrains } from '../peers/drains.js';
import { Driver } from './driver.js';
import { Follower } from './follower.js';
import { Listeners, type Staged } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';
import { Pipeline } from './pipeline.js';
import { openBooks } from '../labels/label-manager.js';
import { Speaker } from '../speaker/speaker.js';
import { claimStateDir } from '../platform/state-dir.js';
import { problemsOf } from '../control/views/status.js';

/** How many of a file's warnings are logged. `eped check` prints them all. */
const MOST_WARNINGS = 50;

export class Daemon {
  readonly startedAt = Date.now();
  readonly stateDir: string;
  readonly speaker: Speaker;
  readonly pipeline: Pipeline;
  readonly follower: Follower;
  readonly driver: Driver;
  readonly monitor: Listeners;
  readonly #drains: Set<string>;
  readonly #log: Log;
  /** Undone in reverse when the daemon stops. */
  readonly #held: (() => void)[] = [];
  #config: Config;
  #lastReload: StatusView['lastReload'] = null;
  /** Reloads, drains and the stop take turns. */
  #turn: Promise<unknown> = Promise.resolve();
  #stopping: Promise<void> | undefined;
  #onStop: (stopping: Promise<void>) => void = () => undefined;
  /** Resolves once `stop` has been called, by anyone, and is done. */
  readonly stopped = new Promise<void>((resolve) => (this.#onStop = resolve));

  static async start(config: Config, stateDir: string, log: Log): Promise<Daemon> {
    const unlock = await claimStateDir(stateDir);
    const state = { books: await openBooks(stateDir), drains: await loadDrains(stateDir) };
    const daemon = new Daemon(config, stateDir, state, log);
    daemon.#held.push(unlock);
    try {
      await daemon.#inTurn(() => daemon.#start());
    } catch (error) {
      await daemon.stop('the start failed');
      throw error;
    }
    return daemon;
  }

  private constructor(
    config: Config,
    stateDir: string,
    state: ConstructorParameters<typeof Pipeline>[0] & { drains: Set<string> },
    log: Log,
  ) {
    this.#config = config;
    this.stateDir = stateDir;
    this.#drains = state.drains;
    this.#log = log;
    this.speaker = new Speaker(log);
    this.pipeline = new Pipeline(state, config, this.speaker, log);
    this.follower = new Follower(this.pipeline, log);
    this.driver = new Driver(this.pipeline, log);
    this.monitor = new Listeners(async (endpoint) => {
      const { monitorServer } = await import('../control/monitor.js');
      const server = monitorServer({
        snapshot: () => snapshot(this),
        problems: () => problemsOf(this),
      });
      await bind(server, endpoint);
      return server.on('error', (error) => log.error(error.message));
    });
  }

  get config(): Config {
    return this.#config;
  }

  get lastReload(): StatusView['lastReload'] {
    return this.#lastReload;
  }

  isDrained(key: string): boolean {
    return this.#drains.has(key);
  }

  /** All or nothing: it throws with the daemon as it was. */
  reload(): Promise<ReloadResult> {
    return this.#inTurn(async () => {
      const time = new Date().toISOString();
      try {
        const before = this.#config;
        const applied = await this.#apply(await loadConfigAside(before.file));
        const { announced, withdrawn } = applied.routes;
        this.#lastReload = { time, succeeded: true, error: null };
        this.#log.info(
          applied.routes,
          `reloaded: ${announced} routes announced, ${withdrawn} withdrawn`,
        );
        return { ...diffConfigs(before, this.#config), ...applied };
      } catch (error) {
        if (!(error instanceof ConfigError || error instanceof Failure)) throw error;
        this.#lastReload = { time, succeeded: false, error: error.message };
        for (const line of error.message.split('\n')) this.#log.error(`reload refused: ${line}`);
        throw error;
      }
    });
  }

  /** Takes effect at once, even during a reload, and resolves when it is on disk. */
  async setDrained(
    peers: readonly { key: string; address: string }[],
    drained: boolean,
  ): Promise<void> {
    for (const { key } of peers) {
      if (drained) this.#drains.add(key);
      else this.#drains.delete(key);
    }
    this.pipeline.refresh(peers.map(({ address }) => address));
    await this.#inTurn(() => saveDrains(this.stateDir, this.#drains));
  }

  /** Unless it is `forGood`, consumers that do graceful restart keep the routes. */
  stop(reason: string, { forGood = false } = {}): Promise<void> {
    this.#stopping ??= this.#stop(reason, forGood);
    this.#onStop(this.#stopping);
    return this.#stopping;
  }

  async #stop(reason: string, forGood: boolean): Promise<void> {
    // The Cease does not wait for a reload that is still parsing.
    await this.speaker.stop(reason, forGood);
    await this.#inTurn(async () => {
      this.monitor.close();
      this.follower.close();
      await this.driver.close();
      await this.pipeline.close();
      for (const release of this.#held.reverse()) release();
    });
  }

  async #start(): Promise<void> {
    const log = this.#log;
    const onBug = (error: unknown): void => log.error({ err: error }, 'the control API failed');
    // A command that comes early waits for the end of this turn, and sees a whole daemon.
    const api = this.#turn.then(() => controlApi(this));
    this.#held.push(await serveControl(this.stateDir, api, onBug));
    await this.#apply(this.#config);
    const listen = this.speaker.listeners.endpoints;
    const [bmp] = this.follower.listeners.endpoints;
    const [http] = this.monitor.endpoints;
    const where = [
      ...listen.map((endpoint) => `BGP on ${endpoint}`),
      ...(bmp === undefined ? [] : [`BMP on ${bmp}`]),
      ...(http === undefined ? [] : [`HTTP on ${http}`]),
    ];
    const routes = this.pipeline.topology.routes.size;
    log.info({ listen, bmp, http, routes }, [`started with ${routes} routes`, ...where].join(', '));
  }

  /** Whatever can fail is staged first. Then everything changes in one turn of the event loop. */
  async #apply(config: Config): Promise<Pick<ReloadResult, 'consumers' | 'routes' | 'warnings'>> {
    const staged: Staged[] = [];
    let prepared;
    try {
      const driving = await this.driver.stage(config);
      staged.push(driving);
      staged.push(await this.monitor.stage(config.http ? [config.http] : []));
      // These two come last: from here to the commit, no connection can arrive and be turned away.
      staged.push(await this.speaker.stage(config));
      const following = await this.follower.stage(config.bmp);
      staged.push(following);
      if (this.#stopping) throw new Failure('the daemon is stopping');
      prepared = this.pipeline.prepare(config, following.live, driving.dataplane);
    } catch (error) {
      for (const change of staged) change.abort();
      throw error;
    }

    const { warnings } = prepared;
    for (const warning of warnings.slice(0, MOST_WARNINGS)) this.#log.warn(warning);
    if (warnings.length > MOST_WARNINGS) {
      this.#log.warn(`${warnings.length - MOST_WARNINGS} more warnings; eped check lists them`);
    }
    const before = { ...this.speaker.changes };
    this.#config = config;
    for (const change of staged) change.commit();
    const consumers = this.speaker.configure(config, this.pipeline.topology.routes);
    prepared.commit();
    await this.pipeline.settled();
    const { announced, withdrawn } = this.speaker.changes;
    const routes = {
      announced: announced - before.announced,
      withdrawn: withdrawn - before.withdrawn,
    };
    return { consumers, routes, warnings };
  }

  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(task);
    this.#turn = result.catch(() => undefined);
    return result;
  }
}
