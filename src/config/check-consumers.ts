/** What no single value can show about the speaker and its consumers. */
import { familyOf, formatEndpoint, type Address } from '../wire/address.js';
import { alreadyUsed, checkSameFamily } from './check-segments.js';
import type { Config, ConsumerConfig, ExportConfig, SpeakerConfig } from './config.js';
import type { Findings } from './findings.js';
import { quote, type Path } from './problem.js';

const SPEAKER_AS: Path[] = [
  ['router', 'asn'],
  ['speaker', 'asn'],
];

export function checkConsumers(config: Config, findings: Findings): void {
  const { speaker, consumers } = config;
  const uniqueListener = findings.unique(alreadyUsed);
  speaker.listen.forEach((endpoint, i) => {
    if (endpoint.port !== 0) uniqueListener(['speaker', 'listen', i], formatEndpoint(endpoint));
  });
  for (const [section, endpoint] of [
    ['bmp', config.bmp?.listen],
    ['http', config.http],
  ] as const) {
    if (endpoint?.port) uniqueListener([section, 'listen'], formatEndpoint(endpoint));
  }
  // RFC 9687 section 4.4.
  const longestHold = Math.max(0, ...consumers.map(({ holdTime }) => holdTime));
  if (speaker.sendHoldMs !== undefined && speaker.sendHoldMs <= longestHold * 1000) {
    const message = `this must be longer than the hold time, ${longestHold}s`;
    findings.error(['speaker', 'send-hold-time'], message, ['speaker', 'hold-time']);
  }
  if (consumers.length === 0) findings.warn(['consumers'], 'there is no one to advertise to');

  const externalPeers = findExternalPeers(config);
  const peerNames = new Set(config.peers.flatMap(({ name }) => name ?? []));
  const uniqueAddress = findings.unique(alreadyUsed);
  const uniqueName = findings.unique(alreadyUsed);
  consumers.forEach((consumer, i) => {
    const path = ['consumers', i];
    const { address, name } = consumer;
    // A consumer that connects to us is known by its address alone.
    const identity = speaker.listen.length > 0 ? address : formatEndpoint(consumer);
    uniqueAddress([...path, 'address'], identity);
    uniqueName([...path, 'name'], name, `the name ${quote(name ?? '')}`);
    checkSameFamily(consumer, path, findings);
    checkReachable(consumer, speaker, path, findings);
    checkAs(consumer, speaker, path, findings);
    checkExport(consumer.export, peerNames, [...path, 'export'], findings);

    const peer = externalPeers.get(address);
    if (peer !== undefined) {
      findings.error(
        [...path, 'address'],
        `${address} is also the external peer peers[${peer}], which must not be sent the ` +
          'topology (RFC 9086 section 8)',
        ['router', 'asn'],
        ['peers', peer, 'asn'],
      );
    }
  });
}

/** Every address of an external peer, with the peer's place in the list. */
function findExternalPeers({ peers, router }: Config): Map<Address, number> {
  const found = new Map<Address, number>();
  peers.forEach((peer, i) => {
    if (peer.asn === router.asn) return;
    for (const { address } of [peer, ...peer.adjacencies]) if (address) found.set(address, i);
  });
  return found;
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
