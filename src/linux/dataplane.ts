/**
 * The Linux data plane. All of it speaks netlink, and it starts no process.
 *
 *     Monitor -> NextHopResolver -> `changed` marks peers
 *     `follow` -> Forwarder (the plan, backups and grace) -> Installer -> Fib
 *
 * There is a Forwarder, an Installer and a Fib for MPLS, and another of each for SRv6. When a link
 * fails, FastReroute takes a short cut from the Monitor to the kernel.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ForwardingView } from '../api/forwarding.js';
import type { Config, Plane } from '../config/config.js';
import { withSettings } from '../forwarding/listing.js';
import type { Action, NextHop, Resolve } from '../forwarding/next-hops.js';
import { ForwardingPlan } from '../forwarding/plan.js';
import type { LabelManager } from '../labels/label-manager.js';
import type { Owner, Sid } from '../labels/owner.js';
import type { SidSource, SidState } from '../labels/sid-state.js';
import type { PeersByAddress } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';
import type { Count } from './counters.js';
import { FastReroute } from './fast-reroute.js';
import { MplsFib, PROTOCOL, Srv6Fib, type Fib } from './fib.js';
import { Forwarder } from './forwarder.js';
import { Installer } from './installer.js';
import { Interfaces } from './interfaces.js';
import { Monitor, type KernelChanges } from './monitor.js';
import { Netlink } from './netlink.js';
import { NextHopResolver } from './next-hop-resolver.js';
import { claimDataplane } from './ownership.js';
import { Problems, type Notice } from './problems.js';
import { RouterSettings } from './router-settings.js';

export interface DataplaneEvents {
  /** The SIDs or next hops of the peers at these addresses changed state. */
  changed(addresses: readonly Address[]): void;
  readonly notice: Notice;
}

interface Table<S extends Sid, F extends Fib<S> = Fib<S>> {
  /** Such as "MPLS entries". */
  readonly title: string;
  readonly fib: F;
  readonly installer: Installer<S>;
  readonly forwarder: Forwarder<S>;
}

/** For what the kernel does not announce: sysctls, and a refusal whose cause has gone. */
const RECHECK_MS = 5000;
const NOTIFICATIONS = "the kernel's notifications";

export class Dataplane implements SidSource {
  /** The kernel still had the last run's entries, so forwarding has outlasted the restart. */
  readonly wasPreserved: boolean;
  readonly #events: DataplaneEvents;
  readonly #problems: Problems;
  readonly #monitor: Monitor;
  readonly #interfaces: Interfaces;
  readonly #resolver: NextHopResolver;
  readonly #settings: RouterSettings;
  readonly #mpls: Table<number, MplsFib>;
  readonly #srv6: Table<Address, Srv6Fib>;
  readonly #fastReroute: FastReroute;
  readonly #auditsDue = new Set<Table<Sid>>();
  readonly #changedInterfaces = new Set<string>();
  readonly #resources: (() => void)[];
  #config: Config;
  #state: 'paused' | 'active' | 'closed' = 'paused';
  #catchingUp: Promise<void> | undefined;

  /** Reads the kernel and changes nothing. Throws a `Failure` if it could not forward. */
  static async open(
    config: Config,
    sids: LabelManager,
    events: DataplaneEvents,
  ): Promise<Dataplane> {
    const resources = [await claimDataplane()];
    try {
      return new Dataplane(config, sids, events, resources);
    } catch (error) {
      for (const release of resources) release();
      throw error;
    }
  }

  private constructor(
    config: Config,
    sids: LabelManager,
    events: DataplaneEvents,
    resources: (() => void)[],
  ) {
    this.#config = config;
    this.#events = events;
    this.#resources = resources;
    this.#problems = new Problems((level, message) => events.notice(level, message));
    const netlink = new Netlink();
    resources.push(() => netlink.close());
    // It listens before anything is read, so that no change falls between the two.
    const monitor = (this.#monitor = new Monitor(netlink));
    resources.push(() => monitor.close());
    const interfaces = (this.#interfaces = new Interfaces(netlink));
    const kernel = { netlink, interfaces, watch: (address: Buffer) => monitor.watch(address) };
    this.#resolver = new NextHopResolver(kernel);
    const srv6Fib = new Srv6Fib(kernel);
    srv6Fib.decapsulate = config.srv6?.decapsulate ?? false;
    this.#mpls = this.#table('MPLS entries', new MplsFib(kernel), (owner) => sids.mpls(owner));
    this.#srv6 = this.#table('SRv6 entries', srv6Fib, (owner) => sids.srv6(owner));
    this.#fastReroute = new FastReroute(kernel, this.#mpls.fib, () =>
      this.#mpls.forwarder.standbys(),
    );
    resources.push(() => this.#fastReroute.close());
    this.#mpls.forwarder.inherit(sids.labels.bindings);
    this.#srv6.forwarder.inherit(sids.srv6Sids.bindings);
    const labels = this.#mpls.installer.entries;
    this.#settings = new RouterSettings(kernel, config, labels, this.#problems);
    this.wasPreserved = [...labels.values()].some((action) => action.length > 0);
    monitor.start(() => this.#readNotifications());
    const timer = setInterval(() => this.#recheck(), RECHECK_MS);
    resources.push(() => clearInterval(timer));
  }

  get problems(): string[] {
    return this.#problems.all;
  }

  get counts(): Forwarder<Sid>['counts'] {
    const [a, b] = [this.#mpls.forwarder.counts, this.#srv6.forwarder.counts];
    return {
      installed: a.installed + b.installed,
      failed: a.failed + b.failed,
      inGrace: a.inGrace + b.inGrace,
    };
  }

  mpls(owner: Owner): SidState<number> {
    return this.#mpls.forwarder.state(owner);
  }

  srv6(owner: Owner): SidState<Address> {
    return this.#srv6.forwarder.state(owner);
  }

  /** The next `follow` must have every peer. */
  configure(config: Config): void {
    this.#config = config;
    this.#fastReroute.invalidate();
    const { peerSets, dataplane, labels, srv6 } = config;
    const plan = (plane: Plane): ForwardingPlan =>
      new ForwardingPlan(plane, peerSets, this.#resolveFor(plane));
    this.#mpls.forwarder.configure(plan('mpls'), dataplane.graceMs);
    this.#srv6.forwarder.configure(plan('srv6'), dataplane.graceMs);
    this.#mpls.fib.highestExpected = labels.range.last;
    if (srv6 && srv6.decapsulate !== this.#srv6.fib.decapsulate) {
      this.#srv6.fib.decapsulate = srv6.decapsulate;
      // Read again, every entry has the wrong behavior, and so is rewritten.
      this.#problems.guard(this.#srv6.title, () => this.#srv6.installer.audit());
    }
    this.#settings.configure(config);
    if (this.#state === 'active') this.#settings.apply();
  }

  /** Brings the entries of these peers up to date. Returns the addresses whose SIDs changed state. */
  follow(peers: PeersByAddress): Address[] {
    if (this.#state === 'closed') return [];
    for (const [address, at] of peers) if (at.length === 0) this.#resolver.forget(address);
    if (peers.size > 0) this.#fastReroute.invalidate();
    this.#settings.notePeers(peers);
    const overIpv6 = this.#config.srv6 ? peers : new Map<Address, []>();
    return [...this.#mpls.forwarder.update(peers), ...this.#srv6.forwarder.update(overIpv6)];
  }

  /** The router's sessions are known: from now on, the kernel is changed to fit them. */
  async activate(): Promise<void> {
    await this.#catchingUp;
    if (this.#state === 'closed') return;
    this.#state = 'active';
    this.#fastReroute.invalidate();
    this.#settings.apply();
    for (const { forwarder } of this.#tables) this.#events.changed(forwarder.activate());
    await this.settled();
    this.#recheck();
  }

  async settled(): Promise<void> {
    await this.#catchingUp;
    for (const { installer } of this.#tables) await installer.settled();
  }

  async list(): Promise<ForwardingView[]> {
    const counts = await this.counters();
    return this.#tables
      .flatMap(({ forwarder }) => forwarder.list())
      .map((view) => withSettings({ ...view, ...counts.get(view.label ?? 0) }, this.#config));
  }

  counters(): Promise<Map<number, Count>> {
    const isOpen = this.#state !== 'closed';
    return Promise.resolve(isOpen ? this.#settings.readCounters() : new Map<number, Count>());
  }

  /** The entries stay, so that a restart drops no packet. */
  async close(): Promise<void> {
    this.#state = 'closed';
    for (const { installer, forwarder } of this.#tables) {
      installer.close();
      forwarder.close();
    }
    for (const release of this.#resources.splice(0)) release();
    await this.settled();
  }

  get #tables(): Table<Sid>[] {
    return [this.#mpls, this.#srv6];
  }

  #table<S extends Sid, F extends Fib<S>>(
    title: string,
    fib: F & Fib<S>,
    lookup: (owner: Owner) => SidState<S>,
  ): Table<S, F> {
    const installer = new Installer<S>(fib, {
      writtenLater: (sids) => this.#events.changed(forwarder.written(sids)),
      addedOrRemoved: (sid) => {
        if (typeof sid !== 'number') return;
        this.#fastReroute.invalidate();
        this.#settings.labelAddedOrRemoved(sid);
      },
    });
    const noPlanYet = new ForwardingPlan('mpls', [], this.#resolveFor('mpls'));
    const forwarder = new Forwarder(noPlanYet, installer, lookup, (message) =>
      this.#problems.warn(message),
    );
    return { title, fib, installer, forwarder };
  }

  #resolveFor(plane: Plane): Resolve {
    return (neighbour, address) => {
      const resolution = this.#resolver.resolve(neighbour, address, plane);
      if (resolution.status === 'up') this.#settings.checkFacesOutside(address, resolution.hops);
      return resolution;
    };
  }

  /** Peers whose next hops have moved are marked at once. All that can wait goes to later turns. */
  #readNotifications(): void {
    this.#problems.guard(NOTIFICATIONS, () => {
      const changes = this.#monitor.read(this.#interfaces, (index) =>
        this.#fastReroute.linkDown(index),
      );
      for (const table of this.#tables) this.#noteDamage(table, changes);
      this.#resolver.invalidate(changes);
      this.#refreshNextHops();
      for (const name of changes.interfaces) this.#changedInterfaces.add(name);
      this.#catchingUp ??= this.#catchUp();
    });
  }

  #noteDamage(table: Table<Sid>, { routes, anything }: KernelChanges): void {
    const ours = routes.filter(({ route }) => {
      const sid = table.fib.sidOf(route);
      return sid !== undefined && (route.protocol === PROTOCOL || table.installer.knows(sid));
    });
    // This cannot wait: the next write would replace a route that another program has put there.
    if (anything || ours.some(({ byProgram }) => byProgram)) this.#audit(table);
    else if (ours.length > 0) this.#auditsDue.add(table);
  }

  #refreshNextHops(): void {
    const peers = this.#resolver.refresh();
    if (peers.length > 0) this.#events.changed(peers);
  }

  async #catchUp(): Promise<void> {
    await nextTurn();
    while (this.#state !== 'closed' && !this.#resolver.isSettled) {
      this.#refreshNextHops();
      await nextTurn();
    }
    this.#catchingUp = undefined;
    if (this.#state === 'closed') return;
    // An interface that was away, however briefly, may have lost entries without a word. While it is
    // still down, the plan is replacing them anyway.
    const changed = this.#changedInterfaces;
    const isBack = ({ interface: name = '' }: NextHop): boolean =>
      changed.has(name) && this.#interfaces.fault(name) === undefined;
    const usesOne = (action: Action): boolean => action !== 'ip-lookup' && action.some(isBack);
    for (const table of changed.size > 0 ? this.#tables : [])
      if ([...table.installer.entries.values()].some(usesOne)) this.#auditsDue.add(table);
    for (const table of this.#auditsDue) this.#audit(table);
    if (changed.size > 0 && this.#state === 'active') this.#settings.apply();
    changed.clear();
  }

  #audit(table: Table<Sid>): void {
    this.#auditsDue.delete(table);
    this.#fastReroute.invalidate();
    this.#problems.guard(table.title, () => {
      const sids = table.installer.audit();
      if (sids.length === 0) return;
      const more = sids.length > 10 ? ` and ${sids.length - 10} more` : '';
      const some = sids.slice(0, 10).join(', ') + more;
      this.#problems.warn(`repairing ${table.title} that were removed or changed: ${some}`);
    });
  }

  #recheck(): void {
    if (this.#problems.has(NOTIFICATIONS)) this.#readNotifications();
    if (this.#state !== 'active') return;
    for (const table of this.#tables) {
      if (this.#problems.has(table.title)) this.#audit(table);
      table.installer.retryRefused();
    }
    this.#settings.apply();
    this.#settings.checkHazards();
  }
}
