/**
 * The router's segments and the routes they come to, kept up to date one peer at a time.
 * It does no I/O: it asks for labels, and tells a listener which routes changed.
 */
import type { Config, PeerConfig, PeerSetConfig } from '../config/config.js';
import type { LabelState } from '../labels/keeper.js';
import type { Owner } from '../labels/ledger.js';
import { isLinkLocal } from '../wire/address.js';
import { RouteTable, type RouteListener } from './route-table.js';
import { nodeRoute, type EpeRoute } from './routes.js';
import { segmentsOf, type Segment, type SegmentContext } from './segments.js';

/** Tells a router's sessions apart. Every link may have its own fe80::1. */
export function peerKey({ address, linkId }: PeerConfig): string {
  return isLinkLocal(address) && linkId !== undefined ? `${address}%${linkId}` : address;
}

/** A peer as it stands now. `down` withholds all its segments. */
export interface Peering {
  readonly peer: PeerConfig;
  readonly down?: string;
}

export interface PeerEntry extends Peering {
  /** The PeerNode, then the PeerAdjs. */
  readonly segments: readonly Segment[];
}

const routesOf = (entry: PeerEntry | undefined): EpeRoute[] =>
  entry?.segments.flatMap(({ route }) => route ?? []) ?? [];

export class Topology {
  readonly routes: RouteTable;
  readonly label: (owner: Owner) => LabelState;
  #peers = new Map<string, PeerEntry>();
  readonly #waiting = new Set<string>();
  #context: SegmentContext | undefined;
  #node: EpeRoute[] = [];

  constructor(label: (owner: Owner) => LabelState, listener: RouteListener) {
    this.label = label;
    this.routes = new RouteTable(listener);
  }

  get peers(): ReadonlyMap<string, PeerEntry> {
    return this.#peers;
  }

  get sets(): Iterable<PeerSetConfig> {
    return this.#context?.sets.values() ?? [];
  }

  /** Replaces everything. The listener hears only of the differences. */
  configure(config: Config, peerings: Iterable<Peering>): void {
    this.#context = {
      router: config.router,
      sets: new Map(config.peerSets.map((set) => [set.name, set])),
      label: this.label,
      current: (key) => this.routes.get(key),
    };
    const removed = [...this.#node, ...[...this.#peers.values()].flatMap(routesOf)];
    const node = nodeRoute(config);
    this.#node = node ? [node] : [];
    this.#peers = new Map();
    this.#waiting.clear();
    const added = [...peerings].flatMap((peering) => routesOf(this.#enter(peering)));
    this.routes.replace(removed, [...this.#node, ...added]);
  }

  update(peering: Peering): void {
    const removed = routesOf(this.#peers.get(peerKey(peering.peer)));
    this.routes.replace(removed, routesOf(this.#enter(peering)));
  }

  /** Looks again at the peers that lacked a label. */
  labelsChanged(): void {
    for (const key of [...this.#waiting]) {
      const entry = this.#peers.get(key);
      if (entry) this.update(entry);
    }
  }

  #enter({ peer, down }: Peering): PeerEntry {
    if (!this.#context) throw new Error('the topology has no configuration yet');
    const key = peerKey(peer);
    const entry = { peer, down, segments: segmentsOf(peer, this.#context, down) };
    this.#peers.set(key, entry);
    if (entry.segments.some(({ waiting }) => waiting)) this.#waiting.add(key);
    else this.#waiting.delete(key);
    return entry;
  }
}
