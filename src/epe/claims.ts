/** Which labels a configuration asks for, and the allocator's answer in the file's terms. */
import type { AdjacencyConfig, Config, PeerConfig, Pin } from '../config/config.js';
import { ConfigError, type Problem } from '../config/problem.js';
import { freeAt, type Allocation, type Claim, type Conflict } from '../labels/allocate.js';
import { describeOwner, type Owner } from '../labels/ledger.js';
import { isLinkLocal } from '../wire/address.js';

export interface ConfigClaim extends Claim {
  readonly pin?: Pin;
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

/** A SID that is switched off, or whose session is down, claims its label all the same. */
export function claimsOf({ peers, peerSets }: Config): ConfigClaim[] {
  const claims: ConfigClaim[] = [];
  for (const peer of peers) {
    const owner = sessionOwner(peer);
    if (owner) claims.push({ owner, name: peer.name, pin: peer.pin });
    for (const adjacency of peer.adjacencies) {
      const name = adjacency.name ?? peer.name;
      claims.push({ owner: adjacencyOwner(peer, adjacency), name, pin: adjacency.pin });
    }
  }
  for (const { name, pin } of peerSets) claims.push({ owner: setOwner(name), pin });
  return claims;
}

/** Throws a `ConfigError` if the file would take a label's meaning from it. */
export function refuseConflicts(config: Config, { conflicts }: Allocation<ConfigClaim>): void {
  if (conflicts.length === 0) return;
  throw new ConfigError(
    config.file,
    conflicts.map((conflict) => explain(conflict, config)),
  );
}

function explain(conflict: Conflict<ConfigClaim>, { labels }: Config): Problem {
  const { holder } = conflict;
  const holderName = describeOwner(holder);
  if (conflict.type === 'inside-srgb') {
    const message =
      `this covers ${holder.label}, the automatic label of ${holderName}; ` +
      'pin that segment to a label outside the SRGB';
    return { ...labels.srgbAt, message };
  }
  const { claim } = conflict;
  const head = `${describeOwner(claim)} cannot have label ${holder.label}`;
  const until = freeAt(holder, labels);
  const message =
    until === Infinity
      ? `${head}: ${holderName} holds it. To move it, first pin that segment to another label`
      : `${head}: it belonged to ${holderName}, and rests for labels.reuse-after. Run without ` +
        'this pin until then or, if no controller uses the label, once with reuse-after: 0';
  return { ...(claim.pin?.at ?? labels.srgbAt), message };
}

export function describeOutsideRange({ outsideRange }: Allocation): string[] {
  return outsideRange.map(
    (holding) => `${describeOwner(holding)} keeps label ${holding.label}, outside labels.range`,
  );
}
