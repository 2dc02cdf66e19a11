/** A checked configuration with its defaults filled in. Plain data, so it can pass between processes. */
import type { Address, Endpoint, Prefix } from '../wire/address.js';
import type { Community } from '../wire/community.js';
import type { LabelBlock, LinkAttributes } from '../wire/ls/attribute.js';
import type { SidKind } from '../wire/ls/peering-sid.js';
import type { Place, Problem } from './problem.js';

export interface Config {
  readonly file: string;
  readonly router: RouterConfig;
  readonly speaker: SpeakerConfig;
  readonly labels: LabelsConfig;
  readonly peers: readonly PeerConfig[];
  readonly peerSets: readonly PeerSetConfig[];
  readonly consumers: readonly ConsumerConfig[];
  readonly bmp?: BmpConfig;
  readonly dataplane: DataplaneConfig;
  readonly srv6?: Srv6Config;
  readonly labeledUnicast: LabeledUnicastConfig;
  readonly steering: readonly SteeringRule[];
  readonly http?: Endpoint;
  readonly monitoring: MonitoringConfig;
  readonly warnings: readonly Problem[];
}

export interface RouterConfig {
  readonly asn: number;
  readonly routerId: Address;
  readonly memberAsn?: number;
  readonly bgpLsId?: number;
  readonly instanceId: bigint;
  readonly name?: string;
}

export interface SpeakerConfig {
  readonly asn: number;
  readonly memberAsn?: number;
  readonly routerId: Address;
  readonly listen: readonly Endpoint[];
  readonly sendHoldMs?: number;
  readonly connectRetryMs: number;
  /** Graceful restart's Restart Time, in seconds. Undefined is off. */
  readonly restartTime?: number;
}

export interface LabelsConfig {
  readonly range: LabelBlock;
  readonly srgb?: LabelBlock;
  /** Where `srgb` is written, for an error that shows only when the saved labels are read. */
  readonly srgbAt: Place;
  readonly reuseAfterMs: number;
}

export interface Pin {
  /** For an index, the label that it comes to. */
  readonly label: number;
  readonly index?: number;
  readonly at: Place;
}

export interface Srv6Pin {
  readonly sid: Address;
  readonly at: Place;
}

/** What tells a router's sessions apart: every link may have its own fe80::1. */
export type PeerIdentity = Pick<PeerConfig, 'address' | 'linkId'>;

/** Where a segment's packets go when its own next hop is down (RFC 9087 section 3.6). */
export type Backup = 'auto' | 'ip-lookup' | PeerIdentity;

export interface SidConfig {
  readonly pin?: Pin;
  readonly srv6Pin?: Srv6Pin;
  readonly advertise: boolean;
  readonly backup?: Backup;
}

export interface Membership {
  readonly name: string;
  readonly weight: number;
}

export interface LinkTraits {
  readonly weight: number;
  readonly sets: readonly Membership[];
  readonly link?: LinkAttributes;
}

/** What a session and an adjacency have in common: each is one Link NLRI. */
export interface LinkConfig extends SidConfig, LinkTraits {
  readonly name?: string;
  readonly address?: Address;
  readonly localAddress?: Address;
  readonly linkId?: number;
  readonly remoteLinkId?: number;
  readonly interface?: string;
}

export interface AdjacencyConfig extends LinkConfig {
  readonly linkId: number;
}

export interface PeerConfig extends LinkConfig {
  readonly address: Address;
  readonly asn: number;
  readonly memberAsn?: number;
  readonly routerId?: Address;
  readonly adjacencies: readonly AdjacencyConfig[];
}

export interface PeerSetConfig extends SidConfig {
  readonly name: string;
}

/** A peer's name, or a prefix around its address. */
export type PeerPattern = string | Prefix;

export const PLANES = ['mpls', 'srv6'] as const;
export type Plane = (typeof PLANES)[number];

export interface ExportConfig {
  readonly sids: readonly SidKind[];
  /** Undefined allows all; an empty list, none. */
  readonly peers?: readonly PeerPattern[];
  readonly excludePeers: readonly PeerPattern[];
  readonly dataplanes: readonly Plane[];
}

export const FAMILIES = ['bgp-ls', 'ipv4-labeled-unicast', 'ipv6-labeled-unicast'] as const;
export type FamilyName = (typeof FAMILIES)[number];

export interface ConsumerConfig {
  readonly name?: string;
  readonly address: Address;
  readonly port: number;
  readonly asn: number;
  readonly memberAsn?: number;
  readonly passive: boolean;
  readonly localAddress?: Address;
  readonly nextHop?: Address;
  /** In seconds. */
  readonly holdTime: number;
  readonly allowExternal: boolean;
  /** The TCP MD5 key: a secret, which nothing may print. */
  readonly password?: Uint8Array;
  /** GTSM: the most hops away that it may be. */
  readonly maxHops?: number;
  readonly maxRate?: number;
  /** In the order of `FAMILIES`, with no repeats. */
  readonly families: readonly FamilyName[];
  readonly export: ExportConfig;
}

export interface DiscoveryRule extends LinkTraits {
  /** Undefined matches all; an empty list, none. */
  readonly prefixes?: readonly Prefix[];
  readonly asns?: readonly number[];
  /** The sessions that fit get no segments, whatever later rules say. */
  readonly ignore: boolean;
  readonly backup?: Backup;
}

export interface BmpConfig {
  readonly listen: Endpoint;
  readonly allow: readonly Prefix[];
  readonly holdMs: number;
  readonly settleMs: number;
  readonly discover: readonly DiscoveryRule[];
  readonly keepAbsentMs: number;
  readonly maxDiscovered: number;
  /** The view of each peer's Adj-RIB-In to keep. Undefined keeps no routes. */
  readonly routes?: 'pre-policy' | 'post-policy';
  readonly maxRoutes: number;
}

export interface DataplaneConfig {
  readonly driver: 'none' | 'linux';
  /** Where labelled packets may come in. */
  readonly interfaces: readonly string[];
  readonly graceMs: number;
  readonly counters: boolean;
}

export interface Srv6Config {
  readonly locator: Prefix;
  /** How many of the locator's bits are its block; the rest name the node. */
  readonly blockLength: number;
  readonly decapsulate: boolean;
}

export interface LabeledUnicastConfig {
  /** The egress router's loopbacks: at most one for each IP version. */
  readonly nextHops: readonly Address[];
  /** Of host routes. */
  readonly localPreference: number;
  readonly communities: readonly Community[];
}

/** A way out that a rule names. `text` is what the file says, and `address` is the peer's. */
export type Via = { readonly text: string } & (
  | { readonly kind: 'peer-node'; readonly address: Address; readonly linkId?: number }
  | {
      readonly kind: 'peer-adj';
      readonly address: Address;
      readonly asn: number;
      readonly linkId: number;
    }
  | { readonly kind: 'peer-set'; readonly set: string }
);

export interface SteeringRule {
  readonly name: string;
  /** With no repeats. */
  readonly prefixes: readonly Prefix[];
  /** The first usable one wins. */
  readonly via: readonly Via[];
  /** Indexes into `Config.consumers`. Each takes only the prefixes of its own families. */
  readonly consumers: readonly number[];
  /** What a peer must announce to be usable. */
  readonly require: 'exact' | 'covering' | 'session';
  readonly localPreference: number;
  /** Those of `labeled-unicast`, then the rule's own, with no repeats. */
  readonly communities: readonly Community[];
}

export interface MonitoringConfig {
  readonly ui: boolean;
  /** Host names by which the page may be asked for, in lower case. */
  readonly hosts: readonly string[];
  /** The most peers that get metrics of their own. */
  readonly peerMetrics: number;
}
