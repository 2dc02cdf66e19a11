/** With `bmp.routes`: tells the RIB of the station's connections and of the router's sessions. */
import { steadyNow } from '../platform/clock.js';
import { MonitoredRib, type MonitoredRibEvents, type RibSettings } from '../rib/monitored-rib.js';
import type { RouteMonitor } from '../rib/route-monitor.js';
import type { View } from '../rib/types.js';
import type { PeerUp } from '../wire/bmp.js';
import type { Connection } from './connection.js';
import type { CoreSettings } from './core.js';
import type { SessionObserver } from './sessions.js';
import type { RouteReader } from './stream.js';

export interface RouteSettings extends CoreSettings {
  readonly routes?: View;
  readonly maxRoutes?: number;
  /** The configured router's AS, which FRR puts in front of the paths that it reports. */
  readonly routerAs?: number;
}

/** A router pauses longer within a dump than within its list of sessions. */
const QUIET_AFTER_SETTLE_MS = 3000;

function ribSettings({ holdMs, settleMs, maxRoutes, routerAs }: RouteSettings): RibSettings {
  const quietMs = settleMs + QUIET_AFTER_SETTLE_MS;
  return { holdMs, quietMs, maxRoutes: maxRoutes ?? Infinity, routerAs };
}

export class RouteCollector implements SessionObserver {
  readonly rib: MonitoredRib;
  #settings: RouteSettings;
  /** Of the open connections. */
  readonly #monitors = new Map<Connection, RouteMonitor>();

  constructor(view: View, settings: RouteSettings, events: MonitoredRibEvents) {
    this.rib = new MonitoredRib(view, ribSettings(settings), events);
    this.#settings = settings;
  }

  /** False if these settings ask for other routes than those that it has kept. */
  suits({ routes, routerId, routerAs }: RouteSettings): boolean {
    const own = this.#settings;
    return routes === own.routes && routerId === own.routerId && routerAs === own.routerAs;
  }

  /** True if the router has to dump its routes again. */
  configure(settings: RouteSettings): boolean {
    this.#settings = settings;
    return this.rib.configure(ribSettings(settings));
  }

  connect(connection: Connection): RouteReader {
    const monitor = this.rib.connect();
    this.#monitors.set(connection, monitor);
    return (bytes, start, end) => monitor.read(bytes, start, end);
  }

  /** Its routes stand a little longer than its sessions, which usually end them. */
  disconnect(connection: Connection): void {
    const monitor = this.#monitors.get(connection);
    if (!monitor) return;
    this.#monitors.delete(connection);
    const { holdMs, settleMs } = this.#settings;
    this.rib.disconnect(monitor, Math.min(connection.heldUntil - steadyNow(), holdMs) + settleMs);
  }

  reported(session: PeerUp, previous: PeerUp | undefined, connection: Connection): void {
    const monitor = this.#monitors.get(connection);
    if (!monitor) return;
    const { routerId = session.sent?.routerId } = this.#settings;
    const isOurs = (session.sent?.routerId ?? routerId) === routerId;
    if (isOurs) return this.rib.sessionUp(monitor, session, previous);
    if (previous) this.rib.sessionDown(previous);
    monitor.peerUp(session, undefined);
  }

  retracted(session: PeerUp, connection: Connection, hasEnded: boolean): void {
    if (hasEnded) return this.rib.sessionDown(session);
    const monitor = this.#monitors.get(connection);
    if (monitor) this.rib.monitoringEnded(monitor, session);
  }
}
