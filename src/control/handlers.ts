/** What each request of the control API does. */
import { Refusal, Status, type Api, type LabelView } from '../api/index.js';
import type { Snapshot } from './metrics.js';
import type { ForwardingView } from '../api/forwarding.js';
import { listPlanned } from '../forwarding/listing.js';
import type { PeerView } from '../api/peers.js';
import { listPeers, listSets, peerEntries, whyNoSegment } from './views/peers.js';
import { peerKey } from '../peers/peer-table.js';
import type { PeerEntry } from '../routes/topology.js';
import { addressToBytes, formatEndpoint, parseAddress } from '../wire/address.js';
import type { Consumer } from '../speaker/consumer.js';
import type { Running } from './running.js';
import { findPaths, findSteered, viewRules } from './views/steering.js';
import { viewSessions } from './views/bmp.js';
import { viewRoutes, viewSentRoutes } from './views/routes.js';
import {
  currentBindings,
  viewConsumer,
  viewLabel,
  viewRouter,
  viewStatus,
} from './views/status.js';

export function snapshot(daemon: Running): Snapshot {
  return {
    status: viewStatus(daemon),
    consumers: daemon.speaker.consumers.map(viewConsumer),
    rules: viewRules(daemon),
    traffic: daemon.dataplane?.counters(),
  };
}

export function controlApi(daemon: Running): Api {
  const { topology } = daemon;
  return {
    GET: {
      status: () => viewStatus(daemon),
      topology: () => {
        const peers = listPeers(topology, peerEntries(daemon));
        return { router: viewRouter(daemon.config), peerSets: listSets(topology, peers), peers };
      },
      peers: (id) => listPeers(topology, findPeers(daemon, id)),
      consumers: (id) => findConsumers(daemon, id).map(viewConsumer),
      labels: (id) => findLabels(daemon, id),
      routes: (id) =>
        id === undefined ? viewRoutes(daemon) : viewSentRoutes(oneConsumer(daemon, id)),
      sessions: () =>
        daemon.station
          ? viewSessions(daemon.station, (session) => whyNoSegment(daemon, session))
          : [],
      steering: (id) => findSteered(daemon, id),
      rules: () => viewRules(daemon),
      paths: (id) => findPaths(daemon, required(id, 'prefix or address')),
      forwarding: (id) => findForwarding(daemon, id),
    },
    POST: {
      reload: () => daemon.reload(),
      drain: (id) => drain(daemon, required(id, 'peer'), true),
      undrain: (id) => drain(daemon, required(id, 'peer'), false),
      reset: (id) => {
        const consumer = oneConsumer(daemon, required(id, 'consumer'));
        consumer.reset();
        return [viewConsumer(consumer)];
      },
      stop: async () => {
        const told = daemon.speaker.consumers.filter(({ established }) => established);
        await daemon.stop('stopped by the operator', { forGood: true });
        return { consumers: told.map(({ name }) => name) };
      },
    },
  };
}

function required(id: string | undefined, what: string): string {
  if (id === undefined) throw new Refusal(Status.badRequest, `name a ${what}`);
  return id;
}

/** All the items or, given `id`, those that go by it in any spelling. */
function pick<T>(
  items: readonly T[],
  id: string | undefined,
  namesOf: (item: T) => readonly (string | null)[],
  missing: string,
): readonly T[] {
  if (id === undefined) return items;
  const wanted = parseAddress(id) ?? id.normalize('NFC');
  const found = items.filter((item) => namesOf(item).includes(wanted));
  if (found.length === 0) throw new Refusal(Status.notFound, `${missing} ${JSON.stringify(id)}`);
  return found;
}

function findPeers(daemon: Running, id: string | undefined): readonly PeerEntry[] {
  const namesOf = ({ peer }: PeerEntry): (string | null)[] => [
    peer.name ?? null,
    peer.address,
    peerKey(peer),
  ];
  return pick(peerEntries(daemon), id, namesOf, 'there is no peer');
}

function findConsumers({ speaker }: Running, id: string | undefined): readonly Consumer[] {
  const namesOf = ({ name, config }: Consumer): string[] => [
    name,
    config.address,
    formatEndpoint(config),
  ];
  return pick(speaker.consumers, id, namesOf, 'there is no consumer');
}

function oneConsumer(daemon: Running, id: string): Consumer {
  const found = findConsumers(daemon, id);
  const [only] = found;
  if (only && found.length === 1) return only;
  const names = found.map(({ name }) => name).join(', ');
  throw new Refusal(Status.badRequest, `${id} could be any of: ${names}`);
}

/** Labels in their order, then SRv6 SIDs. */
function pickSids<T extends LabelView | ForwardingView>(
  views: T[],
  id: string | undefined,
): readonly T[] {
  const sid = ({ srv6Sid }: T): string =>
    srv6Sid === null ? '' : addressToBytes(srv6Sid).toString('hex');
  const sorted = views.map((view) => ({ view, sid: sid(view) }));
  sorted.sort(
    (a, b) =>
      Number(a.sid > b.sid) - Number(a.sid < b.sid) || (a.view.label ?? 0) - (b.view.label ?? 0),
  );
  return pick(
    sorted.map(({ view }) => view),
    id,
    ({ label, srv6Sid, name, address }) => [srv6Sid ?? String(label), name, address],
    'no segment has the label, name or address',
  );
}

function findLabels({ labels, config }: Running, id: string | undefined): readonly LabelView[] {
  const bindings = [
    ...currentBindings(labels.labels, config),
    ...currentBindings(labels.srv6Sids, config),
  ];
  return pickSids(
    bindings.map((binding) => viewLabel(binding, config)),
    id,
  );
}

async function findForwarding(
  { dataplane, config, topology }: Running,
  id: string | undefined,
): Promise<readonly ForwardingView[]> {
  return pickSids((await dataplane?.list()) ?? listPlanned(config, topology), id);
}

async function drain(daemon: Running, id: string, drained: boolean): Promise<readonly PeerView[]> {
  const address = parseAddress(id);
  // A drain outlasts its peer's removal, and must be undoable without the peer.
  const peers =
    !drained && address !== undefined && daemon.drains.has(address)
      ? [{ key: address, address }]
      : findPeers(daemon, id).map(({ peer }) => ({ key: peerKey(peer), address: peer.address }));
  for (const { key } of peers) daemon.drains.set(key, drained);
  const addresses = [...new Set(peers.map(({ address }) => address))];
  await daemon.drainsChanged(addresses);
  const { topology } = daemon;
  const keys = new Set(peers.map(({ key }) => key));
  return listPeers(
    topology,
    addresses
      .flatMap((address) => topology.at(address))
      .filter(({ peer }) => keys.has(peerKey(peer))),
  );
}
