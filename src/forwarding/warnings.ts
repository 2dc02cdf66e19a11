/** Where a file asks for more than one forwarding entry can hold. */
import type { Config, PeerConfig, Plane } from '../config/config.js';
import { describeOwner } from '../labels/owner.js';
import { MOST_NEXT_HOPS, takeAsWritten } from './next-hops.js';
import { ForwardingPlan } from './plan.js';

/** For the listed peers, were they all up. */
export function forwardingWarnings({ peers, peerSets, srv6 }: Config): string[] {
  const byAddress = new Map<string, { peer: PeerConfig }[]>();
  for (const peer of peers.filter(sharesAnEntry))
    byAddress.set(peer.address, [...(byAddress.get(peer.address) ?? []), { peer }]);

  const planes: Plane[] = srv6 ? ['mpls', 'srv6'] : ['mpls'];
  return planes.flatMap((plane) => {
    const plan = new ForwardingPlan(plane, peerSets, takeAsWritten);
    for (const [address, at] of byAddress) plan.update(address, at);
    return [...plan.segments.values()].flatMap((segment) => {
      const { owner } = segment;
      // These have one next hop, and there may be thousands of them.
      if (owner.kind === 'peer-adj') return [];
      if (
        owner.kind === 'peer-node' &&
        !byAddress.get(owner.address)?.some(({ peer }) => mayNotFit(peer))
      )
        return [];
      const primary = plan.primary(segment);
      if (primary.status === 'down' || primary.warning === undefined) return [];
      const sid = plane === 'mpls' ? 'label' : 'SRv6 SID';
      return `the ${sid} of ${describeOwner(segment)}: ${primary.warning}`;
    });
  });
}

const mayNotFit = ({ adjacencies }: PeerConfig): boolean =>
  adjacencies.length > MOST_NEXT_HOPS.srv6 || adjacencies.some(({ weight }) => weight > 1);

const sharesAnEntry = (peer: PeerConfig): boolean =>
  mayNotFit(peer) || [peer, ...peer.adjacencies].some(({ sets }) => sets.length > 0);
