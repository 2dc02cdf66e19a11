/**
 * The forwarding plan: what each SID does with a packet (RFC 9087 table 1), and what it does once
 * that is impossible (section 3.6).
 *
 * Next hops and backups depend only on the peers' present state. The plan remembers which peers each
 * backup was worked out from, so that after a change it can name the few segments that are affected.
 */
import type { Backup, LinkConfig, PeerConfig, PeerSetConfig, Plane } from '../config/config.js';
import { ownerKey, type Owner, adjacencyOwner, sessionOwner, setOwner } from '../labels/owner.js';
import { peerKey, type PeerState } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';
import {
  apportion,
  combine,
  down,
  fitEntry,
  forPlane,
  MOST_NEXT_HOPS,
  type NextHop,
  type Resolution,
  type Resolve,
  type Action,
} from './next-hops.js';
import { Ranking } from './ranking.js';

interface SegmentBase {
  /** `ownerKey(owner)`. */
  readonly key: string;
  readonly owner: Owner;
  readonly name?: string;
  readonly backup?: Backup;
}

/** A PeerNode or a PeerAdj. */
interface Link extends SegmentBase {
  readonly peerState: PeerState;
  readonly config: LinkConfig;
  /** Its next hops, even while the peer is drained. */
  readonly resolution: Resolution;
  /** The adjacencies of its peer. */
  readonly adjacencies: readonly Link[];
}

interface PeerSet extends SegmentBase {
  /** With their weights. */
  readonly members: Map<Link, number>;
  /** Those that are not down. Only the first few fit an entry, however many there are. */
  readonly live: Ranking<Link>;
}

export type PlannedSegment = Link | PeerSet;

export type PrimaryPath =
  | Extract<Resolution, { status: 'down' }>
  /** `warning` says how the entry falls short of what is advertised. */
  | { readonly status: 'up'; readonly hops: readonly NextHop[]; readonly warning?: string };

export interface BackupPath {
  readonly action: Action;
  /** For people, such as "peer transit-b". */
  readonly name: string;
}

const IP_LOOKUP: BackupPath = { action: 'ip-lookup', name: 'IP lookup' };

const isSet = (segment: PlannedSegment): segment is PeerSet => 'members' in segment;
const hopsOf = (resolution: Resolution): readonly NextHop[] =>
  resolution.status === 'up' ? resolution.hops : [];

/** A link's next hops, unless its session is down or drained. */
function usable({ peerState, resolution }: Link): Resolution {
  return peerState.down === undefined ? resolution : down(peerState.down);
}

/** The next hops of those parts that are up, by weight. */
function together(parts: readonly (readonly [Resolution, number])[], reason: string): Resolution {
  const hops = combine(parts.map(([resolution, weight]) => ({ hops: hopsOf(resolution), weight })));
  return hops.length > 0 ? { status: 'up', hops } : down(reason);
}

function overAdjacencies(adjacencies: readonly Link[]): Resolution {
  const parts = adjacencies.map(({ resolution, config }) => [resolution, config.weight] as const);
  return together(parts, 'none of its adjacencies is up');
}

export class ForwardingPlan {
  readonly #plane: Plane;
  readonly #resolve: Resolve;
  readonly #segments = new Map<string, PlannedSegment>();
  readonly #sets = new Map<string, PeerSet>();
  readonly #links = new Map<Address, readonly Link[]>();
  /** The PeerNodes that are up, by AS. */
  readonly #sessions = new Map<number, Set<Link>>();
  /** By address or AS: the segments whose backup was worked out from it. */
  readonly #dependents = new Map<Address | number, Set<string>>();
  #changed = new Set<string>();

  constructor(plane: Plane, sets: readonly PeerSetConfig[], resolve: Resolve) {
    this.#plane = plane;
    this.#resolve = forPlane(plane, resolve);
    for (const { name, backup } of sets) {
      const owner = setOwner(name);
      const set = {
        key: ownerKey(owner),
        owner,
        name,
        backup,
        members: new Map<Link, number>(),
        live: new Ranking<Link>(),
      };
      this.#sets.set(name, set);
      this.#segments.set(set.key, set);
      this.#changed.add(set.key);
    }
  }

  get segments(): ReadonlyMap<string, PlannedSegment> {
    return this.#segments;
  }

  /** Replaces the peers at one address. */
  update(address: Address, peers: readonly PeerState[]): void {
    const links = peers.flatMap((peerState) => this.#linksOf(peerState));
    for (const link of this.#links.get(address) ?? []) this.#index(link, false);
    for (const link of links) this.#index(link, true);
    if (links.length > 0) this.#links.set(address, links);
    else this.#links.delete(address);
    this.#markDependents(address);
  }

  /** The keys of the segments that were added, removed or affected since the last call. */
  takeChanged(): Set<string> {
    const changed = this.#changed;
    this.#changed = new Set();
    return changed;
  }

  /** The sessions whose routes carry the segment's SID. */
  addressesOf(segment: PlannedSegment): Address[] {
    const links = isSet(segment) ? [...segment.members.keys()] : [segment];
    return links.map(({ peerState }) => peerState.peer.address);
  }

  /** Another network is at its address now, so its next hops are not its own any more. */
  isSuperseded(owner: Owner): boolean {
    if (owner.kind === 'peer-set') return false;
    const asns = this.#links.get(owner.address)?.map(({ peerState }) => peerState.peer.asn) ?? [];
    return asns.length > 0 && !asns.includes(owner.asn);
  }

  primary(segment: PlannedSegment): PrimaryPath {
    const wanted = isSet(segment)
      ? together(
          segment.live
            .first(MOST_NEXT_HOPS[this.#plane])
            .map(([link, weight]) => [link.resolution, weight]),
          'no member is up',
        )
      : usable(segment);
    if (wanted.status === 'down') return wanted;
    const members = isSet(segment) ? segment.live.size : 0;
    return { status: 'up', ...fitEntry(wanted.hops, this.#plane, members) };
  }

  /** Unlike `backup`, this depends only on the peers that are named, and not on a whole AS. */
  hasBackup(segment: PlannedSegment): boolean {
    return this.#walkBackups(segment) !== undefined;
  }

  /** Where its packets go while it is down, or would go if it failed. */
  backup(segment: PlannedSegment): BackupPath | undefined {
    const end = this.#walkBackups(segment);
    const path =
      end && 'auto' in end ? this.#automatic(segment, end.auto) : (end ?? viaDrained(segment));
    if (!path || path.action === 'ip-lookup') return path;
    return { ...path, action: apportion(path.action, this.#plane).hops };
  }

  /** Goes from backup to backup until one can take the packets. It visits no peer twice. */
  #walkBackups(failed: PlannedSegment): BackupPath | { auto: PlannedSegment } | undefined {
    const visited = new Set<PlannedSegment>();
    for (let at: PlannedSegment | undefined = failed; at?.backup && !visited.has(at);) {
      const { backup }: PlannedSegment = at;
      if (backup === 'auto') return { auto: at };
      if (backup === 'ip-lookup') return IP_LOOKUP;
      visited.add(at);
      this.#depend(failed, backup.address);
      at = this.#links
        .get(backup.address)
        ?.find(
          ({ config, peerState }) =>
            config === peerState.peer && peerKey(peerState.peer) === peerKey(backup),
        );
      const path = at && !isSet(at) && viaPeer(at, failed);
      if (path) return path;
    }
    return undefined;
  }

  /** The order of RFC 9087 section 3.6. A PeerNode or a set has used up its other links already. */
  #automatic(failed: PlannedSegment, segment: PlannedSegment): BackupPath {
    if (isSet(segment)) return IP_LOOKUP;
    const { peer } = segment.peerState;
    if (segment.config !== peer && segment.peerState.down === undefined) {
      const hops = hopsOf(overAdjacencies(segment.adjacencies.filter((link) => link !== segment)));
      if (hops.length > 0) return { action: hops, name: 'the other adjacencies' };
    }
    this.#depend(failed, peer.asn);
    let best: Link | undefined;
    for (const session of this.#sessions.get(peer.asn) ?? []) {
      if ((!best || session.key < best.key) && viaPeer(session, failed)) best = session;
    }
    return (best && viaPeer(best, failed)) ?? IP_LOOKUP;
  }

  #linksOf(peerState: PeerState): Link[] {
    const { peer } = peerState;
    const adjacencies: Link[] = [];
    const link = (owner: Owner, config: LinkConfig, resolution: Resolution): Link => {
      const { name = peer.name, backup } = config;
      return {
        key: ownerKey(owner),
        owner,
        name,
        backup,
        peerState,
        config,
        resolution,
        adjacencies,
      };
    };
    for (const config of peer.adjacencies) {
      adjacencies.push(
        link(adjacencyOwner(peer, config), config, this.#resolveLink(peerState, config)),
      );
    }
    const owner = sessionOwner(peer);
    if (!owner) return adjacencies;
    const resolution = peer.adjacencies.some(({ address }) => address !== undefined)
      ? overAdjacencies(adjacencies)
      : this.#resolveLink(peerState, peer);
    return [link(owner, peer, resolution), ...adjacencies];
  }

  #resolveLink({ peer, down: reason, onlyDrained }: PeerState, config: LinkConfig): Resolution {
    if (reason !== undefined && !onlyDrained) return down(reason);
    const { address, localAddress, interface: name } = config;
    if (address === undefined) return down("the neighbour's address is not set");
    const mayBeRouted = config === peer;
    return this.#resolve({ address, localAddress, interface: name, mayBeRouted }, peer.address);
  }

  #index(link: Link, present: boolean): void {
    const { key, config, peerState } = link;
    const { asn } = peerState.peer;
    this.#changed.add(key);
    if (present) this.#segments.set(key, link);
    else this.#segments.delete(key);

    for (const { name, weight } of config.sets) {
      const set = this.#sets.get(name);
      if (!set) continue;
      this.#changed.add(set.key);
      if (present) set.members.set(link, weight);
      else set.members.delete(link);
      if (usable(link).status === 'down') continue;
      if (present) set.live.add(link, weight || 1);
      else set.live.delete(link, weight || 1);
    }
    if (config !== peerState.peer || usable(link).status !== 'up') return;
    if (present) addTo(this.#sessions, asn, link);
    else this.#sessions.get(asn)?.delete(link);
    this.#markDependents(asn);
  }

  #depend({ key }: PlannedSegment, on: Address | number): void {
    addTo(this.#dependents, on, key);
  }

  #markDependents(addressOrAs: Address | number): void {
    for (const key of this.#dependents.get(addressOrAs) ?? []) this.#changed.add(key);
    this.#dependents.delete(addressOrAs);
  }
}

/** A drained link still works, and the controller needs a moment to move away from it. */
function viaDrained(segment: PlannedSegment): BackupPath | undefined {
  const links = isSet(segment) ? [...segment.members] : [[segment, 1] as const];
  const drained = links.filter(([{ peerState }]) => peerState.onlyDrained);
  const action = combine(
    drained.map(([{ resolution }, weight]) => ({ hops: hopsOf(resolution), weight })),
  );
  return action.length > 0 ? { action, name: 'its own drained links' } : undefined;
}

/** What is left of a PeerNode once `failed` has failed. */
function viaPeer(session: Link, failed: PlannedSegment): BackupPath | undefined {
  const hasFailed = (link: Link): boolean =>
    isSet(failed) ? failed.members.has(link) : link === failed;
  if (hasFailed(session) || usable(session).status !== 'up') return undefined;
  const left = session.adjacencies.filter((link) => !hasFailed(link));
  const hops = hopsOf(
    left.length < session.adjacencies.length ? overAdjacencies(left) : session.resolution,
  );
  const peer: PeerConfig = session.peerState.peer;
  return hops.length > 0 ? { action: hops, name: `peer ${peer.name ?? peer.address}` } : undefined;
}

function addTo<K, V>(sets: Map<K, Set<V>>, key: K, value: V): void {
  sets.set(key, (sets.get(key) ?? new Set<V>()).add(value));
}
