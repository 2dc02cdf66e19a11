/** The topology as plain data for people and scripts. The field names are a public interface. */
import type { PeerSetConfig, SidConfig } from '../../config/config.js';
import type { LinkView, LivePeerView, PeerView, SetView, SidView } from '../../api/peers.js';
import type { StatusView } from '../../api/index.js';
import { timeOf } from '../../api/time.js';
import type { PeerHistory } from '../../events/peer-history.js';
import { setOwner } from '../../labels/owner.js';
import { unless } from '../../labels/sid-state.js';
import type { Drains } from '../../peers/drains.js';
import { peerKey } from '../../peers/peer-table.js';
import { SWITCHED_OFF, type Segment } from '../../routes/segments.js';
import type { PeerUp } from '../../wire/bmp.js';
import type { SidKind } from '../../wire/ls/peering-sid.js';
import type { Running } from '../running.js';
import type { PeerEntry, Topology } from '../../routes/topology.js';

/** Every peer, those of the file first and in its order. */
export function peerEntries({ peers, topology }: Pick<Running, 'peers' | 'topology'>): PeerEntry[] {
  return [...peers.addresses()].flatMap((address) => topology.at(address));
}

/** Why a session of the global instance has no advertised segment, if it has none. */
export function whyNoSegment({ peers, topology }: Running, session: PeerUp): string | undefined {
  const entry = topology.at(session.address).find((each) => each.session === session);
  if (!entry) return peers.whyNoPeer(session);
  const links = entry.segments.map((segment) => viewLink(segment, topology));
  if (links.some(({ advertised, srv6 }) => advertised || srv6?.advertised)) return undefined;
  return links[0]?.reason ?? undefined;
}

export function listPeers(topology: Topology, entries: readonly PeerEntry[]): PeerView[] {
  return entries.flatMap((entry) => viewPeer(entry, topology) ?? []);
}

export interface PeerSource extends Pick<Running, 'config' | 'topology'> {
  readonly drains: Pick<Drains, 'get'>;
  readonly history: Pick<PeerHistory, 'of'>;
}

export function viewPeers(source: PeerSource, entries: readonly PeerEntry[]): LivePeerView[] {
  const { config, topology, drains, history } = source;
  return entries.flatMap((entry) => {
    const view = viewPeer(entry, topology);
    if (!view) return [];
    // A new peer has no record while its label is being saved.
    const { since = Date.now(), flaps = 0, lastLoss } = history.of(entry.peer) ?? {};
    const drain = drains.get(peerKey(entry.peer));
    return Object.assign(view, {
      up: !config.bmp || entry.session !== undefined,
      since: timeOf(since),
      flaps,
      lastReason: lastLoss?.reason ?? null,
      lastReasonAt: lastLoss ? timeOf(lastLoss.at) : null,
      drain: drain ? { time: drain.time ?? null, reason: drain.reason ?? null } : null,
    });
  });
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

function isAdvertised({ route, reason }: Segment, { routes }: Topology): boolean {
  return reason === undefined && (route && routes.get(route.key)) === route;
}

/** For each kind of SID. It makes no view of each peer, since every scrape of the metrics asks. */
export function countSegments(topology: Topology): StatusView['segments'] {
  const none = (): { advertised: number; withheld: number } => ({ advertised: 0, withheld: 0 });
  const counts = { 'peer-node': none(), 'peer-adj': none(), 'peer-set': none() };
  const count = (kind: SidKind, advertised: boolean): void => {
    counts[kind][advertised ? 'advertised' : 'withheld']++;
  };
  forEachSegment(topology, (segment) => count(segment.kind, isAdvertised(segment, topology)));
  for (const { advertised } of listSets(topology)) count('peer-set', advertised);
  return counts;
}

export function listSets(topology: Topology): SetView[] {
  const counts = new Map<string, { members: number; advertisedMembers: number }>();
  forEachSegment(topology, (segment) => {
    for (const { name } of segment.link.sets) {
      const count = counts.get(name) ?? { members: 0, advertisedMembers: 0 };
      count.members++;
      if (isAdvertised(segment, topology)) count.advertisedMembers++;
      counts.set(name, count);
    }
  });
  return [...topology.sets.values()].map((set) =>
    viewSet(set, topology, counts.get(set.name) ?? { members: 0, advertisedMembers: 0 }),
  );
}

function forEachSegment({ byAddress }: Topology, visit: (segment: Segment) => void): void {
  for (const entries of byAddress.values())
    for (const { segments } of entries) segments.forEach(visit);
}

export function viewSet(
  set: PeerSetConfig,
  topology: Topology,
  count: Pick<SetView, 'members' | 'advertisedMembers'>,
): SetView {
  const { sid, reason = count.advertisedMembers === 0 ? 'no member is advertised' : undefined } =
    unless(set.advertise ? undefined : SWITCHED_OFF, topology.sids.mpls(setOwner(set.name)));
  return { name: set.name, ...viewSid(set, sid, reason, topology.srv6Set(set.name)), ...count };
}

function viewLink({ link, label, route, reason, srv6 }: Segment, topology: Topology): LinkView {
  const winner = route && topology.routes.get(route.key);
  const shadowed = winner !== route;
  const why = shadowed ? `${winner?.peer?.address ?? ''} has the same route` : reason;
  return {
    name: link.name ?? null,
    address: link.address ?? null,
    localAddress: link.localAddress ?? null,
    linkId: link.linkId ?? null,
    ...viewSid(link, label, why, srv6),
    weight: link.weight,
    sets: link.sets,
  };
}

function viewSid(
  { pin }: SidConfig,
  label?: number,
  reason?: string,
  srv6?: Segment['srv6'],
): Omit<SidView, 'name'> {
  return {
    label: label ?? null,
    index: pin?.index ?? null,
    pinned: pin !== undefined,
    advertised: reason === undefined,
    reason: reason ?? null,
    srv6: srv6
      ? {
          sid: srv6.sid ?? null,
          advertised: srv6.reason === undefined,
          reason: srv6.reason ?? null,
        }
      : null,
  };
}
