import type { LinkView, PeerView, SetView, SidView } from '../api/peers.js';
import { table, type Cell } from './output.js';

export function formatLabel({ label, index }: SidView): Cell {
  return index === null ? label : `${label ?? '-'} (index ${index})`;
}

export function formatState({ reason, srv6 }: SidView): string {
  const state = (why: string | null): string => (why === null ? 'advertised' : `withheld: ${why}`);
  return srv6 && srv6.reason !== reason
    ? `${state(reason)}; SRv6 ${state(srv6.reason)}`
    : state(reason);
}

export function formatSets({ sets }: LinkView): string {
  return sets.map(({ name, weight }) => (weight === 0 ? name : `${name}:${weight}`)).join(',');
}

export function segmentTable(peers: readonly PeerView[], sets: readonly SetView[]): string[] {
  const row = (sid: string, { asn, routerId }: PeerView, link: LinkView): Cell[] => [
    sid,
    link.name,
    link.address,
    link.linkId,
    asn,
    routerId,
    formatLabel(link),
    link.srv6?.sid,
    formatSets(link),
    formatState(link),
  ];
  return table(
    ['SID', 'NAME', 'ADDRESS', 'LINK', 'AS', 'ROUTER-ID', 'LABEL', 'SRV6-SID', 'SETS', 'STATE'],
    [
      ...peers.flatMap((peer) => [
        row('PeerNode', peer, peer),
        ...peer.adjacencies.map((adjacency) => row('  PeerAdj', peer, adjacency)),
      ]),
      ...sets.map((set) => [
        'PeerSet',
        set.name,
        '',
        '',
        '',
        '',
        formatLabel(set),
        set.srv6?.sid,
        '',
        formatState(set),
      ]),
    ],
    { optional: ['ROUTER-ID', 'LINK', 'SETS', 'SRV6-SID', 'AS'] },
  );
}
