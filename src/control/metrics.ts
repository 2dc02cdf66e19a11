/** Prometheus metrics, read from the API's own views at each scrape. The names are public. */
import { Counter, Gauge, Registry } from 'prom-client';
import { STATE_NAMES } from '../bgp/fsm-types.js';
import type { ConsumerView, StatusView, Traffic } from '../api/index.js';
import type { RuleView } from '../api/steering.js';
import type { PeerSample, PeerSamples } from './views/peer-samples.js';

export interface Snapshot {
  readonly status: StatusView;
  readonly consumers: readonly ConsumerView[];
  readonly rules: readonly RuleView[];
  /** Undefined when they are switched off. */
  readonly peers: PeerSamples | undefined;
  /** By label, where the data plane counts it. */
  readonly traffic?: Promise<ReadonlyMap<number, { packets: number; bytes: number }>>;
}

type Labels = Record<string, string>;
type Sample = readonly [Labels, number];

const one = (value: number | boolean): Sample[] => [[{}, Number(value)]];
const seconds = (time: string): number => Date.parse(time) / 1000;

function by(
  label: string,
  values: Readonly<Record<string, number>>,
  labels: Labels = {},
): Sample[] {
  return Object.entries(values).map(([key, value]) => [{ ...labels, [label]: key }, value]);
}

class Scrape {
  readonly registry = new Registry();

  /** A name that ends in _total is a counter's. */
  add(name: string, help: string, samples: readonly Sample[]): void {
    const [first] = samples;
    if (!first) return;
    const options = {
      name: `eped_${name}`,
      help,
      labelNames: Object.keys(first[0]),
      registers: [this.registry],
    };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of samples) metric.inc(labels, value);
  }
}

export async function renderMetrics({
  status,
  consumers,
  rules,
  peers,
  traffic,
}: Snapshot): Promise<{ type: string; body: string }> {
  const scrape = new Scrape();
  addDaemon(scrape, status);
  addConsumers(scrape, consumers);
  if (peers) addPeers(scrape, peers);
  addBmp(scrape, status);
  addPeerRoutes(scrape, status);
  addSteering(scrape, rules);
  addDataplane(scrape, status, await traffic);
  return { type: scrape.registry.contentType, body: await scrape.registry.metrics() };
}

function addDaemon(scrape: Scrape, status: StatusView): void {
  const { labels, lastReload } = status;
  scrape.add('build_info', 'Always 1.', [[{ version: status.version }, 1]]);
  scrape.add('start_time_seconds', 'When the daemon started.', one(seconds(status.since)));
  scrape.add('resident_memory_bytes', 'Resident memory.', one(process.memoryUsage.rss()));
  scrape.add('ready', 'Whether /readyz answers 200.', one(status.ready));
  scrape.add('routes', 'Link-State NLRIs that eped originates.', one(status.routes));
  scrape.add(
    'labeled_routes',
    'Prefixes that have a labeled unicast route.',
    one(status.labeledRoutes),
  );
  scrape.add(
    'segments',
    'Segments by kind and state.',
    Object.entries(status.segments).flatMap(([kind, states]) => by('state', states, { kind })),
  );
  scrape.add(
    'labels',
    'Labels that have an owner.',
    by('state', { in_use: labels.inUse, resting: labels.resting }),
  );
  scrape.add('label_pool_size', 'Labels in the range that can be automatic.', one(labels.size));
  scrape.add(
    'label_pool_free',
    'Labels in the range that a new segment can have.',
    one(labels.free),
  );
  scrape.add(
    'last_reload_successful',
    'Whether the last reload was applied.',
    one(lastReload?.succeeded ?? true),
  );
  scrape.add(
    'last_reload_timestamp_seconds',
    'When the file was last read.',
    one(seconds(lastReload?.time ?? status.since)),
  );
}

function addConsumers(scrape: Scrape, consumers: readonly ConsumerView[]): void {
  const each = (samples: (view: ConsumerView, labels: Labels) => Sample[]): Sample[] =>
    consumers.flatMap((view) => samples(view, { consumer: view.name }));
  const value = (read: (view: ConsumerView) => number | boolean): Sample[] =>
    each((view, labels) => [[labels, Number(read(view))]]);
  const bothWays = (samples: (traffic: Traffic, labels: Labels) => Sample[]): Sample[] =>
    each((view, labels) =>
      (['sent', 'received'] as const).flatMap((direction) =>
        samples(view[direction], { ...labels, direction }),
      ),
    );

  scrape.add(
    'consumer_up',
    'Whether the session is established.',
    value(({ state }) => state === 'Established'),
  );
  scrape.add(
    'consumer_state',
    'The BGP state: 1 for the present one.',
    each((view, labels) =>
      STATE_NAMES.map((state) => [{ ...labels, state }, Number(state === view.state)]),
    ),
  );
  scrape.add(
    'consumer_sessions_total',
    'Sessions established.',
    value(({ sessions }) => sessions),
  );
  scrape.add(
    'consumer_routes',
    'Routes that the consumer has been sent.',
    value(({ routes }) => routes),
  );
  scrape.add(
    'consumer_pending_routes',
    'Changes that wait to be sent.',
    value(({ pending }) => pending),
  );
  scrape.add(
    'bgp_messages_total',
    'BGP messages.',
    bothWays(({ messages }, labels) => by('type', messages, labels)),
  );
  scrape.add(
    'bgp_notifications_total',
    'NOTIFICATIONs by code/subcode.',
    bothWays(({ notifications }, labels) => by('code', notifications, labels)),
  );
  // RFC 9552 section 8.2.5.
  scrape.add(
    'nlris_sent_total',
    'NLRIs sent, of all families.',
    each(({ sent }, labels) =>
      by('action', { announce: sent.announced, withdraw: sent.withdrawn }, labels),
    ),
  );
  scrape.add(
    'nlris_received_total',
    'NLRIs received and dropped.',
    value(({ received }) => received.nlris),
  );
  scrape.add(
    'errored_updates_total',
    'Malformed UPDATEs received.',
    value(({ received }) => received.erroredUpdates),
  );
}

function addPeers(scrape: Scrape, { samples, omitted }: PeerSamples): void {
  const each = (field: Exclude<keyof PeerSample, 'labels'>): Sample[] =>
    samples.map((sample) => [sample.labels, Number(sample[field])]);
  scrape.add('peer_up', "Whether the router's session with the peer is up.", each('up'));
  scrape.add('peer_advertised', 'Whether its PeerNode label is advertised.', each('advertised'));
  scrape.add('peer_disabled', 'Whether it is drained, or has advertise: false.', each('disabled'));
  scrape.add('peer_flaps_total', 'How often its session has gone down.', each('flaps'));
  scrape.add('peer_metrics_omitted', 'Peers beyond http.peer-metrics.', one(omitted));
}

function addBmp(scrape: Scrape, { bmp }: StatusView): void {
  if (!bmp) return;
  const { badBody, badHeader, refused } = bmp.errors;
  scrape.add('bmp_connections', 'Open connections that speak BMP.', one(bmp.connections.length));
  scrape.add(
    'bmp_holding',
    'Whether segments stand on the word of a lost connection.',
    one(bmp.state === 'holding'),
  );
  scrape.add('bmp_sessions', "The router's global sessions that are up.", one(bmp.sessions));
  scrape.add(
    'bmp_discovered_peers',
    'Discovered peers, absent ones included.',
    one(bmp.discovered),
  );
  scrape.add('bmp_messages_total', 'BMP messages.', by('type', bmp.messages));
  scrape.add(
    'bmp_errors_total',
    'BMP errors.',
    by('kind', { bad_body: badBody, bad_header: badHeader, refused }),
  );
}

function addPeerRoutes(scrape: Scrape, { bmp }: StatusView): void {
  if (!bmp?.routes) return;
  const { routes, limit, updates, unreadable, peersPastLimit } = bmp.routes;
  scrape.add('bmp_routes', "The peers' routes that eped holds.", one(routes));
  scrape.add('bmp_routes_limit', 'The most that it may hold: bmp.max-routes.', one(limit));
  scrape.add('bmp_peers_past_limit', 'Peers whose routes did not fit.', one(peersPastLimit));
  scrape.add('bmp_updates_total', 'UPDATEs read from Route Monitoring.', one(updates));
  scrape.add('bmp_unreadable_updates_total', 'Those that could not be read.', one(unreadable));
}

function addSteering(scrape: Scrape, rules: readonly RuleView[]): void {
  scrape.add(
    'steering_prefixes',
    'Prefixes by rule, and by the exit that they take.',
    rules.flatMap(({ name, exits }) =>
      exits.map(({ via, prefixes }): Sample => [{ rule: name, via }, prefixes]),
    ),
  );
  scrape.add(
    'steering_unusable_prefixes',
    'Prefixes of the rule that have no usable exit.',
    rules.map(({ name, unusable }) => [{ rule: name }, unusable]),
  );
}

function addDataplane(
  scrape: Scrape,
  { dataplane }: StatusView,
  traffic: Awaited<Snapshot['traffic']>,
): void {
  const { installed = 0, failed = 0, inGrace = 0 } = dataplane ?? {};
  scrape.add('forwarding_entries', "eped's entries in the kernel.", one(installed));
  scrape.add('forwarding_entries_in_grace', 'Those of them whose SID is withdrawn.', one(inGrace));
  scrape.add('forwarding_entries_failed', 'Entries that the kernel refused.', one(failed));
  for (const unit of ['packets', 'bytes'] as const) {
    const samples = [...(traffic ?? [])].map(([label, count]): Sample => [
      { label: String(label) },
      count[unit],
    ]);
    scrape.add(`label_${unit}_total`, `The ${unit} that came in with this label on top.`, samples);
  }
}
