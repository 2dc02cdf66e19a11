/** What no single value can show about peers, adjacencies, sets and their labels. */
import { familyOf, isLinkLocal, type Address } from '../wire/address.js';
import type { Config, LinkConfig, LinkTraits, PeerConfig, SidConfig } from './config.js';
import type { Findings, Unique } from './findings.js';
import { quote, type Path } from './problem.js';

export function checkSegments(config: Config, findings: Findings): void {
  new SegmentChecks(config, findings).run();
}

export const alreadyUsed = (what: string, first: string): string =>
  `${what} is already used by ${first}`;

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

class SegmentChecks {
  readonly #config: Config;
  readonly #findings: Findings;
  readonly #setNames: ReadonlySet<string>;
  readonly #usedSets = new Set<string>();
  readonly #linkLocalIds = new Map<string, Set<Address | undefined>>();
  readonly #uniqueLabel: Unique;
  readonly #uniqueSession: Unique;
  readonly #uniqueAdjacency: Unique;
  readonly #uniqueName: Unique;
  readonly #uniqueRoute: Unique;

  constructor(config: Config, findings: Findings) {
    this.#config = config;
    this.#findings = findings;
    this.#setNames = new Set(config.peerSets.map(({ name }) => name));
    this.#uniqueLabel = findings.unique(alreadyUsed);
    this.#uniqueSession = findings.unique(alreadyUsed);
    this.#uniqueAdjacency = findings.unique(alreadyUsed);
    this.#uniqueName = findings.unique(alreadyUsed);
    this.#uniqueRoute = findings.unique(
      (_, first) =>
        `this would be the same route as ${first}; give it another link-id or addresses`,
    );
  }

  run(): void {
    const { peers, peerSets, labels } = this.#config;
    const { range, srgb } = labels;
    if (srgb && srgb.first <= range.first && range.last <= srgb.last) {
      const message = 'this covers all of labels.range, which leaves no automatic label';
      this.#findings.warn(['labels', 'srgb'], message);
    }
    peers.forEach((peer, i) => this.#peer(peer, ['peers', i]));
    this.#config.bmp?.discover.forEach((rule, i) => this.#sets(rule, ['bmp', 'discover', i]));
    const uniqueSet = this.#findings.unique(alreadyUsed);
    peerSets.forEach((set, i) => {
      const path = ['peer-sets', i];
      uniqueSet([...path, 'name'], set.name, `the name ${quote(set.name)}`);
      this.#pin(set, path);
      if (!this.#usedSets.has(set.name)) this.#findings.warn(path, 'this set has no members');
    });
  }

  #peer(peer: PeerConfig, path: Path): void {
    const findings = this.#findings;
    const { router } = this.#config;
    const { address, localAddress, linkId, name } = peer;
    const linkLocal = isLinkLocal(address) || isLinkLocal(localAddress ?? '');

    // Every link may have its own fe80::1.
    const session = isLinkLocal(address) ? `${address} ${linkId ?? ''}` : address;
    this.#uniqueSession([...path, 'address'], session, address);
    this.#uniqueName([...path, 'name'], name, `the name ${quote(name ?? '')}`);
    if (!this.#config.bmp) {
      const required = 'this key is required, unless eped learns it over BMP';
      if (peer.routerId === undefined) findings.error([...path, 'router-id'], required, ['bmp']);
      if (localAddress === undefined && !linkLocal) {
        findings.error([...path, 'local-address'], required, ['bmp']);
      }
    } else if (isLinkLocal(address) && linkId !== undefined) {
      this.#tellApart(peer, path);
    }
    if (linkId !== undefined && !linkLocal) {
      const message = 'only a link-local session takes a link-id; list a link under adjacencies';
      findings.error([...path, 'link-id'], message, [...path, 'address']);
    }
    if (peer.asn === router.asn) this.#internalPeer(peer, path);
    this.#link(peer, peer, path);

    const uniqueName = findings.unique(alreadyUsed);
    peer.adjacencies.forEach((adjacency, i) => {
      const at = [...path, 'adjacencies', i];
      const { linkId, name } = adjacency;
      const owner = address && `${address} ${peer.asn} ${linkId}`;
      this.#uniqueAdjacency([...at, 'link-id'], owner || undefined, `link-id ${linkId}`);
      uniqueName([...at, 'name'], name, `the name ${quote(name ?? '')}`);
      this.#link(peer, adjacency, at);
      if (adjacency.address === address && adjacency.localAddress === localAddress && !linkLocal) {
        findings.warn(
          at,
          'GoBGP before 4.7 shows a link with both addresses of its session as one route with it; ' +
            'leave out local-address',
        );
      }
    });
  }

  /** BMP names no link, so sessions that share a link-local address must differ in some other way. */
  #tellApart({ address, asn, routerId }: PeerConfig, path: Path): void {
    const key = `${address} ${asn}`;
    const others = this.#linkLocalIds.get(key) ?? new Set();
    if (others.size > 0 && (!routerId || others.has(routerId) || others.has(undefined))) {
      const message = `BMP cannot tell this session from another with ${address} in AS ${asn}; each needs a router-id of its own`;
      this.#findings.error([...path, 'address'], message, [...path, 'router-id']);
    }
    this.#linkLocalIds.set(key, others.add(routerId));
  }

  #internalPeer(peer: PeerConfig, path: Path): void {
    const { router } = this.#config;
    if (peer.routerId === router.routerId) {
      this.#findings.error([...path, 'router-id'], "this is the router's own ID, in its own AS");
    }
    if ((peer.memberAsn ?? router.memberAsn) === router.memberAsn) {
      this.#findings.warn(
        [...path, 'asn'],
        'an internal peer should have a SID only if it forwards traffic (RFC 9086 section 3)',
      );
    }
  }

  #link(peer: PeerConfig, link: LinkConfig, path: Path): void {
    const { address, localAddress, linkId } = link;
    checkSameFamily(link, path, this.#findings);
    if (address && address === localAddress) {
      this.#findings.error([...path, 'local-address'], `both ends of the link are ${address}`);
    }
    if (linkId !== undefined && peer.routerId !== undefined) {
      // Two sessions with one router can describe the same link.
      const shown = [address, localAddress].map((each) => (each && !isLinkLocal(each) ? each : ''));
      const key = [
        peer.asn,
        peer.memberAsn,
        peer.routerId,
        linkId,
        link.remoteLinkId ?? 0,
        ...shown,
      ];
      this.#uniqueRoute([...path, 'link-id'], key.join());
    }
    this.#pin(link, path);
    this.#sets(link, path);
  }

  #pin({ pin }: SidConfig, path: Path): void {
    if (!pin) return;
    const at = [...path, pin.index === undefined ? 'label' : 'index'];
    this.#uniqueLabel(at, pin.label, `label ${pin.label}`);
    const { srgb } = this.#config.labels;
    if (srgb && pin.index === undefined && srgb.first <= pin.label && pin.label <= srgb.last) {
      this.#findings.warn(at, 'this label is inside the SRGB, where a Prefix-SID may claim it too');
    }
  }

  #sets({ sets }: LinkTraits, path: Path): void {
    const unique = this.#findings.unique((what) => `${what} is listed twice`);
    sets.forEach(({ name }, i) => {
      const at = [...path, 'sets', i];
      this.#usedSets.add(name);
      unique(at, name, quote(name));
      if (this.#setNames.has(name) || this.#setNames.has('')) return;
      const fix = this.#findings.didYouMean(name, this.#setNames) ?? 'add it to peer-sets';
      this.#findings.error(at, `there is no set ${quote(name)}; ${fix}`);
    });
    if (sets.length > 1) {
      const message = 'GoBGP 3.36 shows only the last of several PeerSet SIDs on a link';
      this.#findings.warn([...path, 'sets'], message);
    }
  }
}
