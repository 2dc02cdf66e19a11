/**
 * The routes of the router's peers, as BMP reports them. The station says which sessions there are,
 * and gives each connection's Route Monitoring to a `RouteMonitor`.
 */
import { LONGEST_TIMEOUT_MS } from '../platform/clock.js';
import type { Address } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import { LONGEST_DUMP_MS, type AdjRibIn, type Shared } from './adj-rib-in.js';
import { Changes } from './changes.js';
import type { DumpTimes } from './dump.js';
import { Peer } from './peer.js';
import type { PrefixKey } from './prefix.js';
import { RouteMonitor, type MonitorHost } from './route-monitor.js';
import type { PeerRoutes, Rib, RibEvents, RibStats, View } from './types.js';

export interface RibSettings extends DumpTimes {
  readonly maxRoutes: number;
  readonly routerAs: number | undefined;
}

export interface MonitoredRibEvents extends RibEvents {
  fault(message: string): void;
}

/** Real paths take a tenth of this. Without a bound, a few long ones for each route fill the memory. */
const MOST_OVERHEAD_PER_ROUTE = 100;
const OVERHEAD_ALWAYS_ALLOWED = 16 * 2 ** 20;
const MOST_LOST = 64;

const NO_ROUTES: PeerRoutes = {
  size: 0,
  exact: () => undefined,
  covering: () => undefined,
  status: () => ({ state: 'unreported' }),
};
/** A session from before `bmp.routes` was turned on, until the router is back. */
const NO_ROUTES_YET: PeerRoutes = { ...NO_ROUTES, status: () => ({ state: 'dumping' }) };

export class MonitoredRib implements Rib, MonitorHost {
  readonly view: View;
  isComplete = false;
  #settings: RibSettings;
  readonly #events: MonitoredRibEvents;
  readonly #shared: Shared = { changes: new Changes(), routes: 0, overhead: 0 };
  readonly #peers = new Set<Peer>();
  /** A session is known by each of the Peer Ups that have reported it. */
  readonly #bySession = new WeakMap<PeerUp, Peer>();
  /** With the hold timers of those that are lost. */
  readonly #monitors = new Map<RouteMonitor, NodeJS.Timeout | undefined>();
  #serial = 0;
  #hasListed = false;
  /** Bounds the wait for `isComplete` even if every connection fails in mid-dump. */
  #completeTimer: NodeJS.Timeout | undefined;
  #updates = 0;
  #unreadable = 0;

  constructor(view: View, settings: RibSettings, events: MonitoredRibEvents) {
    this.view = view;
    this.#settings = settings;
    this.#events = events;
  }

  get times(): DumpTimes {
    return this.#settings;
  }

  get stats(): RibStats {
    const pastLimit = [...this.#peers].filter(({ ribs }) => ribs.some((rib) => rib.isPastLimit));
    return {
      routes: this.#shared.routes,
      limit: this.#settings.maxRoutes,
      updates: this.#updates,
      unreadable: this.#unreadable,
      peersPastLimit: pastLimit.length,
    };
  }

  get problems(): string[] {
    return this.#ribs().flatMap((rib) => problemOf(rib) ?? []);
  }

  of(session: PeerUp): PeerRoutes {
    const peer = this.#bySession.get(session);
    if (!peer) return this.#hasListed ? NO_ROUTES : NO_ROUTES_YET;
    return peer.hasEnded ? NO_ROUTES : peer;
  }

  watch(exact: Iterable<PrefixKey>, covering: Iterable<PrefixKey>): void {
    this.#shared.changes.watch(exact, covering);
  }

  /** True if there is now more room for routes that were dropped, which only a new dump brings back. */
  configure(settings: RibSettings): boolean {
    const isRaised = settings.maxRoutes > this.#settings.maxRoutes;
    this.#settings = settings;
    this.#keepWithinLimit();
    return isRaised && this.stats.peersPastLimit > 0;
  }

  connect(): RouteMonitor {
    const monitor = new RouteMonitor(++this.#serial, this);
    this.#monitors.set(monitor, undefined);
    return monitor;
  }

  /** Its routes stand for `holdMs`, in which another connection may take them over. */
  disconnect(monitor: RouteMonitor, holdMs: number): void {
    monitor.isLost = true;
    monitor.dump.stop();
    const holdTimer = setTimeout(() => this.#expire(monitor), Math.min(holdMs, LONGEST_TIMEOUT_MS));
    this.#monitors.set(monitor, holdTimer);
    const [oldest, ...others] = [...this.#monitors.keys()].filter(({ isLost }) => isLost);
    if (oldest && others.length >= MOST_LOST) this.#expire(oldest);
  }

  /** `previous` is the Peer Up that this one replaces. */
  sessionUp(monitor: RouteMonitor, session: PeerUp, previous: PeerUp | undefined): void {
    if (previous && !isRepeat(previous, session)) this.sessionDown(previous);
    const hadEnded = this.#bySession.get(session)?.hasEnded;
    const known = previous && this.#bySession.get(previous);
    const peer =
      known && !known.hasEnded ? known : new Peer(session, this.#shared, this.#settings.routerAs);
    this.#peers.add(peer);
    this.#bySession.set(session, peer);
    monitor.peerUp(session, peer);
    if (!hadEnded) return;
    // The router's statistics have brought it back, and no dump will follow.
    for (const family of peer.families) {
      peer.rib(family).abandon('they were dropped while its session seemed to have ended');
    }
  }

  sessionDown(session: PeerUp): void {
    const peer = this.#bySession.get(session);
    if (peer) {
      this.#peers.delete(peer);
      peer.end();
    }
    for (const monitor of this.#monitors.keys()) monitor.peerDown(session, peer);
  }

  /** The session stays up, but this connection will say no more of it. */
  monitoringEnded(monitor: RouteMonitor, session: PeerUp): void {
    const peer = this.#bySession.get(session);
    for (const rib of peer?.ribs ?? []) if (rib.source === monitor) rib.expire();
    monitor.peerDown(session, peer);
  }

  /** The router has listed its sessions, or the station has given up waiting for it. */
  sessionsListed(): void {
    this.#hasListed = true;
    this.#completeTimer ??= setTimeout(() => this.#complete(), LONGEST_DUMP_MS);
    this.report();
  }

  counted(peer: Address, fault?: string): void {
    this.#updates++;
    this.#keepWithinLimit();
    if (fault === undefined) return;
    this.#unreadable++;
    this.#events.fault(`cannot read an UPDATE that BMP reports from ${peer}: ${fault}`);
  }

  /** Tells of what has changed since the last call. */
  report(): void {
    const monitors = [...this.#monitors.keys()];
    for (const { dump, isLost } of monitors) if (!isLost) dump.setTimers();
    for (const [address, keys] of this.#shared.changes.take()) {
      this.#events.routesChanged?.(address, keys);
    }
    if (this.#hasListed && monitors.every(({ dump }) => dump.isDone)) this.#complete();
  }

  close(): void {
    clearTimeout(this.#completeTimer);
    for (const [monitor, holdTimer] of this.#monitors) {
      monitor.dump.stop();
      clearTimeout(holdTimer);
    }
    this.#monitors.clear();
  }

  #complete(): void {
    if (this.isComplete) return;
    clearTimeout(this.#completeTimer);
    this.isComplete = true;
    this.#events.routesComplete?.();
  }

  #expire(monitor: RouteMonitor): void {
    clearTimeout(this.#monitors.get(monitor));
    this.#monitors.delete(monitor);
    for (const rib of this.#ribs()) if (rib.source === monitor) rib.expire();
    this.report();
  }

  #ribs(): AdjRibIn[] {
    return [...this.#peers].flatMap(({ ribs }) => ribs);
  }

  /** The largest table goes, so that a peer that leaks routes does not cost the others theirs. */
  #keepWithinLimit(): void {
    const { maxRoutes } = this.#settings;
    while (this.#shared.routes > maxRoutes) {
      this.#dropLargest('size', `the peers announce more than bmp.max-routes (${maxRoutes})`);
    }
    while (this.#shared.overhead > OVERHEAD_ALWAYS_ALLOWED + MOST_OVERHEAD_PER_ROUTE * maxRoutes) {
      this.#dropLargest('overhead', `the AS paths need more room than bmp.max-routes allows`);
    }
  }

  #dropLargest(measure: 'size' | 'overhead', reason: string): void {
    const largest = this.#ribs().reduce((a, b) => (b[measure] > a[measure] ? b : a));
    largest.abandon(reason);
    largest.isPastLimit = true;
    this.#events.fault(problemOf(largest) ?? reason);
  }
}

/** Routers repeat a Peer Up for each view. One that differs is of a session that followed unseen. */
function isRepeat(a: PeerUp, b: PeerUp): boolean {
  return a.ports === b.ports && a.asn === b.asn && a.routerId === b.routerId;
}

function problemOf({ address, family, status }: AdjRibIn): string | undefined {
  if (status.state !== 'unknown') return undefined;
  return `the IPv${family} routes of ${address} are unknown: ${status.reason}`;
}
