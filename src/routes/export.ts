/** Which part of the topology one consumer may see (RFC 9086 section 7). */
import type { ExportConfig, PeerConfig, PeerPattern } from '../config/config.js';
import { prefixMatcher } from '../wire/address.js';
import type { SidKind } from '../wire/ls/peering-sid.js';
import { splitTlvs, TlvType, writeTlv } from '../wire/ls/tlv.js';
import { bytesOf, encodeOctets, type Octets } from '../wire/writer.js';
import { Part, peersOf, type LinkStateRoute } from './link-state.js';
import type { Segment } from './segments.js';

export class ExportFilter {
  readonly #shows: (peer: PeerConfig) => boolean;
  readonly #kinds: ReadonlySet<SidKind>;
  /** Bits of `Part`. */
  readonly #planes: number;

  constructor({ sids, peers, excludePeers, dataplanes }: ExportConfig) {
    const included = peers ? peerMatcher(peers) : () => true;
    const excluded = peerMatcher(excludePeers);
    this.#shows = (peer) => included(peer) && !excluded(peer);
    this.#kinds = new Set(sids);
    this.#planes = dataplanes.reduce((parts, plane) => parts | Part[plane], 0);
  }

  /** The BGP-LS Attribute with which the consumer gets this route, if it gets it. */
  attributeOf(route: LinkStateRoute): Octets | undefined {
    const withSets = this.#kinds.has('peer-set') && this.#planes & Part.mpls;
    const allowed = this.#planes | (withSets ? Part.peerSets : 0);
    // An index is of no use without the SRGB, so the Node goes to everyone that it tells anything.
    if (route.kind === 'router') return only(allowed, route) || undefined;
    if (!this.#kinds.has(route.kind) || !(route.parts & this.#planes)) return undefined;
    const peers = peersOf(route);
    if (peers.every(this.#shows)) return only(allowed, route);
    return peers.some(this.#shows) ? route.set?.attributeFor(this.#shows) : undefined;
  }

  /** Whether the consumer would hear of a label of this kind, which these segments' Links carry. */
  allowsLabel(kind: SidKind, carriers: readonly Pick<Segment, 'kind' | 'peer'>[]): boolean {
    if (!(this.#planes & Part.mpls) || !this.#kinds.has(kind)) return false;
    return carriers.some((carrier) => this.#kinds.has(carrier.kind) && this.#shows(carrier.peer));
  }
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

/** The route's attribute, without the TLVs of other parts than these. */
function only(allowed: number, { parts, attribute }: LinkStateRoute): Octets {
  const unwanted = parts & ~allowed;
  if (unwanted === 0) return attribute;
  return encodeOctets((w) => {
    for (const { type, value } of splitTlvs(bytesOf(attribute))) {
      if (!((PART_OF_TLV.get(type) ?? 0) & unwanted))
        writeTlv(w, type, value, () => w.bytes(value));
    }
  });
}
