/**
 * What a change has done, found by comparing before and after. A reload or a drain gives it the
 * daemon's own tables and a dry run gives it scratch ones, so the two answer in the same terms.
 */
import type { Effects, MoveView } from '../api/changes.js';
import { peerKey } from '../peers/peer-table.js';
import { forEachInSlices } from '../platform/slices.js';
import { familyOfKey } from '../rib/prefix.js';
import type { LabeledEntry, LabeledTables } from '../routes/labeled.js';
import type { PeerEntry, Topology } from '../routes/topology.js';
import { Choices } from '../steering/choices.js';
import type { Rules, SteeredPrefix } from '../steering/rules.js';
import type { Steering } from '../steering/steering.js';
import type { Address } from '../wire/address.js';

export interface Tables {
  readonly topology: Topology;
  readonly labeled: LabeledTables;
  readonly steering: Steering;
}

/** Entries are replaced and never changed, so a shallow copy keeps them as they were. */
export interface Snapshot {
  readonly peers: ReadonlyMap<Address, readonly PeerEntry[]>;
  readonly rules: Rules;
  readonly labeled: Readonly<Record<4 | 6, readonly (LabeledEntry | undefined)[]>>;
}

export function snapshotOf({ topology, labeled, steering }: Tables): Snapshot {
  return {
    peers: new Map(topology.byAddress),
    rules: steering.rules,
    labeled: { 4: labeled[4].slots.slice(), 6: labeled[6].slots.slice() },
  };
}

export async function effectsOf(before: Snapshot, after: Tables): Promise<Effects> {
  const peers = after.topology.byAddress;
  return {
    withdrawnPeers: await advertisedOnlyIn(before.peers, peers),
    advertisedPeers: await advertisedOnlyIn(peers, before.peers),
    steering: await movesOf(before, after),
  };
}

const isAdvertised = ({ segments }: PeerEntry): boolean =>
  segments.some(({ route, srv6 }) => route ?? srv6?.route);

async function advertisedOnlyIn(
  these: Snapshot['peers'],
  those: Snapshot['peers'],
): Promise<string[]> {
  const names: string[] = [];
  await forEachInSlices(these, ([address, entries]) => {
    const others = those.get(address) ?? [];
    if (others === entries) return;
    for (const { peer } of entries.filter(isAdvertised)) {
      const isSame = (other: PeerEntry): boolean =>
        peerKey(other.peer) === peerKey(peer) && other.peer.asn === peer.asn;
      if (!others.filter(isSame).some(isAdvertised)) names.push(peer.name ?? peerKey(peer));
    }
  });
  // The shorter first, so that ix-9 comes before ix-10.
  return names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
}

export async function movesOf(before: Snapshot, { steering }: Tables): Promise<MoveView[]> {
  if (before.rules.all.length + steering.rules.all.length === 0) return [];
  const old = { 4: new Map<string, LabeledEntry>(), 6: new Map<string, LabeledEntry>() };
  for (const version of [4, 6] as const) {
    await forEachInSlices(before.labeled[version], (entry) => {
      if (entry) old[version].set(entry.key, entry);
    });
  }
  const choices = new Choices();
  const compare = (steered: SteeredPrefix): void => {
    const { key, routeKey } = steered;
    const paths = old[familyOfKey(key)].get(routeKey)?.paths ?? [];
    choices.note(key, paths, steering.paths(steered), (rule, via) =>
      steering.whyNot(steered, rule, via),
    );
  };
  const { byPrefix } = steering.rules;
  await forEachInSlices(byPrefix.values(), compare);
  await forEachInSlices(before.rules.byPrefix.values(), (steered) => {
    if (!byPrefix.has(steered.key)) compare({ ...steered, rules: [] });
  });
  return choices.takeMoves();
}
