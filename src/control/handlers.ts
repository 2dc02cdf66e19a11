/** What each request of the control API does. */
import type { Route } from '../bgp/route.js';
import { Refusal, Status, type Api, type LabelView, type RouteBytes } from '../api/index.js';
import type { Snapshot } from './metrics.js';
import type { ForwardingView } from '../api/forwarding.js';
import { listPlanned } from '../forwarding/listing.js';
import type { PeerView } from '../api/peers.js';
import { listPeers, listSets } from './views/peers.js';
import { peerKey } from '../peers/peer-table.js';
import type { PeerEntry } from '../routes/topology.js';
import { addressToBytes, formatEndpoint, parseAddress } from '../wire/address.js';
import { writeAnnouncement } from '../wire/update-encoder.js';
import { encode } from '../wire/writer.js';
import type { Consumer } from '../speaker/consumer.js';
import type { Daemon } from '../daemon/daemon.js';
import {
  currentBindings,
  viewConsumer,
  viewLabel,
  viewRouter,
  viewStatus,
} from './views/status.js';

export function snapshot(daemon: Daemon): Snapshot {
  return {
    status: viewStatus(daemon),
    consumers: daemon.speaker.consumers.map(viewConsumer),
    traffic: daemon.driver.dataplane?.counters(),
  };
}

export function controlApi(daemon: Daemon): Api {
  const { topology } = daemon.pipeline;
  return {
    GET: {
      status: () => viewStatus(daemon),
      topology: () => {
        const peers = listPeers(topology);
        return { router: viewRouter(daemon.config), peerSets: listSets(topology, peers), peers };
      },
      peers: (id) => listPeers(topology, findPeers(daemon, id)),
      consumers: (id) => findConsumers(daemon, id).map(viewConsumer),
      labels: (id) => findLabels(daemon, id),
      routes: (id) => (id === undefined ? allRoutes(daemon) : sentRoutes(oneConsumer(daemon, id))),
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

function findPeers({ pipeline }: Daemon, id: string | undefined): readonly PeerEntry[] {
  const namesOf = ({ peer }: PeerEntry): (string | null)[] => [
    peer.name ?? null,
    peer.address,
    peerKey(peer),
  ];
  return pick(pipeline.topology.peers, id, namesOf, 'there is no peer');
}

function findConsumers({ speaker }: Daemon, id: string | undefined): readonly Consumer[] {
  const namesOf = ({ name, config }: Consumer): string[] => [
    name,
    config.address,
    formatEndpoint(config),
  ];
  return pick(speaker.consumers, id, namesOf, 'there is no consumer');
}

function oneConsumer(daemon: Daemon, id: string): Consumer {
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

function findLabels(
  { pipeline: { registry }, config }: Daemon,
  id: string | undefined,
): readonly LabelView[] {
  const bindings = [
    ...currentBindings(registry.labels, config),
    ...currentBindings(registry.srv6Sids, config),
  ];
  return pickSids(
    bindings.map((binding) => viewLabel(binding, config)),
    id,
  );
}

async function findForwarding(
  { driver, config, pipeline }: Daemon,
  id: string | undefined,
): Promise<readonly ForwardingView[]> {
  return pickSids((await driver.dataplane?.list()) ?? listPlanned(config, pipeline.topology), id);
}

const bytesOf = ({ nlri, attribute }: Route): RouteBytes => ({
  nlri: nlri.toString('hex'),
  attribute: attribute.toString('hex'),
});

function allRoutes({ pipeline }: Daemon): RouteBytes[] {
  const routes: RouteBytes[] = [];
  pipeline.topology.routes.forEach((route) => routes.push(bytesOf(route)));
  return routes;
}

function sentRoutes({ established }: Consumer): RouteBytes[] {
  if (!established) return [];
  const { outbox, envelope } = established;
  return outbox.sentRoutes().map((route) => ({
    ...bytesOf(route),
    update: encode((w) => writeAnnouncement(w, envelope, route.nlri, route.attribute)).toString(
      'hex',
    ),
  }));
}

async function drain(daemon: Daemon, id: string, drained: boolean): Promise<readonly PeerView[]> {
  const address = parseAddress(id);
  // A drain outlasts its peer's removal, and must be undoable without the peer.
  const peers =
    !drained && address !== undefined && daemon.isDrained(address)
      ? [{ key: address, address }]
      : findPeers(daemon, id).map(({ peer }) => ({ key: peerKey(peer), address: peer.address }));
  await daemon.setDrained(peers, drained);
  await daemon.pipeline.settled();
  const { topology } = daemon.pipeline;
  const keys = new Set(peers.map(({ key }) => key));
  return listPeers(
    topology,
    topology.peers.filter(({ peer }) => keys.has(peerKey(peer))),
  );
}
