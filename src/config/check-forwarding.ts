/** Checks across entries, for backups, the data plane and SRv6 SIDs. */
import { familyOf, isLinkLocal, prefixMatcher } from '../wire/address.js';
import { sidsOf, type Link, type Sid } from './check-segments.js';
import type { Config, LinkConfig, PeerConfig } from './config.js';
import { listedTwice, type Findings } from './findings.js';

export function checkForwarding(config: Config, links: readonly Link[], findings: Findings): void {
  for (const [link, path, peer] of links) {
    const { backup, address, linkId } = link;
    const isOwnBackup =
      typeof backup === 'object' && backup.address === address && backup.linkId === linkId;
    if (link === peer && isOwnBackup) {
      findings.error([...path, 'backup'], 'a peer cannot be its own backup');
    }
    if (link.srv6Pin && !hasIpv6Neighbour(peer, link)) {
      const message = 'an SRv6 SID needs an IPv6 next hop';
      findings.error([...path, 'srv6-sid'], message, [...path, 'address']);
    }
    // A session with adjacencies is reached over them.
    if (config.dataplane.driver === 'none' || (link === peer && peer.adjacencies.length > 0))
      continue;
    if (address === undefined) {
      const message = "the data plane needs the neighbour's address on this link";
      findings.error([...path, 'address'], message);
    } else if (isLinkLocal(address) && link.interface === undefined) {
      const message = 'the data plane needs the interface of a link-local neighbour';
      findings.error([...path, 'interface'], message);
    }
  }
  const sids = sidsOf(config, links);
  checkDataplane(config, sids, findings);
  checkSrv6(config, sids, findings);
}

function checkDataplane({ dataplane, router }: Config, sids: Sid[], findings: Findings): void {
  const { driver, interfaces, counters } = dataplane;
  const external = new Map<string, string>();
  for (const [sid, , peer] of sids) {
    if (!peer || peer.asn === router.asn || !sid.interface) continue;
    external.set(sid.interface, peer.name ?? peer.address);
  }
  const unique = findings.unique(undefined, listedTwice);
  interfaces.forEach((name, i) => {
    const path = ['dataplane', 'interfaces', i];
    unique(path, name);
    const peer = external.get(name);
    if (peer !== undefined) findings.warn(path, facesOutside(name, peer));
  });

  if (driver === 'linux') {
    if (interfaces.length > 0) return;
    const message = 'eped turns on MPLS input only for lo; list where labelled packets come in';
    findings.warn(['dataplane', 'interfaces'], message);
    return;
  }
  if (counters)
    findings.warn(['dataplane', 'counters'], 'this has no effect without dataplane.driver: linux');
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

function checkSrv6({ srv6, consumers }: Config, sids: Sid[], findings: Findings): void {
  const inLocator = srv6 && prefixMatcher([srv6.locator]);
  const unique = findings.unique('srv6-sid');
  for (const [{ srv6Pin }, path] of sids) {
    if (!srv6Pin) continue;
    const at = [...path, 'srv6-sid'];
    unique(path, srv6Pin.sid);
    if (!inLocator) findings.error(at, 'an SRv6 SID needs srv6.locator', ['srv6']);
    else if (!inLocator(srv6Pin.sid)) findings.error(at, `${srv6Pin.sid} is outside srv6.locator`);
    else if (srv6Pin.sid === srv6.locator.address)
      findings.error(at, 'this is the locator itself, with no function');
  }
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
