/** What the control API needs of the running daemon. */
import type { ReloadResult, StatusView } from '../api/index.js';
import type { Station } from '../bmp/station.js';
import type { Config } from '../config/config.js';
import type { EventBuffer } from '../events/event-buffer.js';
import type { PeerHistory } from '../events/peer-history.js';
import type { LabelManager } from '../labels/label-manager.js';
import type { Dataplane } from '../linux/dataplane.js';
import type { Drains } from '../peers/drains.js';
import type { PeerTable } from '../peers/peer-table.js';
import type { LabeledTables } from '../routes/labeled.js';
import type { Move } from '../steering/choices.js';
import type { Steering } from '../steering/steering.js';
import type { PeerChange, Topology } from '../routes/topology.js';
import type { Speaker } from '../speaker/speaker.js';
import type { Address } from '../wire/address.js';

/** Where each service listens, as ADDRESS:PORT. */
export interface Endpoints {
  readonly listen: readonly string[];
  readonly bmp: string | undefined;
  readonly http: string | undefined;
}

export type Observer = (changes: readonly PeerChange[], moves: readonly Move[]) => void;

export interface Running {
  readonly startedAt: number;
  readonly stateDir: string;
  readonly config: Config;
  readonly lastReload: StatusView['lastReload'];
  readonly endpoints: Endpoints;
  readonly station: Station | undefined;
  readonly drains: Drains;
  readonly peers: PeerTable;
  readonly labels: LabelManager;
  readonly dataplane: Dataplane | undefined;
  readonly topology: Topology;
  readonly labeled: LabeledTables;
  readonly steering: Steering;
  readonly speaker: Speaker;
  readonly observers: Set<Observer>;
  readonly events: EventBuffer;
  readonly history: PeerHistory;

  reload(): Promise<ReloadResult>;
  /** What `reload` would answer. It changes nothing. */
  previewReload(): Promise<ReloadResult>;
  /** Resolves when the drains of these peers, changed already, are on disk and in effect. */
  drainsChanged(addresses: readonly Address[]): Promise<void>;
  stop(reason: string, options: { forGood: boolean }): Promise<void>;
}
