/** Checks across entries, for the speaker and its consumers. */
import { familyOf, formatEndpoint, type Address } from '../wire/address.js';
import { checkSameFamily, type Link } from './check-segments.js';
import type { Config, ConsumerConfig, ExportConfig, SpeakerConfig } from './config.js';
import { nameUsed, type Findings } from './findings.js';
import { formatPath, quote, type Path } from './problem.js';

const SPEAKER_AS: Path[] = [
  ['router', 'asn'],
  ['speaker', 'asn'],
];

export function checkConsumers(config: Config, links: readonly Link[], findings: Findings): void {
  const { speaker, consumers } = config;
  // RFC 9687 section 4.4.
  const longestHold = Math.max(0, ...consumers.map(({ holdTime }) => holdTime));
  if (speaker.sendHoldMs !== undefined && speaker.sendHoldMs <= longestHold * 1000) {
    const message = `this must be longer than the hold time, ${longestHold}s`;
    findings.error(['speaker', 'send-hold-time'], message, ['speaker', 'hold-time']);
  }
  if (consumers.length === 0) findings.warn(['consumers'], 'there is no one to advertise to');

  const addresses = new Set<Address | undefined>(consumers.map(({ address }) => address));
  const externalPeers = new Map(
    links
      .filter(([{ address }, , { asn }]) => addresses.has(address) && asn !== config.router.asn)
      .map(([{ address }, path]) => [address, path.slice(0, 2)]),
  );
  const peerNames = new Set(config.peers.flatMap(({ name }) => name ?? []));
  const uniqueAddress = findings.unique('address');
  const uniqueName = findings.unique('name', nameUsed);
  consumers.forEach((consumer, i) => {
    const path = ['consumers', i];
    const { address, name } = consumer;
    // A consumer that connects to us is known by its address alone.
    const identity = speaker.listen.length > 0 ? address : formatEndpoint(consumer);
    uniqueAddress(path, identity);
    uniqueName(path, name);
    checkSameFamily(consumer, path, findings);
    checkReachable(consumer, speaker, path, findings);
    checkAs(consumer, speaker, path, findings);
    checkExport(consumer.export, peerNames, [...path, 'export'], findings);

    const peer = externalPeers.get(address);
    if (peer !== undefined) {
      findings.error(
        [...path, 'address'],
        `${address} is also the external peer ${formatPath(peer)}, which must not be sent the ` +
          'topology (RFC 9086 section 8)',
        ['router', 'asn'],
        [...peer, 'asn'],
      );
    }
  });
}

function checkReachable(
  { address, passive }: ConsumerConfig,
  { listen }: SpeakerConfig,
  path: Path,
  findings: Findings,
): void {
  const family = familyOf(address);
  if (passive && !listen.some((at) => at.address === '::' || familyOf(at.address) === family)) {
    findings.error(
      [...path, 'passive'],
      `a passive consumer needs an IPv${family} address in speaker.listen to connect to`,
      ['speaker', 'listen'],
      [...path, 'address'],
    );
  }
}

function checkAs(
  consumer: ConsumerConfig,
  speaker: SpeakerConfig,
  path: Path,
  findings: Findings,
): void {
  const external = consumer.asn !== speaker.asn;
  if (external && !consumer.allowExternal) {
    findings.error(
      [...path, 'asn'],
      `this consumer is outside AS ${speaker.asn}; if it is within your SR domain, ` +
        'set allow-external: true (RFC 9086 section 8)',
      [...path, 'allow-external'],
      ...SPEAKER_AS,
    );
  }
  if (consumer.memberAsn !== undefined && (external || speaker.memberAsn === undefined)) {
    findings.error(
      [...path, 'member-asn'],
      'this needs a confederation that eped is in too: the same asn, and router.member-asn',
      ['router', 'member-asn'],
      ['speaker', 'member-asn'],
      ...SPEAKER_AS,
    );
  }
}

function checkExport(
  { sids, peers, excludePeers, dataplanes }: ExportConfig,
  peerNames: ReadonlySet<string>,
  path: Path,
  findings: Findings,
): void {
  for (const [key, patterns] of [
    ['peers', peers],
    ['exclude-peers', excludePeers],
  ] as const) {
    patterns?.forEach((pattern, i) => {
      if (typeof pattern !== 'string' || peerNames.has(pattern)) return;
      const fix = findings.didYouMean(pattern, peerNames) ?? 'give a name, address or prefix';
      findings.error([...path, key, i], `no peer is named ${quote(pattern)}; ${fix}`);
    });
  }
  if (peers?.length === 0 || dataplanes.length === 0) {
    findings.warn(path, 'an empty list lets no segment through');
  } else if (sids.every((kind) => kind === 'peer-set')) {
    const message = 'no segment gets through: a link needs its peer-node or peer-adj SID';
    findings.warn([...path, 'sids'], message);
  }
}

/** A file that asks for what this system lacks is refused: a session never runs unprotected. */
export async function checkSystem({ consumers }: Config, findings: Findings): Promise<void> {
  const needs = [
    { feature: 'md5', title: 'TCP MD5', user: consumers.findIndex(({ password }) => password) },
    { feature: 'gtsm', title: 'GTSM', user: consumers.findIndex(({ maxHops }) => maxHops) },
  ] as const;
  for (const { feature, title, user } of needs) {
    if (user < 0) continue;
    const { obstacleTo } = await import('../platform/tcp-socket.js');
    const obstacle = obstacleTo(feature);
    if (obstacle === undefined) continue;
    findings.error(['consumers', user], `${title} is not available on this system: ${obstacle}`);
  }
}
