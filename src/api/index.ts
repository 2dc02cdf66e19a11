/** Version 1 of the control API, as docs/api.md describes it. Fields may be added, never changed. */
import type { StateName } from '../bgp/fsm-types.js';
import type { DrainedPeerView, Effects, ReleasedLabel } from './changes.js';
import type { EventFeed, EventView } from './events.js';
import type { ForwardingView } from './forwarding.js';
import type { LivePeerView, SetView } from './peers.js';
import type { Query } from './query.js';
import type { Address } from '../wire/address.js';
import type { SidKind } from '../wire/ls/peering-sid.js';
import type { MessageType } from '../wire/message.js';
import type { Relation } from '../wire/path-attribute.js';
import type { RouteItem } from './routes.js';
import type { BmpView, SessionView } from './bmp.js';
import type { PathView, RuleView, SteeringView } from './steering.js';
import type { Time } from './time.js';

export interface Traffic {
  readonly messages: Readonly<Record<MessageType, number>>;
  /** By "code/subcode". */
  readonly notifications: Readonly<Record<string, number>>;
}

export interface ConsumerView {
  readonly name: string;
  readonly address: Address;
  readonly port: number;
  readonly asn: number;
  readonly passive: boolean;
  readonly md5: boolean;
  readonly ttlSecurity: number | null;
  readonly state: StateName;
  readonly since: Time;
  readonly reason: string;
  /** The next seven are null unless the session is established. */
  readonly uptimeSeconds: number | null;
  readonly routerId: Address | null;
  readonly relation: Relation | null;
  readonly holdTimeSeconds: number | null;
  readonly keepaliveSeconds: number | null;
  /** Both ends offered it. */
  readonly gracefulRestart: boolean | null;
  readonly capabilities: readonly string[] | null;
  /** Routes that it has been sent, and changes that wait for its socket. */
  readonly routes: number;
  readonly pending: number;
  /** Those of the file. One that the consumer did not offer is not `negotiated`. */
  readonly families: readonly { family: string; negotiated: boolean; routes: number }[];
  readonly sessions: number;
  readonly sent: Traffic & { readonly announced: number; readonly withdrawn: number };
  readonly received: Traffic & { readonly nlris: number; readonly erroredUpdates: number };
  readonly lastError: string | null;
  readonly lastErrorAt: Time | null;
}

export interface LabelView {
  /** One of these two is null. */
  readonly label: number | null;
  readonly srv6Sid: Address | null;
  readonly kind: SidKind;
  /** The owner in words. */
  readonly owner: string;
  readonly name: string | null;
  readonly address: Address | null;
  readonly asn: number | null;
  readonly linkId: number | null;
  readonly pinned: boolean;
  readonly discovered: boolean;
  readonly state: 'in-use' | 'resting';
  /** When a resting label may go to another owner. */
  readonly freeAt: Time | null;
}

export interface RouterView {
  readonly name: string | null;
  readonly asn: number;
  readonly routerId: Address;
}

export interface TopologyView {
  readonly router: RouterView;
  readonly peerSets: readonly SetView[];
  readonly peers: readonly LivePeerView[];
}

export interface StatusView {
  readonly version: string;
  readonly pid: number;
  readonly since: Time;
  readonly uptimeSeconds: number;
  readonly config: string;
  readonly stateDir: string;
  readonly router: RouterView;
  readonly listen: readonly string[];
  readonly http: string | null;
  readonly ready: boolean;
  /** Why it is not ready. */
  readonly problems: readonly string[];
  /** BGP-LS routes, and prefixes that have a labeled unicast route. */
  readonly routes: number;
  readonly labeledRoutes: number;
  readonly segments: Readonly<Record<SidKind, { advertised: number; withheld: number }>>;
  readonly consumers: { readonly configured: number; readonly established: number };
  readonly labels: {
    readonly range: string;
    /** The labels of the range that can be automatic, and how many of them are free. */
    readonly size: number;
    readonly free: number;
    readonly inUse: number;
    readonly resting: number;
  };
  /** A prefix counts once for each rule that names it. */
  readonly steering: {
    readonly rules: number;
    readonly prefixes: number;
    readonly unusable: number;
  };
  readonly bmp: BmpView | null;
  /** Forwarding entries; null with no driver. Those in their grace time count as installed too. */
  readonly dataplane: { installed: number; failed: number; inGrace: number } | null;
  readonly lastReload: { time: Time; succeeded: boolean; error: string | null } | null;
}

export interface Changes {
  readonly added: string[];
  readonly removed: string[];
  readonly changed: string[];
}

export interface ReloadResult extends Effects {
  /** The other sections that differ, such as "labels". */
  readonly sections: readonly string[];
  readonly peers: Changes;
  readonly peerSets: Changes;
  readonly consumers: Changes & { readonly reset: readonly string[] };
  readonly routes: { readonly announced: number; readonly withdrawn: number };
  readonly releasedLabels: readonly ReleasedLabel[];
  readonly warnings: readonly string[];
}

/** What each `GET /v1/RESOURCE[/ID]` answers. */
export interface Resources {
  status: StatusView;
  topology: TopologyView;
  peers: readonly LivePeerView[];
  sets: readonly SetView[];
  events: readonly EventView[];
  consumers: readonly ConsumerView[];
  labels: readonly LabelView[];
  routes: readonly RouteItem[];
  sessions: readonly SessionView[];
  steering: readonly SteeringView[];
  rules: readonly RuleView[];
  paths: readonly PathView[];
  forwarding: readonly ForwardingView[];
}

/** What each `POST /v1/ACTION[/ID]` answers. */
export interface Actions {
  reload: ReloadResult;
  drain: readonly DrainedPeerView[];
  undrain: readonly DrainedPeerView[];
  reset: readonly ConsumerView[];
  /** The consumers that were sent a Cease. */
  stop: { readonly consumers: readonly string[] };
}

export type Handlers<T> = {
  readonly [Name in keyof T]: (id: string | undefined, query: Query) => T[Name] | Promise<T[Name]>;
};

export interface Api {
  readonly GET: Handlers<Resources>;
  readonly POST: Handlers<Actions>;
  followEvents(query: Query): EventFeed;
}

export const Status = { badRequest: 400, notFound: 404, badConfig: 422, failed: 500, busy: 503 };

/** A request that the daemon refuses, with the HTTP status that says why. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}
