/**
 * The forwarding plan: what each SID does with a packet (RFC 9087 table 1), and what it does once
 * that is impossible (section 3.6).
 *
 * An answer depends only on the peers as they stand. The plan also remembers which answers it gave
 * and what they rested on, so that after a change it can name the few that are out of date.
 */
import type { Backup, LinkConfig, PeerConfig, PeerSetConfig, Plane } from '../config/config.js';
import { ownerKey, type Owner, adjacencyOwner, sessionOwner, setOwner } from '../labels/owner.js';
import { peerKey, type PeerState } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';
import {
  apportion,
  combine,
  forPlane,
  MOST_NEXT_HOPS,
  type NextHop,
  type Reach,
  type Resolve,
  type Way,
} from './next-hops.js';
import { Ranking } from './ranking.js';

interface Named {
  /** Of its owner. */
  readonly key: string;
  readonly owner: Owner;
  readonly name?: string;
  readonly backup?: Backup;
}

interface Link extends Named {
  readonly peering: PeerState;
  readonly config: LinkConfig;
  /** Over the wire, whatever the session's state. */
  readonly reach: Reach;
  /** The adjacencies of its peer. */
  readonly adjacencies: readonly Link[];
}

interface PeerSet extends Named {
  /** With their weights. */
  readonly members: Map<Link, number>;
  /** Those that are not down. Only the first few fit an entry, however many there are. */
  readonly live: Ranking<Link>;
}

/** A PeerNode, a PeerAdj or a PeerSet. */
export type Subject = Link | PeerSet;

export interface Fallback {
  readonly way: Way;
  /** For people, such as "peer transit-b". */
  readonly name: string;
}

const IP_LOOKUP: Fallback = { way: 'ip-lookup', name: 'IP lookup' };

const isSet = (subject: Subject): subject is PeerSet => 'members' in subject;
const hopsOf = (reach: Reach): readonly NextHop[] => (reach.status === 'up' ? reach.hops : []);

function usable({ peering: { down }, reach }: Link): Reach {
  return down === undefined ? reach : { status: 'down', reason: down };
}

/** Over those of the parts that are up, by weight. */
function together(parts: readonly (readonly [Reach, number])[], reason: string): Reach {
  if (parts.some(([{ status }]) => status === 'unknown')) return { status: 'unknown' };
  const hops = combine(parts.map(([reach, weight]) => ({ hops: hopsOf(reach), weight })));
  return hops.length > 0 ? { status: 'up', hops } : { status: 'down', reason };
}

function overAdjacencies(adjacencies: readonly Link[]): Reach {
  const parts = adjacencies.map(({ reach, config }) => [reach, config.weight] as const);
  return together(parts, 'none of its adjacencies is up');
}

export class ForwardingPlan {
  readonly #plane: Plane;
  readonly #resolve: Resolve;
  readonly #subjects = new Map<string, Subject>();
  readonly #sets = new Map<string, PeerSet>();
  readonly #links = new Map<Address, readonly Link[]>();
  /** The PeerNodes that are up, by AS. */
  readonly #sessions = new Map<number, Set<Link>>();
  /** By address or AS: the subjects whose backup was worked out from it. */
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
      this.#subjects.set(set.key, set);
      this.#changed.add(set.key);
    }
  }

  get subjects(): ReadonlyMap<string, Subject> {
    return this.#subjects;
  }

  /** Replaces the peers at one address. */
  update(address: Address, peerings: readonly PeerState[]): void {
    const links = peerings.flatMap((peering) => this.#linksOf(peering));
    for (const link of this.#links.get(address) ?? []) this.#index(link, false);
    for (const link of links) this.#index(link, true);
    if (links.length > 0) this.#links.set(address, links);
    else this.#links.delete(address);
    this.#outdate(address);
  }

  /** The keys of the subjects that were added, removed or affected since the last call. */
  takeChanged(): Set<string> {
    const changed = this.#changed;
    this.#changed = new Set();
    return changed;
  }

  /** The sessions whose routes carry the subject's SID. */
  addressesOf(subject: Subject): Address[] {
    const links = isSet(subject) ? [...subject.members.keys()] : [subject];
    return links.map(({ peering }) => peering.peer.address);
  }

  /** Another network is at its address now, so its next hops are not its own any more. */
  isSuperseded(owner: Owner): boolean {
    if (owner.kind === 'peer-set') return false;
    const asns = this.#links.get(owner.address)?.map(({ peering }) => peering.peer.asn) ?? [];
    return asns.length > 0 && !asns.includes(owner.asn);
  }

  /** Its own way. */
  reach(subject: Subject): Reach {
    const reach = isSet(subject)
      ? together(
          subject.live.first(MOST_NEXT_HOPS).map(([link, weight]) => [link.reach, weight]),
          'no member is up',
        )
      : usable(subject);
    return reach.status === 'up'
      ? { status: 'up', hops: apportion(reach.hops, this.#plane) }
      : reach;
  }

  /** Whether it would have a fallback. Unlike that, this rests only on the peers that it names. */
  hasBackup(subject: Subject): boolean {
    return this.#followNames(subject) !== undefined;
  }

  /** Where its packets go if it is down, or were it down. */
  fallback(subject: Subject): Fallback | undefined {
    const end = this.#followNames(subject);
    const fallback =
      end && 'auto' in end ? this.#automatic(subject, end.auto) : (end ?? viaDrained(subject));
    if (!fallback || fallback.way === 'ip-lookup') return fallback;
    return { ...fallback, way: apportion(fallback.way, this.#plane) };
  }

  /** Goes from backup to backup until one can take the packets. It visits no peer twice. */
  #followNames(failed: Subject): Fallback | { auto: Subject } | undefined {
    const visited = new Set<Subject>();
    for (let at: Subject | undefined = failed; at?.backup && !visited.has(at);) {
      const { backup }: Subject = at;
      if (backup === 'auto') return { auto: at };
      if (backup === 'ip-lookup') return IP_LOOKUP;
      visited.add(at);
      this.#depend(failed, backup.address);
      at = this.#links
        .get(backup.address)
        ?.find(
          ({ config, peering }) =>
            config === peering.peer && peerKey(peering.peer) === peerKey(backup),
        );
      const fallback = at && !isSet(at) && viaPeer(at, failed);
      if (fallback) return fallback;
    }
    return undefined;
  }

  /** The order of RFC 9087 section 3.6. A PeerNode or a set has used up its other links already. */
  #automatic(failed: Subject, subject: Subject): Fallback {
    if (isSet(subject)) return IP_LOOKUP;
    const { down, peer } = subject.peering;
    if (subject.config !== peer && down === undefined) {
      const hops = hopsOf(overAdjacencies(subject.adjacencies.filter((link) => link !== subject)));
      if (hops.length > 0) return { way: hops, name: 'the other adjacencies' };
    }
    this.#depend(failed, peer.asn);
    let best: Link | undefined;
    for (const session of this.#sessions.get(peer.asn) ?? []) {
      if ((!best || session.key < best.key) && viaPeer(session, failed)) best = session;
    }
    return (best && viaPeer(best, failed)) ?? IP_LOOKUP;
  }

  #linksOf(peering: PeerState): Link[] {
    const { peer } = peering;
    const adjacencies: Link[] = [];
    const link = (owner: Owner, config: LinkConfig, reach: Reach): Link => {
      const { name = peer.name, backup } = config;
      return { key: ownerKey(owner), owner, name, backup, peering, config, reach, adjacencies };
    };
    for (const config of peer.adjacencies) {
      adjacencies.push(link(adjacencyOwner(peer, config), config, this.#reachOf(peering, config)));
    }
    const owner = sessionOwner(peer);
    if (!owner) return adjacencies;
    const reach = peer.adjacencies.some(({ address }) => address !== undefined)
      ? overAdjacencies(adjacencies)
      : this.#reachOf(peering, peer);
    return [link(owner, peer, reach), ...adjacencies];
  }

  #reachOf({ peer, down, onlyDrained }: PeerState, config: LinkConfig): Reach {
    if (down !== undefined && !onlyDrained) return { status: 'down', reason: down };
    const { address } = config;
    if (address === undefined)
      return { status: 'down', reason: "the neighbour's address is not set" };
    return this.#resolve(
      { address, interface: config.interface, mayBeRouted: config === peer },
      peer.address,
    );
  }

  #index(link: Link, present: boolean): void {
    const { key, config, peering } = link;
    const { asn } = peering.peer;
    this.#changed.add(key);
    if (present) this.#subjects.set(key, link);
    else this.#subjects.delete(key);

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
    if (config !== peering.peer || usable(link).status !== 'up') return;
    if (present) addTo(this.#sessions, asn, link);
    else this.#sessions.get(asn)?.delete(link);
    this.#outdate(asn);
  }

  #depend({ key }: Subject, on: Address | number): void {
    addTo(this.#dependents, on, key);
  }

  #outdate(topic: Address | number): void {
    for (const key of this.#dependents.get(topic) ?? []) this.#changed.add(key);
    this.#dependents.delete(topic);
  }
}

/** A drained link still works, and the controller needs a moment to move away from it. */
function viaDrained(subject: Subject): Fallback | undefined {
  const links = isSet(subject) ? [...subject.members] : [[subject, 1] as const];
  const drained = links.filter(([{ peering }]) => peering.onlyDrained);
  const way = combine(drained.map(([{ reach }, weight]) => ({ hops: hopsOf(reach), weight })));
  return way.length > 0 ? { way, name: 'its own drained links' } : undefined;
}

/** What is left of a PeerNode once `failed` has failed. */
function viaPeer(session: Link, failed: Subject): Fallback | undefined {
  const hasFailed = (link: Link): boolean =>
    isSet(failed) ? failed.members.has(link) : link === failed;
  if (hasFailed(session) || usable(session).status !== 'up') return undefined;
  const left = session.adjacencies.filter((link) => !hasFailed(link));
  const hops = hopsOf(
    left.length < session.adjacencies.length ? overAdjacencies(left) : session.reach,
  );
  const peer: PeerConfig = session.peering.peer;
  return hops.length > 0 ? { way: hops, name: `peer ${peer.name ?? peer.address}` } : undefined;
}

function addTo<K, V>(sets: Map<K, Set<V>>, key: K, value: V): void {
  sets.set(key, (sets.get(key) ?? new Set<V>()).add(value));
}
