/** One peer's segments: each SID is either in a route, or has a reason why not. */
import { hasIpv6Neighbour } from '../config/check-forwarding.js';
import type { Config, LinkConfig, PeerConfig, PeerSetConfig, Pin } from '../config/config.js';
import { type Owner, adjacencyOwner, sessionOwner, setOwner } from '../labels/owner.js';
import { unless, type SidSource, type SidState } from '../labels/sid-state.js';
import { isLinkLocal, type Address } from '../wire/address.js';
import type { Octets } from '../wire/writer.js';
import {
  endXSid,
  linkNlri,
  linkRoute,
  peeringSid,
  srv6Nlri,
  srv6Route,
  type LinkStateRoute,
  type LinkKind,
} from './link-state.js';

export interface Segment {
  readonly kind: LinkKind;
  readonly peer: PeerConfig;
  /** The peer itself for a PeerNode. */
  readonly link: LinkConfig;
  readonly label: number | undefined;
  /** Why the label is not advertised. */
  readonly reason?: string;
  /** The Link, which carries the label and an adjacency's SRv6 SID. */
  readonly route?: LinkStateRoute;
  /** A PeerNode's SRv6 SID has a route of its own. */
  readonly srv6?: {
    readonly sid?: Address;
    readonly reason?: string;
    readonly route?: LinkStateRoute;
  };
  /** A SID that it needs is not allocated and saved yet, so look again when labels change. */
  readonly waiting: boolean;
}

export interface SegmentContext extends Pick<Config, 'router' | 'srv6'> {
  readonly sets: ReadonlyMap<string, PeerSetConfig>;
  readonly sids: SidSource;
  /** What is advertised under this NLRI now. */
  current(nlri: Octets): LinkStateRoute | undefined;
}

export const SWITCHED_OFF = 'switched off by advertise: false';
const NEEDS_LINK_ID = 'a link-local session needs a link-id (RFC 9552 section 5.2.2)';
const NO_OWNER = { status: 'withheld', reason: NEEDS_LINK_ID } as const;

/** The label that consumers have for the segment. While a new one is being saved, it is the old. */
export function advertisedLabel({ route }: Segment): number | undefined {
  return route?.label;
}

/** The PeerNode, then the PeerAdjs. `down` is a reason that withholds them all. */
export function segmentsOf(peer: PeerConfig, context: SegmentContext, down?: string): Segment[] {
  const linkLocal = isLinkLocal(peer.address) || isLinkLocal(peer.localAddress ?? '');
  const nameless = linkLocal && peer.linkId === undefined ? NEEDS_LINK_ID : undefined;
  const node = segment(peer, peer, sessionOwner(peer), context, nameless ?? down);
  // A spread would leave room for sixteen more in each of these lists.
  return [node].concat(
    peer.adjacencies.map((link) => segment(peer, link, adjacencyOwner(peer, link), context, down)),
  );
}

function segment(
  peer: PeerConfig,
  link: LinkConfig,
  owner: Owner | undefined,
  context: SegmentContext,
  down: string | undefined,
): Segment {
  const { sids } = context;
  const kind = link === peer ? 'peer-node' : 'peer-adj';
  const off = link.advertise ? down : SWITCHED_OFF;
  const own = unless(off, owner ? sids.mpls(owner) : NO_OWNER);
  const overIpv6 = context.srv6 && hasIpv6Neighbour(peer, link);
  const ownSrv6 = overIpv6 ? unless(off, owner ? sids.srv6(owner) : NO_OWNER) : undefined;
  const sets = link.sets.flatMap(({ name, weight }) => {
    const set = context.sets.get(name);
    return set?.advertise ? [{ name, weight, pin: set.pin, state: sids.mpls(setOwner(name)) }] : [];
  });
  const needed = [own, ...sets.map(({ state }) => state)];
  const neededInSrv6 = ownSrv6
    ? [ownSrv6, ...sets.map(({ name }) => sids.srv6(setOwner(name)))]
    : [];

  const endX = kind === 'peer-adj' ? ownSrv6 : undefined;
  const { route, reason } = onLink(peer, link, { own, sets, endX }, context);
  return {
    kind,
    peer,
    link,
    label: own.sid,
    reason,
    route,
    srv6: endX ?? (ownSrv6 && srv6Node(peer, ownSrv6, context)),
    waiting: [...needed, ...neededInSrv6].some(({ sid }) => sid === undefined),
  };
}

/** The SIDs that one Link NLRI may carry. */
interface LinkSids {
  readonly own: SidState<number>;
  readonly sets: readonly { weight: number; pin?: Pin; state: SidState<number> }[];
  readonly endX: SidState<Address> | undefined;
}

function onLink(
  peer: PeerConfig,
  link: LinkConfig,
  { own, sets, endX }: LinkSids,
  context: SegmentContext,
): Pick<Segment, 'route' | 'reason'> {
  const { router, srv6 } = context;
  const tlv = srv6 && endX?.status === 'ready' ? endXSid(endX, link.weight, srv6) : undefined;
  if (own.status === 'withheld') {
    return {
      route: tlv && linkRoute(linkNlri(router, peer, link), peer, link, undefined, [], tlv),
      reason: own.reason,
    };
  }
  const nlri = linkNlri(router, peer, link);
  const pending = [own, ...sets.map(({ state }) => state), endX].find(
    (state) => state?.status === 'pending',
  );
  if (pending || own.status !== 'ready') {
    const route = standing(nlri, peer, context);
    return route ? { route } : { reason: pending?.reason };
  }
  const ofSets = sets.flatMap(({ weight, pin, state }) =>
    state.status === 'ready' ? peeringSid('peer-set', state, weight, pin) : [],
  );
  const sid = peeringSid(link === peer ? 'peer-node' : 'peer-adj', own, link.weight, link.pin);
  return { route: linkRoute(nlri, peer, link, own.sid, [sid, ...ofSets], tlv) };
}

function srv6Node(
  peer: PeerConfig,
  state: SidState<Address>,
  context: SegmentContext,
): Segment['srv6'] {
  const { router, srv6 } = context;
  const { sid } = state;
  if (!srv6 || sid === undefined || state.status === 'withheld') return state;
  const route =
    state.status === 'ready'
      ? srv6Route('peer-node', state, [{ peer, weight: peer.weight }], router, srv6)
      : standing(srv6Nlri(router, sid), peer, context);
  return route ? { sid, route } : state;
}

/** While a SID is on its way, its route stays as it was, so consumers see one change and no flap. */
function standing(
  nlri: Octets,
  peer: PeerConfig,
  context: SegmentContext,
): LinkStateRoute | undefined {
  const current = context.current(nlri);
  const was = current?.peer;
  // Two sessions with one router can describe the same link.
  const isOwn = was?.address === peer.address && was.asn === peer.asn;
  return current && isOwn ? { ...current, peer } : undefined;
}
