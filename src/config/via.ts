/** What the names under a steering rule's `via` mean. */
import { isLinkLocal, parseAddress, prefixMatcher, type Address } from '../wire/address.js';
import type { Config, PeerConfig, Via } from './config.js';
import type { Findings } from './findings.js';
import { quote, type Path } from './problem.js';
import { indexBy } from './spelling.js';

/** A peer, an adjacency or a set. */
export interface Exit {
  /** Its `text` is a way to write it that says its kind too. */
  readonly via: Via;
  readonly names: readonly (string | undefined)[];
  readonly advertise: boolean;
  readonly peer?: Pick<PeerConfig, 'name' | 'address'>;
}

type Sections = Pick<Config, 'peers' | 'peerSets' | 'bmp'>;

export function exitFinder(
  config: Sections,
  findings: Findings,
): (text: string, path: Path) => Exit | undefined {
  const index = indexBy(exitsOf(config), ({ via, names }) => [via.text, ...names]);
  return (text, path) => {
    const exits = index.get(text) ?? [];
    const address = parseAddress(text);
    // An adjacency often has its peer's address, which then means the peer.
    const peers = exits.filter(({ via }) => via.kind === 'peer-node');
    const meant = address && peers.length > 0 ? peers : exits;
    if (meant.length === 1) return meant[0];
    if (meant.length > 1) {
      const exact = meant
        .map(({ via }) => via.text)
        .filter((each) => index.get(each)?.length === 1);
      const fix =
        exact.length > 1
          ? `write ${exact.slice(0, 3).map(quote).join(' or ')}`
          : 'give the peer a name, and write that';
      findings.error(path, `${quote(text)} could mean ${meant.length} things; ${fix}`, ['peers']);
    } else if (address && canBeDiscovered(address, config)) {
      return {
        via: { text, kind: 'peer-node', address },
        names: [],
        advertise: true,
        peer: { address },
      };
    } else {
      const fix = address
        ? 'list it under peers, or add a rule to bmp.discover that matches it'
        : (findings.didYouMean(text, index.keys()) ?? "give one's name or address");
      const message = `there is no peer, adjacency or set ${quote(text)}; ${fix}`;
      findings.error(path, message, ['peers'], ['peer-sets'], ['bmp', 'discover']);
    }
    return undefined;
  };
}

function exitsOf({ peers, peerSets }: Sections): Exit[] {
  const exits = peerSets.map(({ name, advertise }): Exit => ({
    via: { text: `set ${name}`, kind: 'peer-set', set: name },
    names: [name],
    advertise,
  }));
  for (const peer of peers) {
    const { name, address, asn, linkId, advertise } = peer;
    const via: Via = { text: `peer ${name ?? address}`, kind: 'peer-node', address, linkId };
    exits.push({ via, names: [name, address, `peer ${address}`], advertise, peer });
    for (const link of peer.adjacencies) {
      const { linkId, advertise } = link;
      const under = (owner: string): string[] =>
        [linkId, link.name ?? linkId].map((id) => `${owner} link ${id}`);
      const [text = '', ...others] = [name ?? address, address].flatMap(under);
      const via: Via = { text, kind: 'peer-adj', address, asn, linkId };
      exits.push({ via, names: [link.name, link.address, ...others], advertise, peer });
    }
  }
  return exits;
}

/** The peer's AS is not known yet, so a rule that ignores only some ASes may not apply. */
function canBeDiscovered(address: Address, { bmp }: Sections): boolean {
  const rule = bmp?.discover.find(
    ({ prefixes, asns, ignore }) =>
      !(ignore && asns) && (!prefixes || prefixMatcher(prefixes)(address)),
  );
  return rule !== undefined && !rule.ignore && !isLinkLocal(address);
}
