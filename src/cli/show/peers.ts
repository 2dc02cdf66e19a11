import { table } from '../output.js';
import {
  formatLabel,
  formatSets,
  formatState,
  segmentTable,
  type AnyPeer,
} from '../segment-table.js';
import { fields, formatAge, formatTime } from './format.js';

export function peersText(peers: readonly AnyPeer[]): string[] {
  return segmentTable(peers, []);
}

const when = (time: string): string => `${formatTime(time)}, ${formatAge(time)} ago`;

export function peerDetail(peer: AnyPeer): string[] {
  const { since, lastReason, lastReasonAt, drain } = peer;
  const origin = peer.pinned ? 'pinned' : 'automatic';
  const summary = fields([
    ['Peer', peer.address],
    ['Name', peer.name],
    ['AS', peer.asn],
    ['Member-AS', peer.memberAsn],
    ['Router ID', peer.routerId],
    ['Local address', peer.localAddress],
    ['Link ID', peer.linkId],
    ['Source', peer.discovered ? 'discovered over BMP' : 'listed in the file'],
    ['Label', peer.label === null ? 'none' : `${formatLabel(peer) ?? ''}, ${origin}`],
    ['SRv6 SID', peer.srv6?.sid],
    ['Weight', peer.weight],
    ['Sets', formatSets(peer)],
    ['State', formatState(peer)],
    ['Since', since && when(since)],
    ['Drained', drain?.time && when(drain.time)],
    ['Drained for', drain?.reason],
    ['Session', peer.up === false ? 'down' : undefined],
    ['Flaps', peer.flaps],
    ['Last reason', lastReasonAt && `${lastReason ?? ''} (${when(lastReasonAt)})`],
    ...peer.warnings.map((warning) => ['Warning', warning] as const),
  ]);
  if (peer.adjacencies.length === 0) return summary;
  const adjacencies = table(
    ['LINK', 'NAME', 'ADDRESS', 'LOCAL', 'LABEL', 'SRV6-SID', 'WEIGHT', 'SETS', 'STATE'],
    peer.adjacencies.map((link) => [
      link.linkId,
      link.name,
      link.address,
      link.localAddress,
      formatLabel(link),
      link.srv6?.sid,
      link.weight,
      formatSets(link),
      formatState(link),
    ]),
    { optional: ['WEIGHT', 'LOCAL', 'SETS', 'SRV6-SID'] },
  );
  return [...summary, '', ...adjacencies];
}
