/**
 * The router's segments and the routes they come to, kept up to date one address at a time.
 * It does no I/O: it asks for peerings and SIDs, and tells a listener what changed.
 */
import type { Config, PeerSetConfig } from '../config/config.js';
import type { Address } from '../wire/address.js';
import type { SidSource } from '../labels/sid-state.js';
import type { PeersByAddress, PeerState, PeerTable } from '../peers/peer-table.js';
import { segmentsOf, type Segment, type SegmentContext } from './segments.js';
import { RouteTable, type RouteListener } from './route-table.js';
import { nodeRoute, type EpeRoute } from './link-state.js';
import { Srv6Sets, type Srv6Set } from './srv6-sets.js';

export interface PeerEntry extends PeerState {
  /** The PeerNode, then the PeerAdjs. */
  readonly segments: readonly Segment[];
}

export interface TopologyListener {
  /** These peers are about to be looked at. Returns the other addresses whose SIDs that affects. */
  readonly peerings?: (peerings: PeersByAddress) => Iterable<Address>;
  readonly route?: RouteListener;
  /** The peers at one address were looked at again. */
  readonly peers?: (before: readonly PeerEntry[], after: readonly PeerEntry[]) => void;
}

interface Source {
  readonly context: SegmentContext;
  readonly peerings: PeerTable;
  readonly node: EpeRoute[];
  readonly srv6Sets: Srv6Sets;
}

const segmentsIn = (entries: readonly PeerEntry[]): Segment[] =>
  entries.flatMap(({ segments }) => segments);

function routesOf(entries: readonly PeerEntry[]): EpeRoute[] {
  const routes = [];
  for (const { segments } of entries) {
    for (const { route, srv6 } of segments) {
      if (route) routes.push(route);
      if (srv6?.route) routes.push(srv6.route);
    }
  }
  return routes;
}

export class Topology {
  readonly routes: RouteTable;
  readonly sids: SidSource;
  readonly #listener: TopologyListener;
  readonly #waiting = new Set<Address>();
  #entries = new Map<Address, readonly PeerEntry[]>();
  #source: Source | undefined;

  constructor(sids: SidSource, listener: TopologyListener = {}) {
    this.sids = sids;
    this.#listener = listener;
    this.routes = new RouteTable(listener.route ?? (() => undefined));
  }

  get peers(): PeerEntry[] {
    return [...this.#entries.values()].flat();
  }

  get byAddress(): PeersByAddress {
    return this.#entries;
  }

  get sets(): Iterable<PeerSetConfig> {
    return this.#source?.context.sets.values() ?? [];
  }

  srv6Set(name: string): Srv6Set | undefined {
    return this.#source?.srv6Sets.get(name);
  }

  /** Replaces everything. The listener hears only of the routes that differ. */
  configure(config: Config, peerings: PeerTable): void {
    const context: SegmentContext = {
      router: config.router,
      srv6: config.srv6,
      sets: new Map(config.peerSets.map((set) => [set.name, set])),
      sids: this.sids,
      current: (nlri) => this.routes.get(nlri.toString('latin1')),
    };
    const node = nodeRoute(config);
    const source = { context, peerings, node: node ? [node] : [], srv6Sets: new Srv6Sets(context) };
    const before = this.#entries;
    const removed = this.#allRoutes();
    this.#source = source;
    this.#entries = new Map();
    for (const [address, at] of this.#look(source, [...peerings.addresses(), ...before.keys()])) {
      this.#render(source, address, at, before.get(address) ?? []);
    }
    source.srv6Sets.render();
    this.routes.replace(removed, this.#allRoutes());
  }

  /** For a configuration that differs from the last only in the peers at these addresses. */
  changePeers(peerings: PeerTable, addresses: Iterable<Address>): void {
    if (!this.#source) return;
    this.#source = { ...this.#source, peerings };
    this.refresh(addresses);
    const entries = this.#entries;
    this.#entries = new Map();
    for (const address of peerings.addresses()) {
      const at = entries.get(address);
      if (at) this.#entries.set(address, at);
    }
  }

  refresh(addresses: Iterable<Address>): void {
    const source = this.#source;
    if (!source) return;
    for (const [address, at] of this.#look(source, addresses)) {
      const before = this.#entries.get(address) ?? [];
      this.routes.replace(routesOf(before), routesOf(this.#render(source, address, at, before)));
    }
    if (!source.context.srv6) return;
    const { removed, added } = source.srv6Sets.render();
    this.routes.replace(removed, added);
  }

  /** Looks again at the peers that lacked a label. */
  labelsChanged(): void {
    this.refresh([...this.#waiting]);
  }

  #allRoutes(): EpeRoute[] {
    const { node = [], srv6Sets } = this.#source ?? {};
    return [...node, ...routesOf(this.peers), ...(srv6Sets?.routes ?? [])];
  }

  #look({ peerings }: Source, addresses: Iterable<Address>): PeersByAddress {
    const found = new Map<Address, readonly PeerState[]>();
    const add = (more: Iterable<Address>): void => {
      for (const address of more) if (!found.has(address)) found.set(address, peerings.at(address));
    };
    add(addresses);
    add(this.#listener.peerings?.(found) ?? []);
    return found;
  }

  #render(
    { context, srv6Sets }: Source,
    address: Address,
    peerings: readonly PeerState[],
    before: readonly PeerEntry[],
  ): PeerEntry[] {
    const entries = peerings.map((peering) => ({
      segments: segmentsOf(peering.peer, context, peering.down),
      ...peering,
    }));
    if (entries.length > 0) this.#entries.set(address, entries);
    else this.#entries.delete(address);
    if (entries.some(({ segments }) => segments.some(({ waiting }) => waiting)))
      this.#waiting.add(address);
    else this.#waiting.delete(address);
    if (context.srv6) srv6Sets.swap(segmentsIn(before), segmentsIn(entries));
    this.#listener.peers?.(before, entries);
    return entries;
  }
}
