/** One peer's segments: each either has a route, or a reason why not. */
import type { LinkConfig, PeerConfig, PeerSetConfig, RouterConfig } from '../config/config.js';
import type { LabelState } from '../labels/keeper.js';
import type { Owner } from '../labels/ledger.js';
import { isLinkLocal } from '../wire/address.js';
import { adjacencyOwner, sessionOwner, setOwner } from './claims.js';
import { linkNlri, linkRoute, peeringSid, type EpeRoute, type LinkKind } from './routes.js';

export interface Segment {
  readonly kind: LinkKind;
  readonly peer: PeerConfig;
  /** The peer itself for a PeerNode. */
  readonly link: LinkConfig;
  readonly label: number | undefined;
  readonly route?: EpeRoute;
  readonly reason?: string;
  /** A label that it needs is not there yet, so look again when labels change. */
  readonly waiting: boolean;
}

export interface SegmentContext {
  readonly router: RouterConfig;
  readonly sets: ReadonlyMap<string, PeerSetConfig>;
  label(owner: Owner): LabelState;
  /** What is advertised under this key now. */
  current(key: string): EpeRoute | undefined;
}

export const SWITCHED_OFF = 'switched off by advertise: false';
export const SAVING = 'a label is being saved';
const NEEDS_LINK_ID = 'a link-local session needs a link-id (RFC 9552 section 5.2.2)';

/** The PeerNode, then the PeerAdjs. `down` is a reason that withholds them all. */
export function segmentsOf(peer: PeerConfig, context: SegmentContext, down?: string): Segment[] {
  const linkLocal = isLinkLocal(peer.address) || isLinkLocal(peer.localAddress ?? '');
  const nameless = linkLocal && peer.linkId === undefined ? NEEDS_LINK_ID : undefined;
  return [
    segment({ kind: 'peer-node', peer, link: peer }, sessionOwner(peer), context, nameless ?? down),
    ...peer.adjacencies.map((link) =>
      segment({ kind: 'peer-adj', peer, link }, adjacencyOwner(peer, link), context, down),
    ),
  ];
}

function segment(
  { kind, peer, link }: Pick<Segment, 'kind' | 'peer' | 'link'>,
  owner: Owner | undefined,
  context: SegmentContext,
  down: string | undefined,
): Segment {
  const own: LabelState = owner
    ? context.label(owner)
    : { status: 'withheld', reason: NEEDS_LINK_ID };
  const label = own.status === 'held' ? own.label : undefined;
  const sets = link.sets.flatMap(({ name, weight }) => {
    const set = context.sets.get(name);
    return set?.advertise ? [{ weight, pin: set.pin, state: context.label(setOwner(name)) }] : [];
  });
  const states = [own, ...sets.map(({ state }) => state)];
  const waiting = states.some(({ status }) => status !== 'held');
  const result = (route?: EpeRoute, reason?: string): Segment => ({
    kind,
    peer,
    link,
    label,
    route,
    reason,
    waiting,
  });

  if (!link.advertise) return result(undefined, SWITCHED_OFF);
  if (down !== undefined) return result(undefined, down);
  if (own.status === 'withheld') return result(undefined, own.reason);

  const nlri = linkNlri(context.router, peer, link);
  if (own.status === 'saving' || states.some(({ status }) => status === 'saving')) {
    // The route stays as it was for that moment, so consumers see one change and no flap.
    const current = context.current(nlri.toString('latin1'));
    return current?.link
      ? result({ ...current, link: { ...current.link, peer } })
      : result(undefined, SAVING);
  }
  const setSids = sets.flatMap(({ weight, pin, state }) =>
    state.status === 'held' ? peeringSid('peer-set', state.label, weight, pin) : [],
  );
  const sid = peeringSid(kind, own.label, link.weight, link.pin);
  return result(linkRoute(nlri, peer, link, sid, setSids));
}
