/** The router's segments and the BGP-LS routes that they come to, kept up to date one address at a time. */
import type { Config, PeerSetConfig } from '../config/config.js';
import type { SidSource } from '../labels/sid-state.js';
import type { PeersByAddress, PeerState } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';
import { LinkStateTable } from './link-state-table.js';
import { nodeRoute, type LinkStateRoute } from './link-state.js';
import { segmentsOf, type Segment, type SegmentContext } from './segments.js';
import { Srv6Sets, type Srv6Set } from './srv6-sets.js';

export interface PeerEntry extends PeerState {
  /** The PeerNode, then the PeerAdjs. */
  readonly segments: readonly Segment[];
}

/** The peers at one address were worked out again. They may be as they were. */
export interface PeerChange {
  readonly address: Address;
  readonly before: readonly PeerEntry[];
  readonly after: readonly PeerEntry[];
}

export class Topology {
  readonly routes = new LinkStateTable();
  /** The addresses of peers that lack a label, and so must be worked out again when one is saved. */
  readonly waiting = new Set<Address>();
  readonly #entries = new Map<Address, readonly PeerEntry[]>();
  readonly #srv6Sets = new Srv6Sets();
  #context: SegmentContext;
  #node: LinkStateRoute[] = [];

  constructor(config: Config, sids: SidSource) {
    this.#context = this.#contextOf(config, sids);
  }

  get byAddress(): ReadonlyMap<Address, readonly PeerEntry[]> {
    return this.#entries;
  }

  get sids(): SidSource {
    return this.#context.sids;
  }

  get sets(): ReadonlyMap<string, PeerSetConfig> {
    return this.#context.sets;
  }

  at(address: Address): readonly PeerEntry[] {
    return this.#entries.get(address) ?? [];
  }

  srv6Set(name: string): Srv6Set | undefined {
    return this.#srv6Sets.get(name, this.#context);
  }

  /** The peers stay as they are until `update` is given them. */
  configure(config: Config, sids: SidSource): void {
    this.#context = this.#contextOf(config, sids);
    const node = nodeRoute(config);
    const before = this.#node;
    this.#node = node ? [node] : [];
    this.routes.replace(before, this.#node);
    this.#srv6Sets.markAll();
  }

  update(peers: PeersByAddress): PeerChange[] {
    const changes = [...peers].map(([address, states]) => this.#updateAt(address, states));
    const { removed, added } = this.#srv6Sets.update(this.#context);
    this.routes.replace(removed, added);
    return changes;
  }

  #updateAt(address: Address, states: readonly PeerState[]): PeerChange {
    const before = this.at(address);
    const after = states.map((state) => ({
      segments: segmentsOf(state.peer, this.#context, state.down),
      ...state,
    }));
    const [was, now] = [segmentsIn(before), segmentsIn(after)];
    if (after.length > 0) this.#entries.set(address, after);
    else this.#entries.delete(address);
    if (now.some(({ waiting }) => waiting)) this.waiting.add(address);
    else this.waiting.delete(address);
    this.#srv6Sets.replaceMembers(was, now);
    this.routes.replace(routesOf(was), routesOf(now));
    return { address, before, after };
  }

  #contextOf({ router, srv6, peerSets }: Config, sids: SidSource): SegmentContext {
    const sets = new Map(peerSets.map((set) => [set.name, set]));
    return { router, srv6, sets, sids, current: (nlri) => this.routes.get(nlri) };
  }
}

function segmentsIn(entries: readonly PeerEntry[]): readonly Segment[] {
  // `flatMap` is slow, and nearly every address has one peer.
  return entries.length > 1
    ? entries.flatMap(({ segments }) => segments)
    : (entries[0]?.segments ?? []);
}

function routesOf(segments: readonly Segment[]): LinkStateRoute[] {
  const routes: LinkStateRoute[] = [];
  for (const { route, srv6 } of segments) {
    if (route) routes.push(route);
    if (srv6?.route) routes.push(srv6.route);
  }
  return routes;
}
