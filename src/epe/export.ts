/** Which part of the topology one consumer may see (RFC 9086 section 7). */
import type { Route } from '../bgp/outbox.js';
import type { ExportConfig, PeerConfig, PeerPattern } from '../config/config.js';
import { prefixMatcher } from '../wire/address.js';
import type { EpeRoute } from './routes.js';

/** The form of the route that the consumer gets, if any. */
export type ExportFilter = (route: EpeRoute) => Route | undefined;

export function exportFilter({
  sids,
  peers,
  excludePeers,
  dataplanes,
}: ExportConfig): ExportFilter {
  const included = peers ? peerMatcher(peers) : () => true;
  const excluded = peerMatcher(excludePeers);
  const kinds = new Set(dataplanes.includes('mpls') ? sids : []);
  return (route) => {
    const { link } = route;
    // An index is of no use without the SRGB, so the router's own route goes to everyone.
    if (!link) return route;
    if (!kinds.has(link.kind) || !included(link.peer) || excluded(link.peer)) return undefined;
    return kinds.has('peer-set') ? route : (link.withoutSets ?? route);
  };
}

function peerMatcher(
  patterns: readonly PeerPattern[],
): (peer: Pick<PeerConfig, 'name' | 'address'>) => boolean {
  const names = new Set(patterns.filter((pattern) => typeof pattern === 'string'));
  const inPrefixes = prefixMatcher(patterns.filter((pattern) => typeof pattern !== 'string'));
  return ({ name, address }) => (name !== undefined && names.has(name)) || inPrefixes(address);
}
