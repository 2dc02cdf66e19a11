/**
 * The router's segments and the routes they come to, kept up to date one address at a time.
 * It does no I/O: it asks for peerings and labels, and tells a listener what changed.
 */
import type { Config, PeerSetConfig } from '../config/config.js';
import type { LabelState } from '../labels/keeper.js';
import type { Owner } from '../labels/ledger.js';
import type { Address } from '../wire/address.js';
import type { Peering, Peerings } from './peerings.js';
import { RouteTable, type RouteListener } from './route-table.js';
import { nodeRoute, type EpeRoute } from './routes.js';
import { segmentsOf, type Segment, type SegmentContext } from './segments.js';

export interface PeerEntry extends Peering {
  /** The PeerNode, then the PeerAdjs. */
  readonly segments: readonly Segment[];
}

export interface TopologyListener {
  readonly route?: RouteListener;
  /** The peers at one address were looked at again. */
  readonly peers?: (before: readonly PeerEntry[], after: readonly PeerEntry[]) => void;
}

const routesOf = (entries: readonly PeerEntry[]): EpeRoute[] =>
  entries.flatMap(({ segments }) => segments.flatMap(({ route }) => route ?? []));

export class Topology {
  readonly routes: RouteTable;
  readonly label: (owner: Owner) => LabelState;
  readonly #listener: TopologyListener;
  readonly #waiting = new Set<Address>();
  #entries = new Map<Address, readonly PeerEntry[]>();
  #source: { context: SegmentContext; peerings: Peerings } | undefined;
  #node: EpeRoute[] = [];

  constructor(label: (owner: Owner) => LabelState, listener: TopologyListener = {}) {
    this.label = label;
    this.#listener = listener;
    this.routes = new RouteTable(listener.route ?? (() => undefined));
  }

  get peers(): PeerEntry[] {
    return [...this.#entries.values()].flat();
  }

  get sets(): Iterable<PeerSetConfig> {
    return this.#source?.context.sets.values() ?? [];
  }

  /** Replaces everything. The listener hears only of the routes that differ. */
  configure(config: Config, peerings: Peerings): void {
    const context: SegmentContext = {
      router: config.router,
      sets: new Map(config.peerSets.map((set) => [set.name, set])),
      label: this.label,
      current: (key) => this.routes.get(key),
    };
    this.#source = { context, peerings };
    const before = this.#entries;
    const removed = [...this.#node, ...routesOf(this.peers)];
    const node = nodeRoute(config);
    this.#node = node ? [node] : [];
    this.#entries = new Map();
    for (const address of new Set([...peerings.addresses(), ...before.keys()])) {
      this.#render(address, before.get(address) ?? []);
    }
    this.routes.replace(removed, [...this.#node, ...routesOf(this.peers)]);
  }

  refresh(address: Address): void {
    const before = this.#entries.get(address) ?? [];
    this.routes.replace(routesOf(before), routesOf(this.#render(address, before)));
  }

  /** Looks again at the peers that lacked a label. */
  labelsChanged(): void {
    for (const address of [...this.#waiting]) this.refresh(address);
  }

  #render(address: Address, before: readonly PeerEntry[]): PeerEntry[] {
    if (!this.#source) return [];
    const { context, peerings } = this.#source;
    const entries = peerings.at(address).map((peering) => ({
      ...peering,
      segments: segmentsOf(peering.peer, context, peering.down),
    }));
    if (entries.length > 0) this.#entries.set(address, entries);
    else this.#entries.delete(address);
    if (entries.some(({ segments }) => segments.some(({ waiting }) => waiting)))
      this.#waiting.add(address);
    else this.#waiting.delete(address);
    this.#listener.peers?.(before, entries);
    return entries;
  }
}
