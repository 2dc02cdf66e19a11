/**
 * Where a file asks for more than one forwarding entry can hold. It runs on every reload, so it looks
 * only at what could fail to fit, and builds no plan.
 */
import type { Config, LinkConfig, PeerConfig, Plane } from '../config/config.js';
import { describeOwner, sessionOwner, setOwner, type Owner } from '../labels/owner.js';
import { familyOf } from '../wire/address.js';
import { combine, fitEntry, MOST_NEXT_HOPS, type Group, type NextHop } from './next-hops.js';

/** For the listed peers, were they all up. */
export function forwardingWarnings({ peers, peerSets, srv6 }: Config): string[] {
  const warnings: string[] = [];
  const planes: Plane[] = srv6 ? ['mpls', 'srv6'] : ['mpls'];
  for (const plane of planes) {
    const check = (owner: Owner, hops: NextHop[], members: number, name?: string): void => {
      const { warning } = hops.length > 1 ? fitEntry(hops, plane, members) : {};
      const sid = plane === 'mpls' ? 'label' : 'SRv6 SID';
      if (warning) warnings.push(`the ${sid} of ${describeOwner({ owner, name })}: ${warning}`);
    };
    for (const peer of peers.filter(mayNotFit)) {
      const owner = sessionOwner(peer);
      if (owner) check(owner, nextHopsOf(peer, peer, plane), 0, peer.name);
    }
    const members = membersOfSets(peers, plane);
    for (const { name } of peerSets) {
      const all = (members.get(name) ?? []).sort((a, b) => (b.weight || 1) - (a.weight || 1));
      check(setOwner(name), combine(all.slice(0, MOST_NEXT_HOPS[plane])), all.length);
    }
  }
  return warnings;
}

const mayNotFit = ({ adjacencies }: PeerConfig): boolean =>
  adjacencies.length > MOST_NEXT_HOPS.srv6 || adjacencies.some(({ weight }) => weight > 1);

function membersOfSets(peers: readonly PeerConfig[], plane: Plane): Map<string, Group[]> {
  const members = new Map<string, Group[]>();
  for (const peer of peers) {
    for (const link of [peer, ...peer.adjacencies]) {
      const hops = link.sets.length > 0 ? nextHopsOf(peer, link, plane) : [];
      for (const { name, weight } of hops.length > 0 ? link.sets : []) {
        const groups = members.get(name) ?? [];
        groups.push({ weight, hops });
        members.set(name, groups);
      }
    }
  }
  return members;
}

function nextHopsOf(peer: PeerConfig, link: LinkConfig, plane: Plane): NextHop[] {
  const isOverAdjacencies = link === peer && peer.adjacencies.some(({ address }) => address);
  return (isOverAdjacencies ? peer.adjacencies : [link]).flatMap(
    ({ address, interface: name, weight }) =>
      address === undefined || (plane === 'srv6' && familyOf(address) === 4)
        ? []
        : { address, interface: name, weight: weight || 1 },
  );
}
