/** Which labels and SRv6 SIDs a configuration asks for, and the allocator's answer in its terms. */
import { hasIpv6Neighbour } from '../config/check-forwarding.js';
import type { Config, SidConfig } from '../config/config.js';
import type { Place, Problem } from '../config/problem.js';
import type { DiscoveredPeer } from '../peers/discovery.js';
import { freeAt, type Allocation, type LabelRequest, type Conflict } from './allocate.js';
import {
  adjacencyOwner,
  sessionOwner,
  setOwner,
  describeOwner,
  type Owner,
  type Sid,
} from './owner.js';
import { within } from './pools.js';
import { familyOf, type Address } from '../wire/address.js';

export interface ConfigRequest<S extends Sid = number> extends LabelRequest<S> {
  readonly pin?: { readonly label: S; readonly at: Place };
}

export interface Requests {
  readonly mpls: readonly ConfigRequest[];
  readonly srv6: readonly ConfigRequest<Address>[];
}

/** A SID that is switched off, or whose session is down, is requested all the same. */
export function requestsOf({ peers, peerSets, srv6: locator }: Config): Requests {
  const mpls: ConfigRequest[] = [];
  const srv6: ConfigRequest<Address>[] = [];
  const request = (
    owner: Owner,
    { pin, srv6Pin }: SidConfig,
    overIpv6: boolean,
    name?: string,
  ): void => {
    mpls.push({ owner, name, pin });
    if (locator && overIpv6)
      srv6.push({ owner, name, pin: srv6Pin && { label: srv6Pin.sid, at: srv6Pin.at } });
  };
  for (const peer of peers) {
    const owner = sessionOwner(peer);
    if (owner) request(owner, peer, hasIpv6Neighbour(peer, peer), peer.name);
    for (const link of peer.adjacencies) {
      request(
        adjacencyOwner(peer, link),
        link,
        hasIpv6Neighbour(peer, link),
        link.name ?? peer.name,
      );
    }
  }
  // Discovery can bring a set an IPv6 member at any time.
  for (const set of peerSets) request(setOwner(set.name), set, true);
  return { mpls, srv6 };
}

export function withDiscovered(
  listed: Requests,
  peers: readonly DiscoveredPeer[],
  { srv6 }: Config,
): Requests {
  const requests = { mpls: [...listed.mpls], srv6: [...listed.srv6] };
  for (const { address, asn, absentSince, isAbsenceSaved } of peers) {
    const owner: Owner = { kind: 'peer-node', address, asn };
    requests.mpls.push({
      owner,
      discovered: { absentSince: isAbsenceSaved ? absentSince : undefined },
    });
    // Its absence is kept with its label.
    if (srv6 && familyOf(address) === 6) requests.srv6.push({ owner, discovered: {} });
  }
  return requests;
}

/** Why the file would take a SID's meaning from it. */
export function explainConflict<S extends Sid>(
  conflict: Conflict<S, ConfigRequest<S>>,
  { labels }: Config,
): Problem {
  const { holder } = conflict;
  const holderName = describeOwner(holder);
  if (conflict.type === 'inside-srgb') {
    const message =
      `this covers ${holder.label}, the automatic label of ${holderName}; ` +
      'pin that segment to a label outside the SRGB';
    return { ...labels.srgbAt, message };
  }
  const { request } = conflict;
  const noun = typeof holder.label === 'number' ? 'label' : 'SID';
  const head = `${describeOwner(request)} cannot have ${noun} ${holder.label}`;
  const message =
    freeAt(holder, labels) === Infinity
      ? `${head}: ${holderName} holds it. To move it, first pin that segment to another ${noun}`
      : `${head}: it belonged to ${holderName}, and rests for labels.reuse-after. Run without ` +
        `this pin until then or, if no controller uses the ${noun}, once with reuse-after: 0`;
  return { ...(request.pin?.at ?? labels.srgbAt), message };
}

/** Automatic labels are kept although the range has moved. */
export function describeOutsideRange({ inUse }: Allocation<number>, { labels }: Config): string[] {
  return [...inUse.values()]
    .filter(({ pinned, label }) => !pinned && !within(labels.range, label))
    .map(
      (binding) => `${describeOwner(binding)} keeps label ${binding.label}, outside labels.range`,
    );
}
