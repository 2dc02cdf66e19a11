/** The topology as plain data for people and scripts. The field names are a public interface. */
import type { Membership, PeerSetConfig, SidConfig } from '../config/config.js';
import type { Address } from '../wire/address.js';
import { setOwner } from './claims.js';
import { SAVING, SWITCHED_OFF, type Segment } from './segments.js';
import type { PeerEntry, Topology } from './topology.js';

export interface SidView {
  readonly name: string | null;
  /** For an index, the label that it comes to. */
  readonly label: number | null;
  readonly index: number | null;
  readonly pinned: boolean;
  readonly advertised: boolean;
  readonly reason: string | null;
}

export interface LinkView extends SidView {
  readonly address: Address | null;
  readonly localAddress: Address | null;
  readonly linkId: number | null;
  readonly weight: number;
  readonly sets: readonly Membership[];
}

export interface PeerView extends LinkView {
  readonly address: Address;
  readonly asn: number;
  readonly memberAsn: number | null;
  readonly routerId: Address | null;
  readonly discovered: boolean;
  readonly drained: boolean;
  /** Where the file and the router disagree. */
  readonly warnings: readonly string[];
  readonly adjacencies: readonly LinkView[];
}

export interface SetView extends SidView {
  readonly name: string;
  /** Sessions and adjacencies: how many there are, and how many are advertised. */
  readonly members: number;
  readonly advertisedMembers: number;
}

export function listPeers(topology: Topology): PeerView[] {
  return topology.peers.flatMap((entry) => viewPeer(entry, topology) ?? []);
}

function viewPeer(entry: PeerEntry, topology: Topology): PeerView | undefined {
  const { peer, segments, discovered = false, drained = false, warnings = [] } = entry;
  const [session, ...adjacencies] = segments.map((segment) => viewLink(segment, topology));
  return (
    session && {
      ...session,
      address: peer.address,
      asn: peer.asn,
      memberAsn: peer.memberAsn ?? null,
      routerId: peer.routerId ?? null,
      discovered,
      drained,
      warnings,
      adjacencies,
    }
  );
}

export function listSets(topology: Topology, peers: readonly PeerView[]): SetView[] {
  const counts = new Map<string, { members: number; advertisedMembers: number }>();
  for (const link of peers.flatMap((peer) => [peer, ...peer.adjacencies])) {
    for (const { name } of link.sets) {
      const count = counts.get(name) ?? { members: 0, advertisedMembers: 0 };
      count.members++;
      if (link.advertised) count.advertisedMembers++;
      counts.set(name, count);
    }
  }
  return [...topology.sets].map((set) =>
    viewSet(set, topology, counts.get(set.name) ?? { members: 0, advertisedMembers: 0 }),
  );
}

function viewSet(
  set: PeerSetConfig,
  topology: Topology,
  count: Pick<SetView, 'members' | 'advertisedMembers'>,
): SetView {
  const state = topology.label(setOwner(set.name));
  let reason: string | undefined;
  if (!set.advertise) reason = SWITCHED_OFF;
  else if (state.status !== 'held') reason = state.status === 'saving' ? SAVING : state.reason;
  else if (count.advertisedMembers === 0) reason = 'no member is advertised';
  const label = state.status === 'held' ? state.label : undefined;
  return { name: set.name, ...viewSid(set, label, reason), ...count };
}

function viewLink({ link, label, route, reason }: Segment, topology: Topology): LinkView {
  const winner = route && topology.routes.get(route.key);
  const shadowed = winner !== route;
  const why = shadowed ? `${winner?.link?.peer.address ?? ''} has the same route` : reason;
  return {
    name: link.name ?? null,
    address: link.address ?? null,
    localAddress: link.localAddress ?? null,
    linkId: link.linkId ?? null,
    ...viewSid(link, label, why),
    weight: link.weight,
    sets: link.sets,
  };
}

function viewSid({ pin }: SidConfig, label?: number, reason?: string): Omit<SidView, 'name'> {
  return {
    label: label ?? null,
    index: pin?.index ?? null,
    pinned: pin !== undefined,
    advertised: reason === undefined,
    reason: reason ?? null,
  };
}
