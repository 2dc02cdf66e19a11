/** What each request of the control API does. */
import { Refusal, Status, type Api } from '../api/index.js';
import type { SetView } from '../api/peers.js';
import type { Consumer } from '../speaker/consumer.js';
import { formatEndpoint, parseAddress } from '../wire/address.js';
import { drain, undrain } from './drain.js';
import { findEvents, findForwarding, findLabels, findPeers } from './find.js';
import type { Snapshot } from './metrics.js';
import type { Running } from './running.js';
import { notFound } from './select.js';
import { viewSessions } from './views/bmp.js';
import { listSets, peerEntries, viewPeers, whyNoSegment } from './views/peers.js';
import { samplePeers } from './views/peer-samples.js';
import { viewRoutes, viewSentRoutes } from './views/routes.js';
import { viewConsumer, viewRouter, viewStatus } from './views/status.js';
import { findPaths, findSteered, viewRules } from './views/steering.js';

export function snapshot(daemon: Running): Snapshot {
  return {
    status: viewStatus(daemon),
    consumers: daemon.speaker.consumers.map(viewConsumer),
    rules: viewRules(daemon),
    peers: samplePeers(daemon),
    traffic: daemon.dataplane?.counters(),
  };
}

export function controlApi(daemon: Running): Api {
  const { topology } = daemon;
  return {
    GET: {
      status: () => viewStatus(daemon),
      topology: () => {
        const peers = viewPeers(daemon, peerEntries(daemon));
        return { router: viewRouter(daemon.config), peerSets: listSets(topology), peers };
      },
      peers: (_, query) => viewPeers(daemon, findPeers(daemon, query)),
      sets: (id) => findSets(daemon, id),
      events: (_, query) => findEvents(daemon, query).recent,
      consumers: (id) => findConsumers(daemon, id).map(viewConsumer),
      labels: (_, query) => findLabels(daemon, query),
      routes: (id) =>
        id === undefined ? viewRoutes(daemon) : viewSentRoutes(oneConsumer(daemon, id)),
      sessions: () =>
        daemon.station
          ? viewSessions(daemon.station, (session) => whyNoSegment(daemon, session))
          : [],
      steering: (id) => findSteered(daemon, id),
      rules: () => viewRules(daemon),
      paths: (id) => findPaths(daemon, required(id, 'prefix or address')),
      forwarding: (_, query) => findForwarding(daemon, query),
    },
    POST: {
      reload: (_, { dryRun }) => (dryRun ? daemon.previewReload() : daemon.reload()),
      drain: (_, query) => drain(daemon, query),
      undrain: (_, query) => undrain(daemon, query),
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
    followEvents: (query) => findEvents(daemon, query),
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
  namesOf: (item: T) => readonly [name: string, ...others: string[]],
  missing: string,
): readonly T[] {
  if (id === undefined) return items;
  const wanted = parseAddress(id) ?? id.normalize('NFC');
  const found = items.filter((item) => namesOf(item).includes(wanted));
  if (found.length > 0) return found;
  const names = items.map((item) => namesOf(item)[0]);
  throw notFound(missing, id, parseAddress(id) === undefined ? names : []);
}

function findSets(daemon: Running, id: string | undefined): readonly SetView[] {
  const { topology } = daemon;
  const sets = listSets(topology);
  const namesOf = ({ name, label, srv6 }: SetView): [string, ...string[]] => [
    name,
    ...[label, srv6?.sid].flatMap((sid) => sid?.toString() ?? []),
  ];
  return pick(sets, id, namesOf, 'there is no set');
}

function findConsumers({ speaker }: Running, id: string | undefined): readonly Consumer[] {
  const namesOf = ({ name, config }: Consumer): [string, ...string[]] => [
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
