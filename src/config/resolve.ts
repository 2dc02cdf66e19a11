/** The file's shape to a `Config`: defaults, inheritance, and indexes turned into labels. */
import type { LinkAttributes } from '../wire/ls/attribute.js';
import { SID_KINDS } from '../wire/ls/peering-sid.js';
import { BGP_PORT } from '../wire/message.js';
import type {
  AdjacencyConfig,
  BmpConfig,
  Config,
  ConsumerConfig,
  DiscoveryRule,
  LabelsConfig,
  LinkConfig,
  LinkTraits,
  PeerConfig,
  Pin,
  RouterConfig,
  SidConfig,
  SpeakerConfig,
} from './config.js';
import { FAMILIES } from './config.js';
import { withoutRepeats } from './community.js';
import { NO_EXPORT } from '../wire/community.js';
import { resolveSteering } from './steering.js';
import {
  backupResolver,
  resolveDataplane,
  resolveSrv6,
  type ResolveBackup,
} from './resolve-forwarding.js';
import type { Findings } from './findings.js';
import { resolvePassword } from './password.js';
import type { Path } from './problem.js';
import type { File } from './schema.js';

type Entry<List extends unknown[] | undefined> = NonNullable<List>[number];
type PeerEntry = Entry<File['peers']>;
type RuleEntry = Entry<NonNullable<File['bmp']>['discover']>;
type SidEntry = Pick<PeerEntry, 'label' | 'index' | 'advertise' | 'srv6-sid' | 'backup'>;
type TraitsEntry = Pick<PeerEntry, 'weight' | 'sets' | 'link'>;
type AdjacencyEntry = Entry<PeerEntry['adjacencies']>;

interface Context {
  readonly labels: LabelsConfig;
  readonly backup: ResolveBackup;
  /** The sets in which some member has a weight. */
  readonly weightedSets: ReadonlySet<string>;
  readonly findings: Findings;
}

export function resolve(name: string, file: File, findings: Findings): Config {
  const router = resolveRouter(file.router);
  const speaker = resolveSpeaker(file.speaker, router);
  const labels: LabelsConfig = {
    range: file.labels?.range ?? { first: 100_000, last: 199_999 },
    srgb: file.labels?.srgb,
    srgbAt: findings.locate(['labels', 'srgb']),
    reuseAfterMs: file.labels?.['reuse-after'] ?? 3_600_000,
  };
  const context = {
    labels,
    backup: backupResolver(file, findings),
    weightedSets: findWeightedSets(file),
    findings,
  };
  const holdTime = file.speaker?.['hold-time'] ?? 90;
  const labeled = file['labeled-unicast'];
  const config = {
    file: name,
    router,
    speaker,
    labels,
    peers: (file.peers ?? []).map((peer, i) => resolvePeer(peer, ['peers', i], context)),
    peerSets: (file['peer-sets'] ?? []).map((set, i) => ({
      name: set.name,
      ...resolveSid(set, ['peer-sets', i], context),
    })),
    consumers: (file.consumers ?? []).map((entry, i) => ({
      ...resolveConsumer(entry, speaker, holdTime),
      password: resolvePassword(entry, ['consumers', i], name, findings),
    })),
    bmp: resolveBmp(file.bmp, context),
    dataplane: resolveDataplane(file.dataplane),
    srv6: resolveSrv6(file.srv6, findings),
    labeledUnicast: {
      nextHops: labeled?.['next-hop'] ?? [router.routerId],
      localPreference: labeled?.['local-preference'] ?? 100,
      communities: withoutRepeats(labeled?.communities ?? [NO_EXPORT]),
    },
    http: file.http?.listen,
    monitoring: {
      ui: file.http?.ui ?? false,
      hosts: file.http?.hosts ?? [],
      peerMetrics: (file.http?.['peer-metrics'] ?? 1000) || 0,
    },
    warnings: findings.warnings,
  };
  return { ...config, steering: resolveSteering(file.steering ?? [], config, findings) };
}

function findWeightedSets({ peers = [], bmp }: File): Set<string> {
  const links = peers.flatMap((peer) => [peer, ...(peer.adjacencies ?? [])]);
  const memberships = [...links, ...(bmp?.discover ?? [])].flatMap(({ sets = [] }) => sets);
  return new Set(memberships.filter(({ weight }) => weight).map(({ name }) => name));
}

/**
 * Forwarding counts a weight of 0 as 1. Beside members that have a weight, advertising the 1 lets
 * a controller work out the ratio that is installed.
 */
function weightAmong(othersHaveWeights: boolean, weight = 0): number {
  return weight === 0 && othersHaveWeights ? 1 : weight;
}

function resolveRouter(router: File['router']): RouterConfig {
  return {
    asn: router.asn,
    routerId: router['router-id'],
    memberAsn: router['member-asn'],
    bgpLsId: router['bgp-ls-id'],
    instanceId: router['instance-id'] ?? 0n,
    name: router.name,
  };
}

function resolveSpeaker(speaker: File['speaker'] = {}, router: RouterConfig): SpeakerConfig {
  return {
    ...inheritAs(speaker, router),
    routerId: speaker['router-id'] ?? router.routerId,
    listen: speaker.listen ?? [],
    sendHoldMs: speaker['send-hold-time'],
    connectRetryMs: speaker['connect-retry'] ?? 5000,
    restartTime: speaker['graceful-restart'] || undefined,
  };
}

type AsNumbers = Pick<RouterConfig, 'asn' | 'memberAsn'>;

/** A Member-AS means nothing outside its confederation, so it is inherited only within it. */
function inheritAs(entry: { asn?: number; 'member-asn'?: number }, parent: AsNumbers): AsNumbers {
  const asn = entry.asn ?? parent.asn;
  return {
    asn,
    memberAsn: entry['member-asn'] ?? (asn === parent.asn ? parent.memberAsn : undefined),
  };
}

function resolvePeer(peer: PeerEntry, path: Path, context: Context): PeerConfig {
  const { address, asn, adjacencies = [] } = peer;
  const weighted = adjacencies.some(({ weight }) => weight);
  const adjacency = (entry: AdjacencyEntry, i: number): AdjacencyConfig =>
    Object.assign(resolveLink(entry, [...path, 'adjacencies', i], context), {
      weight: weightAmong(weighted, entry.weight),
      linkId: entry['link-id'],
      remoteLinkId: entry['remote-link-id'],
    });
  return Object.assign(resolveLink(peer, path, context), {
    address,
    asn,
    memberAsn: peer['member-asn'],
    routerId: peer['router-id'],
    linkId: peer['link-id'],
    adjacencies: adjacencies.map(adjacency),
  });
}

function resolveLink(entry: PeerEntry | AdjacencyEntry, path: Path, context: Context): LinkConfig {
  const { name, address, 'local-address': localAddress } = entry;
  const link = { name, address, localAddress, interface: entry.interface };
  // Spreads would take several times as long, and this runs for every link.
  return Object.assign(link, resolveSid(entry, path, context), resolveTraits(entry, context));
}

function resolveTraits(
  { weight = 0, sets = [], link }: TraitsEntry,
  { weightedSets }: Context,
): LinkTraits {
  return {
    weight,
    sets: sets.map(({ name, weight }) => ({
      name,
      weight: weightAmong(weightedSets.has(name), weight),
    })),
    link: link && resolveAttributes(link),
  };
}

function resolveAttributes(link: NonNullable<PeerEntry['link']>): LinkAttributes {
  return {
    adminGroup: link['admin-group'],
    bandwidth: link.bandwidth,
    teMetric: link['te-metric'],
    srlgs: link.srlgs?.length ? link.srlgs : undefined,
    linkName: link.name,
    delay: link.delay,
  };
}

function resolveSid(entry: SidEntry, path: Path, context: Context): SidConfig {
  const sid = entry['srv6-sid'];
  return {
    pin: resolvePin(entry, path, context),
    srv6Pin:
      sid === undefined ? undefined : { sid, at: context.findings.locate([...path, 'srv6-sid']) },
    advertise: entry.advertise ?? true,
    backup: context.backup(entry.backup, path),
  };
}

function resolvePin({ label, index }: SidEntry, path: Path, context: Context): Pin | undefined {
  const { findings } = context;
  const { srgb } = context.labels;
  const indexPath = [...path, 'index'];
  if (label !== undefined) {
    if (index !== undefined) findings.error(indexPath, 'give either label or index, not both');
    return { label, at: findings.locate([...path, 'label']) };
  }
  if (index === undefined) return undefined;
  if (!srgb) {
    findings.error(indexPath, "an index needs the router's SRGB in labels.srgb", [
      'labels',
      'srgb',
    ]);
  } else if (srgb.first + index > srgb.last) {
    findings.error(indexPath, `the last index of labels.srgb is ${srgb.last - srgb.first}`);
  } else {
    return { label: srgb.first + index, index, at: findings.locate(indexPath) };
  }
  return undefined;
}

function resolveConsumer(
  consumer: Entry<File['consumers']>,
  speaker: SpeakerConfig,
  holdTime: number,
): ConsumerConfig {
  return {
    name: consumer.name,
    address: consumer.address,
    port: consumer.port ?? BGP_PORT,
    ...inheritAs(consumer, speaker),
    passive: consumer.passive ?? false,
    localAddress: consumer['local-address'],
    nextHop: consumer['next-hop'],
    holdTime: consumer['hold-time'] ?? holdTime,
    allowExternal: consumer['allow-external'] ?? false,
    maxHops: consumer['ttl-security'],
    maxRate: consumer['max-rate'],
    families: FAMILIES.filter((family) => (consumer.families ?? ['bgp-ls']).includes(family)),
    export: {
      sids: consumer.export?.sids ?? SID_KINDS,
      peers: consumer.export?.peers,
      excludePeers: consumer.export?.['exclude-peers'] ?? [],
      dataplanes: consumer.export?.dataplanes ?? ['mpls'],
    },
  };
}

const LOOPBACK = [
  { address: '127.0.0.0', length: 8 },
  { address: '::1', length: 128 },
];

/** A section with every key commented out is no section. */
function resolveBmp(bmp: File['bmp'], context: Context): BmpConfig | undefined {
  if (!bmp || Object.keys(bmp).length === 0) return undefined;
  if (!bmp.listen) context.findings.error(['bmp', 'listen'], 'this key is required');
  return {
    listen: bmp.listen ?? { address: '', port: 0 },
    allow: bmp.allow ?? LOOPBACK,
    holdMs: bmp['hold-time'] ?? 60_000,
    settleMs: bmp['settle-time'] ?? 2000,
    discover: (bmp.discover ?? []).map((rule, i) =>
      resolveRule(rule, ['bmp', 'discover', i], context),
    ),
    keepAbsentMs: bmp['keep-absent'] ?? 30 * 86_400_000,
    maxDiscovered: bmp['max-discovered'] ?? 10_000,
    routes: bmp.routes || undefined,
    maxRoutes: bmp['max-routes'] ?? 10_000_000,
  };
}

function resolveRule(rule: RuleEntry, path: Path, context: Context): DiscoveryRule {
  const { match, ignore = false, ...settings } = rule;
  for (const key of ignore ? Object.keys(settings) : []) {
    const message = 'a rule with ignore: true gives no segment for this to apply to; remove one';
    context.findings.error([...path, key], message);
  }
  const backup = context.backup(rule.backup, path);
  return { ...match, ignore, ...resolveTraits(rule, context), backup };
}
