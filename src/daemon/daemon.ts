/** The running daemon: it wires the parts to the loop, and starts, reloads and stops them. */
import type { ReloadResult, StatusView } from '../api/index.js';
import type { Station } from '../bmp/station.js';
import type { Config } from '../config/config.js';
import { loadConfigAside } from '../config/load-aside.js';
import { ConfigError } from '../config/problem.js';
import { controlApi } from '../control/handlers.js';
import type { Endpoints, Observer, Running } from '../control/running.js';
import { serveControl } from '../control/server.js';
import type { EventBuffer } from '../events/event-buffer.js';
import type { PeerHistory } from '../events/peer-history.js';
import { Recorder } from '../events/recorder.js';
import { LabelManager, openStores, type LabelPlan, type Stores } from '../labels/label-manager.js';
import type { Dataplane } from '../linux/dataplane.js';
import { isOurs } from '../peers/discovery.js';
import { Drains } from '../peers/drains.js';
import { PeerTable } from '../peers/peer-table.js';
import { steadyNow } from '../platform/clock.js';
import { Failure } from '../platform/failure.js';
import type { Staged } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';
import { claimStateDir } from '../platform/state-dir.js';
import { plural } from '../platform/words.js';
import { effectsOf, snapshotOf } from '../preview/effects.js';
import { LabeledTable } from '../routes/labeled.js';
import { Topology } from '../routes/topology.js';
import { Speaker } from '../speaker/speaker.js';
import { indexRules } from '../steering/rules.js';
import { Steering } from '../steering/steering.js';
import type { Address } from '../wire/address.js';
import { diffConfigs, type ConfigDiff } from './config-diff.js';
import { HttpService } from './http.js';
import { Loop, type Setup } from './loop.js';
import { previewReload, warningsOf } from './reload-preview.js';
import { BmpService, DataplaneService } from './services.js';

/** How many of a file's warnings are logged. `eped check` prints them all. */
const MOST_WARNINGS = 50;
const HOUR_MS = 3_600_000;

export class Daemon implements Running {
  readonly startedAt = Date.now();
  readonly stateDir: string;
  readonly drains: Drains;
  readonly labels: LabelManager;
  readonly topology: Topology;
  readonly labeled = { 4: new LabeledTable(), 6: new LabeledTable() };
  readonly steering: Steering;
  readonly speaker: Speaker;
  readonly observers = new Set<Observer>();
  readonly events: EventBuffer;
  readonly history: PeerHistory;
  lastReload: StatusView['lastReload'] = null;
  readonly #loop: Loop;
  readonly #recorder: Recorder;
  readonly #bmp: BmpService;
  readonly #forwarding: DataplaneService;
  readonly #http: HttpService;
  readonly #log: Log;
  /** Called in reverse when the daemon stops. */
  readonly #cleanups: (() => void)[] = [];
  #absenceTimer: NodeJS.Timeout | undefined;
  /** Reloads, the saving of drains and the stop take turns. */
  #turn: Promise<unknown> = Promise.resolve();
  #stopping: Promise<void> | undefined;
  #onStop: (stopping: Promise<void>) => void = () => undefined;
  /** Resolves once `stop` has been called, by anyone, and is done. */
  readonly stopped = new Promise<void>((resolve) => (this.#onStop = resolve));

  static async start(config: Config, stateDir: string, log: Log): Promise<Daemon> {
    const unlock = await claimStateDir(stateDir);
    const stores = await openStores(stateDir);
    const daemon = new Daemon(config, stateDir, stores, await Drains.load(stateDir), log);
    daemon.#cleanups.push(unlock);
    try {
      await daemon.#inTurn(() => daemon.#start());
    } catch (error) {
      await daemon.stop('the start failed');
      throw error;
    }
    return daemon;
  }

  private constructor(config: Config, stateDir: string, stores: Stores, drains: Drains, log: Log) {
    this.stateDir = stateDir;
    this.drains = drains;
    this.#log = log;
    const recorder = (this.#recorder = new Recorder(drains, log));
    [this.events, this.history] = [recorder.events, recorder.peers.history];
    const mark = (addresses: Iterable<Address>): void => this.#loop.mark(addresses);
    const labels = (this.labels = new LabelManager(stores, config, {
      changed: () => mark(this.topology.waiting),
      trouble: (reason) => {
        if (reason === undefined) log.info('labels can be saved again');
        else log.error({ reason }, `cannot save labels, so new ones are withheld: ${reason}`);
      },
    }));
    const topology = (this.topology = new Topology(config, labels));
    const { labeled } = this;
    const speaker = (this.speaker = new Speaker(
      { linkState: topology.routes, labeled },
      log,
      (consumer, report) => recorder.consumer(consumer, report),
    ));
    const steering = (this.steering = new Steering(config, topology, labeled));
    this.observers.add((changes, moves) => {
      recorder.peers.record(changes, !topology.routes.isComplete);
      for (const move of moves) recorder.moved(move);
    });
    const peers = new PeerTable(config, drains, labels.discoveredPeers(steadyNow()));
    const stages = { labels, topology, labeled, steering, speaker, observers: this.observers };
    this.#loop = new Loop(stages, { config, peers, dataplane: undefined });
    this.#bmp = new BmpService(
      {
        changed: mark,
        ended: (session, reason) => {
          if (isOurs(session, this.config)) recorder.peers.sessionEnded(session, reason);
        },
        notice: (level, message) => recorder.bmp(level, message),
        settled: () => {
          this.#reviewAbsences();
          this.#loop.activate();
        },
        routesChanged: (address, prefixes) => {
          steering.routesChanged(address, prefixes);
          this.#loop.mark();
        },
        routesComplete: () => {
          steering.routesComplete();
          this.#loop.mark();
        },
      },
      log,
    );
    this.#forwarding = new DataplaneService(labels, mark, log);
    this.#http = new HttpService(this, log);
  }

  get config(): Config {
    return this.#loop.setup.config;
  }

  get peers(): PeerTable {
    return this.#loop.setup.peers;
  }

  get dataplane(): Dataplane | undefined {
    return this.#loop.setup.dataplane;
  }

  get station(): Station | undefined {
    return this.#bmp.station;
  }

  get endpoints(): Endpoints {
    const [[bmp], [http]] = [this.#bmp.listeners.endpoints, this.#http.endpoints];
    return { listen: this.speaker.listeners.endpoints, bmp, http };
  }

  /** All or nothing: it throws with the daemon as it was. */
  reload(): Promise<ReloadResult> {
    return this.#inTurn(async () => {
      const time = new Date().toISOString();
      try {
        const config = await loadConfigAside(this.config.file);
        const diff = await diffConfigs(this.config, config);
        const before = snapshotOf(this);
        const applied = await this.#apply(config, diff);
        const result = { ...diff.summary, ...applied, ...(await effectsOf(before, this)) };
        this.lastReload = { time, succeeded: true, error: null };
        this.#recorder.reloaded(result);
        return result;
      } catch (error) {
        if (!(error instanceof ConfigError || error instanceof Failure)) throw error;
        this.lastReload = { time, succeeded: false, error: error.message };
        this.#recorder.reloadRefused(error);
        throw error;
      }
    });
  }

  previewReload(): Promise<ReloadResult> {
    return this.#inTurn(async () => previewReload(this, await loadConfigAside(this.config.file)));
  }

  /** A drain takes effect at once, even during a reload. Only its saving waits its turn. */
  async drainsChanged(addresses: readonly Address[]): Promise<void> {
    // In slices, a drain could steer a prefix to a peer that the next slice drains. A large undrain
    // does go in slices, so that it holds up no withdrawal.
    this.#loop.mark(addresses, { asOne: addresses.some((address) => this.drains.has(address)) });
    await this.#inTurn(() => this.drains.save());
    await this.#loop.settled();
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
      clearInterval(this.#absenceTimer);
      this.#http.close();
      this.#bmp.close();
      this.#loop.stop();
      this.#recorder.peers.close();
      await this.#forwarding.close();
      await this.labels.close();
      for (const cleanup of this.#cleanups.reverse()) cleanup();
    });
  }

  async #start(): Promise<void> {
    const log = this.#log;
    const onBug = (error: unknown): void => log.error({ err: error }, 'the control API failed');
    // A command that comes early waits for the end of this turn, and sees a whole daemon.
    const api = this.#turn.then(() => controlApi(this));
    this.#cleanups.push(await serveControl(this.stateDir, api, onBug));
    await this.#apply(this.config, { addresses: [], bearsOnAll: true });
    const { listen, bmp, http } = this.endpoints;
    const routes = this.topology.routes.size;
    const message = [
      `started with ${plural(routes, 'route')}`,
      ...listen.map((endpoint) => `BGP on ${endpoint}`),
      ...(bmp === undefined ? [] : [`BMP on ${bmp}`]),
      ...(http === undefined ? [] : [`HTTP on ${http}`]),
    ];
    log.info({ listen, bmp, http, routes }, message.join(', '));
  }

  async #apply(
    config: Config,
    { addresses, bearsOnAll }: Omit<ConfigDiff, 'summary'>,
  ): Promise<Pick<ReloadResult, 'consumers' | 'routes' | 'warnings' | 'releasedLabels'>> {
    const rules = await indexRules(config, this.steering.rules);
    await this.labels.prepare(config, this.peers.discovery.all);
    const { changes } = this.topology.routes;
    const before = { ...changes };
    const { plan, ...planned } = await this.#stage(config, (setup, plan) => {
      const planned = { consumers: this.speaker.preview(config), releasedLabels: plan.released() };
      plan.adopt();
      const preserved = this.labels.wasPreserved && (setup.dataplane?.wasPreserved ?? true);
      this.#loop.configure(setup, addresses, bearsOnAll);
      this.steering.configure(config, rules, this.station?.routes);
      this.speaker.configure(config, preserved);
      return { plan, ...planned };
    });
    this.#scheduleAbsenceReviews();
    const warnings = warningsOf(config, plan);
    if (this.#bmp.askedForDump)
      warnings.unshift(
        'eped closed the BMP connection, so that the router connects again and dumps its routes',
      );
    for (const warning of warnings.slice(0, MOST_WARNINGS)) this.#log.warn(warning);
    if (warnings.length > MOST_WARNINGS)
      this.#log.warn(`${warnings.length - MOST_WARNINGS} more warnings; eped check lists them`);
    await this.#loop.settled();
    const routes = {
      announced: changes.announced - before.announced,
      withdrawn: changes.withdrawn - before.withdrawn,
    };
    return { ...planned, routes, warnings };
  }

  /** Does whatever can fail. If nothing does, commits it all, and calls `adopt`, in one turn. */
  async #stage<T>(config: Config, adopt: (setup: Setup, plan: LabelPlan) => T): Promise<T> {
    const staged: Staged[] = [];
    const stage = async <S extends Staged>(change: Promise<S>): Promise<S> => {
      staged.push(await change);
      return change;
    };
    let setup, plan;
    try {
      const { dataplane } = await stage(this.#forwarding.stage(config));
      await stage(this.#http.stage(config));
      // These two come last: from here to the commit, no connection can arrive and be turned away.
      await stage(this.speaker.stage(config));
      const { station } = await stage(this.#bmp.stage(config));
      if (this.#stopping) throw new Failure('the daemon is stopping');
      const peers = new PeerTable(config, this.drains, this.peers.discovery.all, station?.sessions);
      setup = { config, peers, dataplane };
      plan = this.labels.plan(config, peers.discovery.takeChanged() ?? peers.discovery.all);
    } catch (error) {
      for (const change of staged) change.abort();
      throw error;
    }
    for (const change of staged) change.commit();
    return adopt(setup, plan);
  }

  #scheduleAbsenceReviews(): void {
    clearInterval(this.#absenceTimer);
    const { bmp } = this.config;
    if (!bmp || bmp.discover.length === 0) return;
    const period = Math.min(HOUR_MS, Math.max(bmp.keepAbsentMs / 10, 250));
    this.#absenceTimer = setInterval(() => this.#reviewAbsences(), period);
  }

  /** Until the router has listed its sessions, an absence is only a guess. */
  #reviewAbsences(): void {
    if (!this.station?.hasListed) return;
    const expired = this.peers.discovery.reviewAbsences(steadyNow());
    this.#loop.mark(expired.map(({ address }) => address));
    // A session that met bmp.max-discovered may fit now.
    if (expired.length > 0) this.#loop.mark(this.station.sessions.addresses());
  }

  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(task);
    this.#turn = result.catch(() => undefined);
    return result;
  }
}
