/** The daemon's state as the API's views. */
import type { MessageCounts } from '../../bgp/counters.js';
import type { Config } from '../../config/config.js';
import { viewRules } from './steering.js';
import { bmpProblems, viewBmp } from './bmp.js';
import type { ConsumerView, LabelView, RouterView, StatusView, Traffic } from '../../api/index.js';
import { countSegments } from './peers.js';
import { freeAt } from '../../labels/allocate.js';
import type { LabelAllocator } from '../../labels/label-allocator.js';
import type { Binding } from '../../labels/bindings.js';
import { describeOwner, type Sid } from '../../labels/owner.js';
import { within } from '../../labels/pools.js';
import { steadyNow } from '../../platform/clock.js';
import { VERSION } from '../../platform/version.js';
import { describeCapability } from '../../wire/open.js';
import type { Consumer } from '../../speaker/consumer.js';
import type { Running } from '../running.js';
import { timeOf } from '../../api/time.js';

const secondsSince = (ms: number): number => Math.max(0, Math.floor((Date.now() - ms) / 1000));

export function viewRouter({ router }: Config): RouterView {
  return { name: router.name ?? null, asn: router.asn, routerId: router.routerId };
}

function viewTraffic({ messages, notifications }: MessageCounts): Traffic {
  return { messages, notifications: Object.fromEntries(notifications) };
}

export function viewConsumer(consumer: Consumer): ConsumerView {
  const { name, config, session, history, established } = consumer;
  const negotiated = established?.negotiated;
  const outboxes = [...(established?.outboxes.values() ?? [])];
  return {
    name,
    address: config.address,
    port: config.port,
    asn: config.asn,
    passive: config.passive,
    md5: config.password !== undefined,
    ttlSecurity: config.maxHops ?? null,
    state: session.state,
    since: timeOf(history.since),
    reason: history.reason,
    uptimeSeconds: established ? secondsSince(history.since) : null,
    routerId: negotiated?.remoteId ?? null,
    relation: negotiated?.relation ?? null,
    holdTimeSeconds: negotiated?.holdTime ?? null,
    keepaliveSeconds: negotiated ? Math.floor(negotiated.holdTime / 3) : null,
    gracefulRestart: negotiated?.gracefulRestart ?? null,
    capabilities: negotiated?.capabilities.map(describeCapability) ?? null,
    routes: outboxes.reduce((sum, { sentCount }) => sum + sentCount, 0),
    pending: outboxes.reduce((sum, { pending }) => sum + pending, 0),
    families: config.families.map((family) => {
      const outbox = established?.outboxes.get(family);
      return { family, negotiated: outbox !== undefined, routes: outbox?.sentCount ?? 0 };
    }),
    sessions: history.sessions,
    sent: { ...viewTraffic(session.sent), ...consumer.sent },
    received: { ...viewTraffic(session.received), ...consumer.received },
    lastError: history.lastError?.reason ?? null,
    lastErrorAt: history.lastError ? timeOf(history.lastError.at) : null,
  };
}

/** Without those whose rest is over, which the table drops only at its next change. */
export function currentBindings<S extends Sid>(
  { bindings }: LabelAllocator<S>,
  config: Config,
): Binding<S>[] {
  const now = steadyNow();
  return bindings.filter((binding) => freeAt(binding, config.labels) > now);
}

export function viewLabel(binding: Binding, { labels }: Config): LabelView {
  const { label, owner, name, pinned, discovered, releasedAt } = binding;
  const isSet = owner.kind === 'peer-set';
  return {
    label: typeof label === 'number' ? label : null,
    srv6Sid: typeof label === 'number' ? null : label,
    kind: owner.kind,
    owner: describeOwner(binding),
    name: isSet ? owner.set : (name ?? null),
    address: isSet ? null : owner.address,
    asn: isSet ? null : owner.asn,
    linkId: isSet ? null : (owner.linkId ?? null),
    pinned,
    discovered: discovered !== undefined,
    state: releasedAt === undefined ? 'in-use' : 'resting',
    freeAt: releasedAt === undefined ? null : timeOf(freeAt(binding, labels)),
  };
}

function viewPool(daemon: Running): StatusView['labels'] {
  const { range, srgb } = daemon.config.labels;
  const bindings = currentBindings(daemon.labels.labels, daemon.config);
  const overlap = srgb
    ? Math.min(range.last, srgb.last) - Math.max(range.first, srgb.first) + 1
    : 0;
  const size = range.last - range.first + 1 - Math.max(0, overlap);
  const taken = bindings.filter(({ label }) => within(range, label) && !within(srgb, label)).length;
  const inUse = bindings.filter(({ releasedAt }) => releasedAt === undefined).length;
  return {
    range: `${range.first}-${range.last}`,
    size,
    free: size - taken,
    inUse,
    resting: bindings.length - inUse,
  };
}

/** Why what eped advertises may not be the whole truth. */
export function problemsOf({ station, topology, labels, dataplane, config }: Running): string[] {
  const problems = station ? bmpProblems(station, config) : [];
  if (!topology.routes.isComplete && station?.connections.length !== 0)
    problems.unshift('the first table is not complete yet');
  if (labels.trouble !== undefined) problems.push(`labels cannot be saved: ${labels.trouble}`);
  return [...problems, ...(station?.routes?.problems ?? []), ...(dataplane?.problems ?? [])];
}

export function viewStatus(daemon: Running): StatusView {
  const { config, speaker, startedAt, topology, labeled, station, endpoints } = daemon;
  const problems = problemsOf(daemon);
  const rules = viewRules(daemon);
  return {
    version: VERSION,
    pid: process.pid,
    since: timeOf(startedAt),
    uptimeSeconds: secondsSince(startedAt),
    config: config.file,
    stateDir: daemon.stateDir,
    router: viewRouter(config),
    listen: endpoints.listen,
    http: endpoints.http ?? null,
    ready: problems.length === 0,
    problems,
    routes: topology.routes.size,
    labeledRoutes: labeled[4].size + labeled[6].size,
    segments: countSegments(topology),
    consumers: {
      configured: speaker.consumers.length,
      established: speaker.consumers.filter(({ established }) => established).length,
    },
    labels: viewPool(daemon),
    steering: {
      rules: rules.length,
      prefixes: rules.reduce((sum, { prefixes }) => sum + prefixes, 0),
      unusable: rules.reduce((sum, { unusable }) => sum + unusable, 0),
    },
    bmp: station ? viewBmp(station, endpoints.bmp, daemon.peers.discovery.size) : null,
    dataplane: daemon.dataplane?.counts ?? null,
    lastReload: daemon.lastReload,
  };
}
