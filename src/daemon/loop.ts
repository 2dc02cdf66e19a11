/**
 * The one way that every change takes.
 *
 * There are five inputs: the file, BMP, the operator's drains, the disk and the kernel. Each only
 * records its fact and marks the peers concerned. `#pass` then takes those peers through the stages,
 * top to bottom. It asks the disk and the kernel for work and never waits for them: when they are
 * done, they mark the peers again.
 */
import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';
import type { Config } from '../config/config.js';
import type { LabelManager } from '../labels/label-manager.js';
import type { Dataplane } from '../linux/dataplane.js';
import type { PeerTable } from '../peers/peer-table.js';
import { updateHostRoute, type LabeledTables } from '../routes/labeled.js';
import type { Observer } from '../control/running.js';
import type { Steering } from '../steering/steering.js';
import type { Topology } from '../routes/topology.js';
import type { Speaker } from '../speaker/speaker.js';
import type { Address } from '../wire/address.js';
import { Marks } from './marks.js';

/** The stages that last as long as the daemon. */
export interface Stages {
  readonly labels: LabelManager;
  readonly topology: Topology;
  readonly labeled: LabeledTables;
  readonly steering: Steering;
  readonly speaker: Speaker;
  /** Told of each pass once its routes are on their way. */
  readonly observers: Iterable<Observer>;
}

/** What a reload replaces. */
export interface Setup {
  readonly config: Config;
  readonly peers: PeerTable;
  readonly dataplane: Dataplane | undefined;
}

/** How long a reload lets steering wait for the disk and the kernel. */
const LONGEST_WAIT_MS = 1000;

export class Loop {
  readonly #stages: Stages;
  readonly #marks = new Marks();
  #setup: Setup;
  #passIsDue = false;
  #backlog: Promise<void> | undefined;
  /** Set once the router's sessions are known. Resolves when the data plane acts on them. */
  #activated: Promise<void> | undefined;
  #reloading: Promise<void> | undefined;
  #isStopped = false;

  constructor(stages: Stages, setup: Setup) {
    this.#stages = stages;
    this.#setup = setup;
  }

  get setup(): Setup {
    return this.#setup;
  }

  /** The peers at these addresses must be worked out again. Marks made together share one pass. */
  mark(addresses: Iterable<Address> = [], { asOne = false } = {}): void {
    this.#marks.add(addresses, asOne);
    if (this.#passIsDue) return;
    this.#passIsDue = true;
    void Promise.resolve().then(() => this.#pass());
  }

  #pass(): void {
    this.#passIsDue = false;
    if (this.#isStopped) return;
    const { labels, topology, labeled, steering, speaker, observers } = this.#stages;
    const { config, peers, dataplane } = this.#setup;

    const marked = peers.resolve(this.#marks.take());
    const discovered = peers.discovery.takeChanged();
    if (discovered) labels.plan(config, discovered).adopt();
    const affected = dataplane?.follow(marked).filter((address) => !marked.has(address)) ?? [];
    const changes = topology.update(marked);
    for (const { address, after } of changes) updateHostRoute(labeled, config, address, after);
    speaker.flush();
    steering.peersChanged(changes);
    const moves = steering.work();
    for (const table of [labeled[4], labeled[6]]) table.isComplete ||= steering.isComplete;
    speaker.flush();
    for (const observe of observers) observe(changes, moves);

    if (affected.length > 0) this.mark(affected);
    if (this.#hasBacklog()) this.#backlog ??= this.#workOffBacklog();
  }

  #hasBacklog(): boolean {
    return this.#marks.hasBacklog || this.#stages.steering.hasWork;
  }

  async #workOffBacklog(): Promise<void> {
    do {
      await nextTurn();
      this.#marks.promoteSlice();
      this.#pass();
    } while (this.#hasBacklog() && !this.#isStopped);
    this.#backlog = undefined;
  }

  /** `changed` has the addresses whose peers differ. With `bearsOnAll`, the others follow them. */
  configure(setup: Setup, changed: readonly Address[], bearsOnAll: boolean): void {
    const { labels, topology } = this.#stages;
    const { config, peers, dataplane } = (this.#setup = setup);
    this.mark(changed);
    if (bearsOnAll) {
      const all = new Set([...changed, ...peers.addresses(), ...topology.byAddress.keys()]);
      topology.configure(config, dataplane ?? labels);
      dataplane?.configure(config);
      // Given only some of a set's members, it would install the set without the others.
      dataplane?.follow(peers.resolve(all));
      this.mark(all);
    }
    if (!config.bmp || this.#activated) this.activate();
    this.#reloading = this.#finishReload();
  }

  /**
   * A reload is worked off over several turns, and no route may be made of half of it. So steering
   * waits for the peers and their labels, and a consumer with a new export filter waits for both.
   */
  async #finishReload(): Promise<void> {
    const { steering, speaker } = this.#stages;
    steering.isPaused = true;
    await this.#after();
    await Promise.race([this.#saved(), pause(LONGEST_WAIT_MS, undefined, { ref: false })]);
    steering.isPaused = false;
    this.mark();
    await this.#after();
    speaker.resume();
  }

  /** The router's sessions are known: the kernel may be changed to fit them, and End-of-RIB follow. */
  activate(): void {
    const { labels, topology, steering } = this.#stages;
    this.#activated = this.#after(() => labels.settled()).then(() =>
      this.#setup.dataplane?.activate(),
    );
    void this.#saved().then(() => {
      topology.routes.isComplete = steering.isActive = true;
      this.mark();
    });
  }

  /** Resolves when no change is still on its way to the route tables. */
  async settled(): Promise<void> {
    await this.#reloading;
    await this.#saved();
  }

  /** Resolves when the disk and the kernel have answered for every change. */
  #saved(): Promise<void> {
    return this.#after(async () => {
      await this.#stages.labels.settled();
      await this.#activated;
      await this.#setup.dataplane?.settled();
    });
  }

  stop(): void {
    this.#isStopped = true;
  }

  /** Waits for the backlog and then for `wait`, and again for as long as either leads to more backlog. */
  async #after(wait?: () => Promise<void>): Promise<void> {
    do {
      await this.#backlog;
      await wait?.();
      if (this.#passIsDue) this.#pass();
    } while (this.#backlog);
  }
}
