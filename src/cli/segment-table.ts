import type { LinkView, LivePeerView, PeerView, SetView, SidView } from '../api/peers.js';
import { showsEveryColumn } from './layout/screen.js';
import { table, type Cell } from './output.js';
import { formatAge, formatTime } from './show/format.js';

/** `check` knows no history, and an older daemon tells none. */
export type AnyPeer = PeerView & Partial<LivePeerView>;

export function formatLabel({ label, index }: SidView): Cell {
  return index === null ? label : `${label ?? '-'} (index ${index})`;
}

export function formatState({ reason, srv6 }: SidView): string {
  const state = (why: string | null): string => (why === null ? 'advertised' : `withheld: ${why}`);
  return srv6 && srv6.reason !== reason
    ? `${state(reason)}; SRv6 ${state(srv6.reason)}`
    : state(reason);
}

/** With the reason that its drain was given. */
export function formatPeerState(peer: AnyPeer): string {
  const { time, reason } = peer.drain ?? {};
  if (!reason) return formatState(peer);
  return `${formatState(peer)}${time ? ` at ${formatTime(time)}` : ''}: ${reason}`;
}

export function formatSets({ sets }: LinkView): string {
  return sets.map(({ name, weight }) => (weight === 0 ? name : `${name}:${weight}`)).join(',');
}

export function segmentTable(peers: readonly AnyPeer[], sets: readonly SetView[]): string[] {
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
  ];
  const history = ({ since, flaps }: AnyPeer): Cell[] =>
    since !== undefined && showsEveryColumn() ? [formatAge(since), flaps] : ['', ''];
  return table(
    [
      'SID',
      'NAME',
      'ADDRESS',
      'LINK',
      'AS',
      'ROUTER-ID',
      'LABEL',
      'SRV6-SID',
      'SETS',
      'SINCE',
      'FLAPS',
      'STATE',
    ],
    [
      ...peers.flatMap((peer) => [
        [...row('PeerNode', peer, peer), ...history(peer), formatPeerState(peer)],
        ...peer.adjacencies.map((link) => [
          ...row('  PeerAdj', peer, link),
          '',
          '',
          formatState(link),
        ]),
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
        '',
        '',
        formatState(set),
      ]),
    ],
    { optional: ['ROUTER-ID', 'LINK', 'SETS', 'SRV6-SID', 'FLAPS', 'AS', 'SINCE'] },
  );
}
