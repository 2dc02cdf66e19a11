/** What no single value can show about backups, the data plane and SRv6 SIDs. */
import { familyOf, isLinkLocal, prefixMatcher } from '../wire/address.js';
import { alreadyUsed } from './check-segments.js';
import type { Config, LinkConfig, PeerConfig, SidConfig } from './config.js';
import type { Findings } from './findings.js';
import type { Path } from './problem.js';

type Sids = (readonly [SidConfig, Path])[];

export function checkForwarding(config: Config, findings: Findings): void {
  const sids: Sids = config.peerSets.map((set, i) => [set, ['peer-sets', i]]);
  config.peers.forEach((peer, i) => {
    const path = ['peers', i];
    sids.push([peer, path]);
    checkPeer(peer, config, path, findings);
    peer.adjacencies.forEach((adjacency, j) => {
      const at = [...path, 'adjacencies', j];
      sids.push([adjacency, at]);
      checkNeighbour(adjacency, config, at, findings);
    });
  });
  checkDataplane(config, sids, findings);
  checkSrv6(config, sids, findings);
}

function checkPeer(peer: PeerConfig, config: Config, path: Path, findings: Findings): void {
  const { backup } = peer;
  if (
    typeof backup === 'object' &&
    backup.address === peer.address &&
    backup.linkId === peer.linkId
  ) {
    findings.error([...path, 'backup'], 'a peer cannot be its own backup');
  }
  if (peer.adjacencies.length === 0) checkNeighbour(peer, config, path, findings);
}

function checkNeighbour(
  link: LinkConfig,
  { dataplane }: Config,
  path: Path,
  findings: Findings,
): void {
  if (dataplane.driver === 'none') return;
  if (link.address === undefined) {
    findings.error(
      [...path, 'address'],
      "the data plane needs the neighbour's address on this link",
    );
  } else if (isLinkLocal(link.address) && link.interface === undefined) {
    findings.error(
      [...path, 'interface'],
      'the data plane needs the interface of a link-local neighbour',
    );
  }
}

function checkDataplane(
  { dataplane, peers, router }: Config,
  sids: Sids,
  findings: Findings,
): void {
  const { driver, interfaces, counters } = dataplane;
  const external = new Map<string | undefined, string>();
  for (const peer of peers.filter(({ asn }) => asn !== router.asn)) {
    for (const link of [peer, ...peer.adjacencies])
      external.set(link.interface, peer.name ?? peer.address);
  }
  const unique = findings.unique((what) => `${what} is listed twice`);
  interfaces.forEach((name, i) => {
    const path = ['dataplane', 'interfaces', i];
    unique(path, name);
    const peer = external.get(name);
    if (peer !== undefined) findings.warn(path, facesOutside(name, peer));
  });

  if (driver === 'linux') {
    if (interfaces.length > 0) return;
    const message = 'eped turns on MPLS input nowhere; list where labelled packets come in';
    findings.warn(['dataplane', 'interfaces'], message);
    return;
  }
  const needsDriver = 'this has no effect without dataplane.driver: linux';
  if (interfaces.length > 0) findings.warn(['dataplane', 'interfaces'], needsDriver);
  if (counters) findings.warn(['dataplane', 'counters'], needsDriver);
  const backedUp = sids.find(([{ backup }]) => backup !== undefined);
  if (backedUp) {
    const message =
      'without dataplane.driver: linux, eped switches to no backup and sets no B flag';
    findings.warn([...backedUp[1], 'backup'], message);
  }
}

export function facesOutside(name: string, peer: string): string {
  return (
    `${name} faces the external peer ${peer}, which can then steer packets through this router ` +
    'with labels of its own (RFC 9086 section 8)'
  );
}

function checkSrv6({ srv6, consumers, peers }: Config, sids: Sids, findings: Findings): void {
  const inLocator = srv6 && prefixMatcher([srv6.locator]);
  const unique = findings.unique(alreadyUsed);
  for (const [{ srv6Pin }, path] of sids) {
    if (!srv6Pin) continue;
    const at = [...path, 'srv6-sid'];
    unique(at, srv6Pin.sid);
    if (!inLocator) findings.error(at, 'an SRv6 SID needs srv6.locator', ['srv6']);
    else if (!inLocator(srv6Pin.sid)) findings.error(at, `${srv6Pin.sid} is outside srv6.locator`);
    else if (srv6Pin.sid === srv6.locator.address)
      findings.error(at, 'this is the locator itself, with no function');
  }
  peers.forEach((peer, i) => {
    [peer, ...peer.adjacencies].forEach((link, j) => {
      if (!link.srv6Pin || hasIpv6Neighbour(peer, link)) return;
      const path = j === 0 ? ['peers', i] : ['peers', i, 'adjacencies', j - 1];
      findings.error([...path, 'srv6-sid'], 'an SRv6 SID needs an IPv6 next hop', [
        ...path,
        'address',
      ]);
    });
  });
  consumers.forEach(({ export: { dataplanes } }, i) => {
    if (srv6 || !dataplanes.includes('srv6')) return;
    findings.warn(
      ['consumers', i, 'export', 'dataplanes'],
      'there are no SRv6 SIDs without srv6.locator',
    );
  });
}

/** A session with adjacencies is reached over them, whatever its own address is. */
export function hasIpv6Neighbour(peer: PeerConfig, link: LinkConfig): boolean {
  const links = link === peer && peer.adjacencies.length > 0 ? peer.adjacencies : [link];
  return links.some(({ address = peer.address }) => familyOf(address) === 6);
}
