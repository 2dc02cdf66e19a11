/** An exit is what a rule's `via` names: a peer, one of its links, or a set, with its label. */
import type { Via } from '../config/config.js';
import { setOwner } from '../labels/owner.js';
import { peerKey } from '../peers/peer-table.js';
import { advertisedLabel, SWITCHED_OFF, type Segment } from '../routes/segments.js';
import type { PeerEntry, Topology } from '../routes/topology.js';
import type { Address } from '../wire/address.js';

export interface OpenExit {
  readonly reason?: undefined;
  readonly label: number;
  /** Every peer that the label may send a packet to. */
  readonly peers: readonly PeerEntry[];
  /** The advertised segments whose BGP-LS routes carry the label. */
  readonly carriers: readonly Segment[];
}

export type Exit = OpenExit | { readonly reason: string; readonly label?: undefined };

export const setKey = (name: string): string => `set ${name}`;

/** Equal for every spelling of one exit. */
export function exitKey(via: Via): string {
  return via.kind === 'peer-set'
    ? setKey(via.set)
    : `${via.kind} ${via.address} ${via.linkId ?? ''}`;
}

export function linkExit(via: Exclude<Via, { kind: 'peer-set' }>, topology: Topology): Exit {
  const isNamed = ({ kind, peer, link }: Segment): boolean =>
    kind === via.kind &&
    (via.kind === 'peer-adj'
      ? peer.asn === via.asn && link.linkId === via.linkId
      : peerKey(peer) === peerKey(via));
  let reason;
  // A discovered address may have had another AS before, whose entry is still there.
  for (const entry of topology.at(via.address)) {
    const segment = entry.segments.find(isNamed);
    const label = segment && advertisedLabel(segment);
    if (segment && label !== undefined) return { label, peers: [entry], carriers: [segment] };
    reason ??= segment?.reason;
  }
  return { reason: reason ?? 'no peer has been discovered at this address' };
}

/** `before` is the exit as it was: while the set's new label is being saved, the old one is advertised. */
export function setExit(
  name: string,
  members: Iterable<Address>,
  topology: Topology,
  { before, hasDataplane }: { before: Exit; hasDataplane: boolean },
): Exit {
  if (!topology.sets.get(name)?.advertise) return { reason: SWITCHED_OFF };
  const isMember = ({ link }: Segment): boolean => link.sets.some((set) => set.name === name);
  // A member that is up shares the set's packets, even if its own SID is not advertised. So does a
  // drained one, unless eped itself programs the router and takes it out.
  const forwards = ({ down, onlyDrained }: PeerEntry): boolean =>
    down === undefined || (onlyDrained === true && !hasDataplane);
  const peers = [...members]
    .flatMap((address) => topology.at(address))
    .filter((entry) => forwards(entry) && entry.segments.some(isMember));
  const carriers = peers
    .flatMap(({ segments }) => segments)
    .filter((segment) => isMember(segment) && advertisedLabel(segment) !== undefined);
  if (carriers.length === 0) return { reason: 'no member is advertised' };
  const state = topology.sids.mpls(setOwner(name));
  if (state.status === 'ready') return { label: state.sid, peers, carriers };
  const label = state.status === 'pending' ? before.label : undefined;
  return label === undefined ? { reason: state.reason } : { label, peers, carriers };
}

/** Whether every prefix would fare the same by either. A reason is read afresh when it is shown. */
export function isSameExit(a: Exit, b: Exit): boolean {
  if (a.reason !== undefined || b.reason !== undefined) return a.label === b.label;
  const same = <T>(x: readonly T[], y: readonly T[], isSame: (p: T, q: T) => boolean): boolean =>
    x.length === y.length && x.every((item, i) => y[i] !== undefined && isSame(item, y[i]));
  return (
    a.label === b.label &&
    same(a.peers, b.peers, (p, q) => p.session === q.session && p.peer.asn === q.peer.asn) &&
    same(
      a.carriers,
      b.carriers,
      (p, q) =>
        p.kind === q.kind && p.peer.address === q.peer.address && p.peer.name === q.peer.name,
    )
  );
}
