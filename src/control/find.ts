/** The peers, labels, forwarding entries and events that a selection picks. */
import type { EventFeed, EventView } from '../api/events.js';
import type { ForwardingView } from '../api/forwarding.js';
import type { LabelView } from '../api/index.js';
import { selectsAll, type Query, type Selection } from '../api/query.js';
import { listPlanned } from '../forwarding/listing.js';
import type { PeerEntry } from '../routes/topology.js';
import { addressToBytes, type Address } from '../wire/address.js';
import type { Running } from './running.js';
import { matcherFor, traitsOf, type Traits } from './select.js';
import { peerEntries } from './views/peers.js';
import { currentBindings, viewLabel } from './views/status.js';

function pick<T>(
  items: readonly T[],
  traits: (item: T) => Traits,
  selection: Selection,
  { topology }: Running,
  missing: string,
): readonly T[] {
  if (selectsAll(selection)) return items;
  const known = items.map(traits);
  const fits = known.map(matcherFor(selection, { known, sets: topology.sets, missing }));
  return items.filter((_, i) => fits[i]);
}

export function findPeers(daemon: Running, selection: Selection): readonly PeerEntry[] {
  const traits = (entry: PeerEntry): Traits => traitsOf(entry, daemon.topology);
  return pick(peerEntries(daemon), traits, selection, daemon, 'there is no peer');
}

/** Of the peer that is there now, if there is one. */
function traitsAt({ topology }: Running, address: Address, asn?: number): Traits | undefined {
  const entry = topology.at(address).find(({ peer }) => peer.asn === (asn ?? peer.asn));
  return entry && traitsOf(entry, topology);
}

export function findLabels(daemon: Running, selection: Selection): readonly LabelView[] {
  const { labels, config } = daemon;
  const bindings = [
    ...currentBindings(labels.labels, config),
    ...currentBindings(labels.srv6Sids, config),
  ];
  const views = bindings.map((binding) => viewLabel(binding, config));
  return pickSids(daemon, views, selection);
}

export async function findForwarding(
  daemon: Running,
  selection: Selection,
): Promise<readonly ForwardingView[]> {
  const { dataplane, config, topology } = daemon;
  return pickSids(daemon, (await dataplane?.list()) ?? listPlanned(config, topology), selection);
}

/** Labels in their order, then SRv6 SIDs. */
function pickSids<T extends LabelView | ForwardingView>(
  daemon: Running,
  views: T[],
  selection: Selection,
): readonly T[] {
  const sid = ({ srv6Sid }: T): string =>
    srv6Sid === null ? '' : addressToBytes(srv6Sid).toString('hex');
  const sorted = views.map((view) => ({ view, sid: sid(view) }));
  sorted.sort(
    (a, b) =>
      Number(a.sid > b.sid) - Number(a.sid < b.sid) || (a.view.label ?? 0) - (b.view.label ?? 0),
  );
  const traits = (view: LabelView | ForwardingView): Traits => {
    const { label, srv6Sid, name, address, kind } = view;
    const asn = 'asn' in view ? (view.asn ?? undefined) : undefined;
    const peer = address === null ? undefined : traitsAt(daemon, address, asn);
    const sets = kind === 'peer-set' && name !== null ? () => [name] : peer?.sets;
    return {
      ...peer,
      names: [name, address],
      sids: () => [srv6Sid ?? label],
      address,
      asn: asn ?? peer?.asn,
      sets,
    };
  };
  const missing = 'no segment has the label, name or address';
  return pick(
    sorted.map(({ view }) => view),
    traits,
    selection,
    daemon,
    missing,
  );
}

/** A peer that is gone can still be named while it has events. States and sets are those of now. */
export function findEvents(daemon: Running, query: Query): EventFeed {
  const { events, topology, speaker, config } = daemon;
  const recent = events.recent();
  if (selectsAll(query)) return { recent, subscribe: (listener) => events.subscribe(listener) };

  const traits = ({ kind, subject, label, peer }: EventView): Traits => {
    if (!peer) return { names: [subject, kind], sids: () => [label] };
    const { name, address, asn, discovered } = peer;
    const now = traitsAt(daemon, address, asn);
    const names = [name, address, subject, ...(now?.names ?? [])];
    const sids: Traits['sids'] = () => [label, ...(now?.sids?.() ?? [])];
    const is: Traits['is'] = (state) => (state === 'discovered' ? discovered : now?.is?.(state));
    return { names, address, asn, sids, sets: now?.sets, is };
  };
  const others = [...speaker.consumers, ...config.steering].map(({ name }) => name);
  const fits = matcherFor(query, {
    known: [
      ...peerEntries(daemon).map((entry) => traitsOf(entry, topology)),
      ...[...others, 'consumer', 'bmp', 'reload', 'steering'].map((name) => ({ names: [name] })),
      ...recent.map(traits),
    ],
    sets: topology.sets,
    missing: 'there is no peer, consumer or rule',
    isOpenEnded: query.follow,
  });
  return {
    recent: recent.filter((event) => fits(traits(event))),
    subscribe: (listener) =>
      events.subscribe((event) => {
        if (fits(traits(event))) listener(event);
      }),
  };
}
