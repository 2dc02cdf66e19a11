/** Which part of the topology one consumer may see (RFC 9086 section 7). */
import type { Route } from '../bgp/route.js';
import type { ExportConfig, PeerConfig, PeerPattern } from '../config/config.js';
import { prefixMatcher } from '../wire/address.js';
import { splitTlvs, TlvType, writeTlv } from '../wire/ls/tlv.js';
import { encode } from '../wire/writer.js';
import { Part, type EpeRoute } from './link-state.js';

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
  const shown = (peer: PeerConfig): boolean => included(peer) && !excluded(peer);
  const showsAll = !peers && excludePeers.length === 0;
  const kinds = new Set(sids);
  const planes = dataplanes.reduce((parts, plane) => parts | Part[plane], 0);
  const allowed = planes | (kinds.has('peer-set') && planes & Part.mpls ? Part.peerSets : 0);
  return (route) => {
    if (route.kind === 'router') {
      // An index is of no use without the SRGB, so this goes to everyone that it tells anything.
      const told = reduced(route, allowed);
      return told.attribute.length > 0 ? told : undefined;
    }
    if (!kinds.has(route.kind) || !(route.parts & planes)) return undefined;
    if (showsAll || route.peers.every(shown)) return reduced(route, allowed);
    return route.peers.some(shown) ? route.narrowed?.(shown) : undefined;
  };
}

function peerMatcher(patterns: readonly PeerPattern[]): (peer: PeerConfig) => boolean {
  const names = new Set(patterns.filter((pattern) => typeof pattern === 'string'));
  const inPrefixes = prefixMatcher(patterns.filter((pattern) => typeof pattern !== 'string'));
  return ({ name, address }) => (name !== undefined && names.has(name)) || inPrefixes(address);
}

const PART_OF_TLV = new Map([
  [TlvType.peerNodeSid, Part.mpls],
  [TlvType.peerAdjSid, Part.mpls],
  [TlvType.peerSetSid, Part.peerSets],
  [TlvType.srv6Capabilities, Part.srv6],
  [TlvType.endXSid, Part.srv6],
]);

/** By the parts that were taken out. Consumers with like filters share the bytes. */
const forms = new WeakMap<EpeRoute, Route[]>();

function reduced(route: EpeRoute, allowed: number): Route {
  const unwanted = route.parts & ~allowed;
  if (unwanted === 0) return route;
  const known = forms.get(route) ?? [];
  forms.set(route, known);
  return (known[unwanted] ??= {
    key: route.key,
    nlri: route.nlri,
    attribute: encode((w) => {
      for (const { type, value } of splitTlvs(route.attribute)) {
        if (!((PART_OF_TLV.get(type) ?? 0) & unwanted))
          writeTlv(w, type, value, () => w.bytes(value));
      }
    }),
  });
}
