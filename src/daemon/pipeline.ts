/**
 * The one way that every change takes: peerings, labels, the data plane, routes, outboxes. A start, a reload, a
 * Peer Up or Down and a drain differ only in which addresses they make it look at again.
 */
import type { Config } from '../config/config.js';
import { formatProblem } from '../config/problem.js';
import type { Dataplane } from '../linux/dataplane.js';
import { requestsOf, withDiscovered, type Requests } from '../labels/requests.js';
import { Discovery, foundIn } from '../peers/discovery.js';
import type { SidSource } from '../labels/sid-state.js';
import { PeerTable, type Sessions } from '../peers/peer-table.js';
import type { EpeRoute } from '../routes/link-state.js';
import { Topology } from '../routes/topology.js';
import { steadyNow } from '../platform/clock.js';
import type { Address } from '../wire/address.js';
import { changedAddresses } from './config-diff.js';
import type { Log } from '../platform/log.js';
import { LabelManager, type Books } from '../labels/label-manager.js';
import { SegmentLog } from '../routes/segment-log.js';

/** Where routes go. Changes are queued until `flush`, so each step arrives as one difference. */
export interface RouteSink {
  routeChanged(key: string, route: EpeRoute | undefined): void;
  flush(): void;
  /** The first table is whole: End-of-RIB may follow. */
  tableComplete(): void;
}

export interface LiveSessions {
  readonly sessions: Sessions;
  /** The router is connected and has listed its sessions, so one that is missing is down. */
  isSettled(): boolean;
}

/** A configuration that has passed every check. Committing it cannot fail. */
export interface Prepared {
  readonly warnings: readonly string[];
  commit(): void;
}

interface Current {
  readonly config: Config;
  readonly requests: Requests;
  readonly discovery: Discovery;
  readonly peerings: PeerTable;
  readonly live: LiveSessions | undefined;
  readonly dataplane: Dataplane | undefined;
}

const HOUR_MS = 3_600_000;

export class Pipeline {
  readonly topology: Topology;
  readonly registry: LabelManager;
  readonly #drains: ReadonlySet<string>;
  readonly #sink: RouteSink;
  readonly #segmentLog: SegmentLog;
  #current: Current | undefined;
  #housekeeping: NodeJS.Timeout | undefined;
  /** Set once the router's sessions are known. Resolves when the data plane acts on them. */
  #activated: Promise<void> | undefined;
  #complete = false;

  constructor(
    state: { books: Books; drains: ReadonlySet<string> },
    config: Config,
    sink: RouteSink,
    log: Log,
  ) {
    this.#drains = state.drains;
    this.#sink = sink;
    this.#segmentLog = new SegmentLog(log);
    this.registry = new LabelManager(state.books, config, {
      changed: () => {
        this.topology.labelsChanged();
        this.#flush();
      },
      trouble: (reason) => {
        if (reason === undefined) log.info('labels can be saved again');
        else log.error({ reason }, `cannot save labels, so new ones are withheld: ${reason}`);
      },
    });
    const source = (): SidSource => this.#current?.dataplane ?? this.registry;
    const sids: SidSource = {
      mpls: (owner) => source().mpls(owner),
      srv6: (owner) => source().srv6(owner),
    };
    this.topology = new Topology(sids, {
      peerings: (peerings) => this.#current?.dataplane?.follow(peerings) ?? [],
      route: (key, route) => sink.routeChanged(key, route),
      peers: (before, after) => this.#segmentLog.note(before, after),
    });
  }

  get complete(): boolean {
    return this.#complete;
  }

  /** Present or absent. */
  get discovered(): number {
    return this.#current?.discovery.size ?? 0;
  }

  /** Throws a `ConfigError` if the file conflicts with the labels that are out. */
  prepare(
    config: Config,
    live: LiveSessions | undefined,
    dataplane: Dataplane | undefined,
  ): Prepared {
    const now = steadyNow();
    const known = this.#current?.discovery.all ?? foundIn(this.registry.labels.bindings, now);
    const discovery = new Discovery(config, known);
    if (live) observeAll(discovery, live.sessions, now);
    const requests = requestsOf(config);
    const allocation = this.registry.plan(
      withDiscovered(requests, discovery.requests(false), config),
      config,
    );
    const peerings = new PeerTable(
      config,
      this.#drains,
      live && { sessions: live.sessions, discovery },
    );
    return {
      warnings: [
        ...config.warnings.map((warning) => formatProblem(config.file, warning)),
        ...allocation.warnings(),
      ],
      commit: () => {
        const changed = this.#current && changedAddresses(this.#current.config, config);
        this.#current = { config, requests, discovery, peerings, live, dataplane };
        allocation.adopt();
        if (changed) {
          this.topology.changePeers(peerings, changed);
        } else {
          dataplane?.configure(config);
          this.topology.configure(config, peerings);
        }
        this.#flush();
        this.#scheduleHousekeeping();
        if (!live || this.#activated) this.#activate();
      },
    };
  }

  /** Something about the peers at these addresses has changed. */
  refresh(addresses: Iterable<Address>): void {
    if (!this.#current) return;
    const { discovery, live } = this.#current;
    const now = steadyNow();
    const newcomers: Address[] = [];
    const others: Address[] = [];
    for (const address of addresses) {
      const isNew = live && discovery.observe(address, live.sessions.at(address), now);
      (isNew ? newcomers : others).push(address);
    }
    this.topology.refresh(others);
    // Withdrawals leave before the allocator runs.
    this.#flush();
    if (newcomers.length === 0) return;
    this.#reallocate(this.#current);
    this.topology.refresh(newcomers);
    this.#flush();
  }

  /** All that will be known soon about the router's sessions is known. */
  sessionsSettled(): void {
    this.#keepHouse();
    this.#activate();
  }

  /** Resolves when no change is still on its way to the route table. */
  async settled(): Promise<void> {
    await this.registry.settled();
    await this.#activated;
    await this.#current?.dataplane?.settled();
  }

  async close(): Promise<void> {
    clearInterval(this.#housekeeping);
    await this.registry.close();
  }

  #activate(): void {
    this.#activated = this.registry.settled().then(() => this.#current?.dataplane?.activate());
    void this.settled().then(() => {
      if (!this.#complete) this.#sink.tableComplete();
      this.#complete = true;
    });
  }

  #flush(): void {
    this.#sink.flush();
    this.#segmentLog.write();
  }

  #reallocate({ config, requests, discovery, live }: Current): void {
    const found = discovery.requests(live?.isSettled() ?? false);
    this.registry.plan(withDiscovered(requests, found, config), config).adopt();
  }

  #scheduleHousekeeping(): void {
    clearInterval(this.#housekeeping);
    const bmp = this.#current?.config.bmp;
    if (!bmp || bmp.discover.length === 0) return;
    const period = Math.min(HOUR_MS, Math.max(bmp.keepAbsentMs / 10, 250));
    this.#housekeeping = setInterval(() => this.#keepHouse(), period);
  }

  /** Saves absences and ends the long ones. Done now and then, so that a flap costs no write. */
  #keepHouse(): void {
    const current = this.#current;
    if (!current?.live?.isSettled() || current.discovery.size === 0) return;
    const now = steadyNow();
    const expired = current.discovery.expire(now);
    // A peer that met the cap may fit now.
    if (expired) observeAll(current.discovery, current.live.sessions, now);
    this.#reallocate(current);
    if (expired) this.topology.configure(current.config, current.peerings);
    this.#flush();
  }
}

function observeAll(discovery: Discovery, sessions: Sessions, now: number): void {
  const addresses = [...discovery.all.map(({ address }) => address), ...sessions.addresses()];
  for (const address of addresses) discovery.observe(address, sessions.at(address), now);
}
