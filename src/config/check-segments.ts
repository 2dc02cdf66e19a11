/** Checks across entries, for peers, adjacencies, sets and their labels. */
import { familyOf, isLinkLocal, type Address } from '../wire/address.js';
import type { Config, LinkConfig, LinkTraits, PeerConfig, SidConfig } from './config.js';
import { listedTwice, nameUsed, type Findings } from './findings.js';
import { quote, type Path } from './problem.js';

export function checkSegments(config: Config, links: readonly Link[], findings: Findings): void {
  checkSessions(config, findings);
  checkLinks(links, findings);
  checkLabels(config, sidsOf(config, links), findings);
  checkSets(config, links, findings);
}

/** A session or an adjacency, with its peer and its place in the file. */
export type Link = readonly [link: LinkConfig, path: Path, peer: PeerConfig];
export type Sid = readonly [sid: SidConfig & Partial<LinkConfig>, path: Path, peer?: PeerConfig];

export function linksOf({ peers }: Config): Link[] {
  return peers.flatMap((peer, i): Link[] => [
    [peer, ['peers', i], peer],
    ...peer.adjacencies.map((link, j): Link => [link, ['peers', i, 'adjacencies', j], peer]),
  ]);
}

export function sidsOf({ peerSets }: Config, links: readonly Link[]): Sid[] {
  return [...links, ...peerSets.map((set, i): Sid => [set, ['peer-sets', i]])];
}

export function checkSameFamily(
  { address, localAddress }: { address?: Address; localAddress?: Address },
  path: Path,
  findings: Findings,
): void {
  if (address && localAddress && familyOf(address) !== familyOf(localAddress)) {
    const message = `${localAddress} is not IPv${familyOf(address)}, as the address ${address} is`;
    findings.error([...path, 'local-address'], message);
  }
}

function checkSessions({ peers, router, bmp }: Config, findings: Findings): void {
  const [uniqueSession, uniqueName] = [
    findings.unique('address'),
    findings.unique('name', nameUsed),
  ];
  const linkLocalIds = new Map<string, Set<Address | undefined>>();
  peers.forEach((peer, i) => {
    const path = ['peers', i];
    const at = (key: string): Path => [...path, key];
    const { address, localAddress, linkId, asn, routerId } = peer;
    // Every link may have its own fe80::1.
    const session = isLinkLocal(address) ? `${address} ${linkId ?? ''}` : address;
    uniqueSession(path, session, address);
    uniqueName(path, peer.name);
    if (!bmp) {
      const required = 'this key is required, unless eped learns it over BMP';
      if (routerId === undefined) findings.error(at('router-id'), required, ['bmp']);
      if (!localAddress && !isOnLink(peer)) findings.error(at('local-address'), required, ['bmp']);
    } else if (isLinkLocal(address) && linkId !== undefined) {
      // BMP names no link, so sessions that share a link-local address must differ otherwise.
      const others = linkLocalIds.get(`${address} ${asn}`) ?? new Set();
      if (others.size > 0 && (!routerId || others.has(routerId) || others.has(undefined))) {
        const message = `BMP cannot tell this session from another with ${address} in AS ${asn}; each needs a router-id of its own`;
        findings.error(at('address'), message, at('router-id'));
      }
      linkLocalIds.set(`${address} ${asn}`, others.add(routerId));
    }
    if (linkId !== undefined && !isOnLink(peer)) {
      const message = 'only a link-local session takes a link-id; list a link under adjacencies';
      findings.error(at('link-id'), message, at('address'));
    }
    if (asn !== router.asn) return;
    if (routerId === router.routerId) {
      findings.error(at('router-id'), "this is the router's own ID, in its own AS");
    }
    if ((peer.memberAsn ?? router.memberAsn) === router.memberAsn) {
      const message = 'an internal peer should have a SID only if it forwards traffic';
      findings.warn(at('asn'), `${message} (RFC 9086 section 3)`);
    }
  });
}

const isOnLink = ({ address, localAddress = '' }: PeerConfig): boolean =>
  isLinkLocal(address) || isLinkLocal(localAddress);

function checkLinks(links: readonly Link[], findings: Findings): void {
  const uniqueAdjacency = findings.unique(
    'link-id',
    (key, first) => `link-id ${key.replace(/.* /, '')} is already used by ${first}`,
  );
  const uniqueRoute = findings.unique(
    'link-id',
    (_, first) => `this would be the same route as ${first}; give it another link-id or addresses`,
  );
  const uniqueName = findings.unique('name', nameUsed);
  for (const [link, path, peer] of links) {
    const { address, localAddress, linkId, remoteLinkId = 0 } = link;
    checkSameFamily(link, path, findings);
    if (address && address === localAddress) {
      findings.error([...path, 'local-address'], `both ends of the link are ${address}`);
    }
    if (link !== peer) {
      if (peer.address) uniqueAdjacency(path, [peer.address, peer.asn, linkId].join(' '));
      if (link.name) uniqueName(path, [path[1], link.name].join(' '), link.name);
      if (address === peer.address && localAddress === peer.localAddress && !isOnLink(peer)) {
        const message =
          'GoBGP before 4.7 shows a link with both addresses of its session as one route with it';
        findings.warn(path, `${message}; leave out local-address`);
      }
    }
    if (linkId === undefined || peer.routerId === undefined) continue;
    // Two sessions with one router can describe the same link. Its NLRI has no link-local address.
    const sent = [address, localAddress].map((each) => (each && !isLinkLocal(each) ? each : ''));
    const nlri = [peer.asn, peer.memberAsn, peer.routerId, linkId, remoteLinkId, ...sent];
    uniqueRoute(path, nlri.join());
  }
}

function checkLabels(
  { labels: { range, srgb } }: Config,
  sids: readonly Sid[],
  findings: Findings,
): void {
  if (srgb && srgb.first <= range.first && range.last <= srgb.last) {
    const message = 'this covers all of labels.range, which leaves no automatic label';
    findings.warn(['labels', 'srgb'], message);
  }
  const unique = findings.unique();
  for (const [{ pin }, path] of sids) {
    if (!pin) continue;
    const at = [...path, pin.index === undefined ? 'label' : 'index'];
    unique(at, pin.label, `label ${pin.label}`);
    if (srgb && pin.index === undefined && srgb.first <= pin.label && pin.label <= srgb.last) {
      findings.warn(at, 'this label is inside the SRGB, where a Prefix-SID may claim it too');
    }
  }
}

function checkSets({ peerSets, bmp }: Config, links: readonly Link[], findings: Findings): void {
  const names = new Set(peerSets.map(({ name }) => name));
  const used = new Set<string>();
  const checkMember = ({ sets }: LinkTraits, path: Path): void => {
    if (sets.length === 0) return;
    const unique = findings.unique(undefined, listedTwice);
    sets.forEach(({ name }, i) => {
      used.add(name);
      unique([...path, 'sets', i], name, quote(name));
      // A set whose name was refused has an empty one, and may be the set that is meant.
      if (names.has(name) || names.has('')) return;
      const fix = findings.didYouMean(name, names) ?? 'add it to peer-sets';
      findings.error([...path, 'sets', i], `there is no set ${quote(name)}; ${fix}`);
    });
    if (sets.length > 1) {
      const message = 'GoBGP 3.36 shows only the last of several PeerSet SIDs on a link';
      findings.warn([...path, 'sets'], message);
    }
  };
  for (const [link, path] of links) checkMember(link, path);
  bmp?.discover.forEach((rule, i) => checkMember(rule, ['bmp', 'discover', i]));
  const uniqueName = findings.unique('name', nameUsed);
  peerSets.forEach(({ name }, i) => {
    uniqueName(['peer-sets', i], name);
    if (!used.has(name)) findings.warn(['peer-sets', i], 'this set has no members');
  });
}
