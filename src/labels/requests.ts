/** Which labels and SRv6 SIDs a configuration asks for, and the allocator's answer in its terms. */
import { hasIpv6Neighbour } from '../config/check-forwarding.js';
import type { AdjacencyConfig, Config, PeerConfig, SidConfig } from '../config/config.js';
import type { Place, Problem } from '../config/problem.js';
import { freeAt, type Allocation, type Claim, type Conflict } from './allocate.js';
import { describeOwner, type Owner, type Sid } from './ledger.js';
import { within } from './pools.js';
import { familyOf, isLinkLocal, type Address } from '../wire/address.js';

export interface ConfigClaim<S extends Sid = number> extends Claim<S> {
  readonly pin?: { readonly label: S; readonly at: Place };
}

export interface Claims {
  readonly mpls: readonly ConfigClaim[];
  readonly srv6: readonly ConfigClaim<Address>[];
}

/** Undefined for a link-local address with no `link-id`: it could be on any link. */
export function sessionOwner({ address, asn, linkId }: PeerConfig): Owner | undefined {
  if (!isLinkLocal(address)) return { kind: 'peer-node', address, asn };
  return linkId === undefined ? undefined : { kind: 'peer-node', address, asn, linkId };
}

export function adjacencyOwner({ address, asn }: PeerConfig, { linkId }: AdjacencyConfig): Owner {
  return { kind: 'peer-adj', address, asn, linkId };
}

export function setOwner(set: string): Owner {
  return { kind: 'peer-set', set };
}

/** A SID that is switched off, or whose session is down, is claimed all the same. */
export function claimsOf({ peers, peerSets, srv6: locator }: Config): Claims {
  const mpls: ConfigClaim[] = [];
  const srv6: ConfigClaim<Address>[] = [];
  const claim = (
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
    if (owner) claim(owner, peer, hasIpv6Neighbour(peer, peer), peer.name);
    for (const link of peer.adjacencies) {
      claim(adjacencyOwner(peer, link), link, hasIpv6Neighbour(peer, link), link.name ?? peer.name);
    }
  }
  // Discovery can bring a set an IPv6 member at any time.
  for (const set of peerSets) claim(setOwner(set.name), set, true);
  return { mpls, srv6 };
}

export function withDiscovered(
  claims: Claims,
  found: readonly ConfigClaim[],
  { srv6 }: Config,
): Claims {
  const overIpv6 = found.filter(
    ({ owner }) => srv6 && 'address' in owner && familyOf(owner.address) === 6,
  );
  return {
    mpls: [...claims.mpls, ...found],
    // Their absences are kept with their labels.
    srv6: [...claims.srv6, ...overIpv6.map(({ owner }) => ({ owner, discovered: {} }))],
  };
}

/** Why the file would take a SID's meaning from it. */
export function explainConflict<S extends Sid>(
  conflict: Conflict<S, ConfigClaim<S>>,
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
  const { claim } = conflict;
  const noun = typeof holder.label === 'number' ? 'label' : 'SID';
  const head = `${describeOwner(claim)} cannot have ${noun} ${holder.label}`;
  const message =
    freeAt(holder, labels) === Infinity
      ? `${head}: ${holderName} holds it. To move it, first pin that segment to another ${noun}`
      : `${head}: it belonged to ${holderName}, and rests for labels.reuse-after. Run without ` +
        `this pin until then or, if no controller uses the ${noun}, once with reuse-after: 0`;
  return { ...(claim.pin?.at ?? labels.srgbAt), message };
}

/** Automatic labels are kept although the range has moved. */
export function describeOutsideRange({ inUse }: Allocation<number>, { labels }: Config): string[] {
  return [...inUse.values()]
    .filter(({ pinned, label }) => !pinned && !within(labels.range, label))
    .map(
      (holding) => `${describeOwner(holding)} keeps label ${holding.label}, outside labels.range`,
    );
}
