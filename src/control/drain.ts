/** `drain` and `undrain`: any number of peers as one change, or a dry run of it. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DrainedPeerView, MoveView } from '../api/changes.js';
import { Refusal, Status } from '../api/index.js';
import type { LivePeerView } from '../api/peers.js';
import { selectsAll, type Query, type Selection } from '../api/query.js';
import { timeOf } from '../api/time.js';
import type { PeerConfig } from '../config/config.js';
import { afterChange, type PeerRecord } from '../events/peer-history.js';
import type { Drains } from '../peers/drains.js';
import { peerKey, PeerTable } from '../peers/peer-table.js';
import { movesOf, snapshotOf, type Snapshot, type Tables } from '../preview/effects.js';
import { rehearse, withKernel } from '../preview/rehearsal.js';
import { parseAddress, type Address } from '../wire/address.js';
import { findPeers } from './find.js';
import type { Running } from './running.js';
import { viewPeers, type PeerSource } from './views/peers.js';

export async function drain(daemon: Running, query: Query): Promise<DrainedPeerView[]> {
  const keys = findKeys(daemon, query);
  if (keys.length === 0) throw new Refusal(Status.notFound, 'no peer fits, so none was drained');
  const note = { time: timeOf(Date.now()), reason: query.reason };
  return change(daemon, keys, query, (drains, key) => drains.drain(key, note));
}

/** A drain outlasts its peer's removal, and must be undoable without the peer. */
export async function undrain(daemon: Running, query: Query): Promise<DrainedPeerView[]> {
  const { peers: words = [] } = query;
  const isPresent = (key: string): boolean =>
    daemon.topology.at(addressOf(key)).some(({ peer }) => peerKey(peer) === key);
  const absent = new Set(daemon.drains.keys().filter((key) => !isPresent(key)));
  const keyOf = (word: string): string => parseAddress(word) ?? word;
  const rest = words.filter((word) => !absent.has(keyOf(word)));
  const isEveryDrain = query.drained && selectsAll({ ...query, drained: false });
  const keys = [
    ...(isEveryDrain ? absent : words.map(keyOf).filter((key) => absent.has(key))),
    ...(words.length > 0 && rest.length === 0 ? [] : findKeys(daemon, { ...query, peers: rest })),
  ];
  return change(daemon, keys, query, (drains, key) => drains.undrain(key));
}

const addressOf = (key: string): Address => key.replace(/%.*/, '');

function findKeys(daemon: Running, selection: Selection): string[] {
  if (selectsAll(selection)) throw new Refusal(Status.badRequest, 'name a peer');
  return (
    findPeers(daemon, selection)
      // A peer that still carries traffic must not be taken out for one link that is down.
      .filter(({ segments }) => !selection.withheld || segments.every(({ route }) => !route))
      .map(({ peer }) => peerKey(peer))
  );
}

async function change(
  daemon: Running,
  keys: readonly string[],
  { dryRun }: Query,
  apply: (drains: Omit<Drains, 'save'>, key: string) => void,
): Promise<DrainedPeerView[]> {
  const before = snapshotOf(daemon);
  const drains = dryRun ? daemon.drains.copy() : daemon.drains;
  for (const key of keys) apply(drains, key);
  const addresses = new Set(keys.map(addressOf));
  if (!dryRun) await daemon.drainsChanged([...addresses]);
  const after = dryRun ? await rehearseDrains(daemon, drains, addresses, before) : daemon;

  const chosen = new Set(keys);
  const entries = [...addresses]
    .flatMap((address) => after.topology.at(address))
    .filter(({ peer }) => chosen.has(peerKey(peer)));
  const peers = viewPeers(after, entries);
  const moves = await movesOf(before, after);
  return peers.map((peer) => ({
    ...peer,
    steering: moves.filter((move) => involves(move, peer, after)),
  }));
}

async function rehearseDrains(
  daemon: Running,
  drains: Omit<Drains, 'save'>,
  changed: ReadonlySet<Address>,
  before: Snapshot,
): Promise<Tables & PeerSource> {
  await nextTurn();
  const { config, station, labels, dataplane, steering, history } = daemon;
  const tables = await rehearse({
    config,
    peers: new PeerTable(config, drains, daemon.peers.discovery.all, station?.sessions),
    sids: withKernel(labels, dataplane, changed),
    rib: station?.routes,
    isSteering: steering.isActive,
  });
  const recordOf = (peer: PeerConfig): PeerRecord | undefined => {
    const [was, now] = [before.peers, tables.topology.byAddress].map(
      (peers) =>
        peers.get(peer.address)?.find((each) => each.peer.linkId === peer.linkId)?.segments[0],
    );
    const record = history.of(peer);
    if (!record || was?.reason === now?.reason) return record;
    return afterChange(record, Date.now(), was?.route && now?.reason);
  };
  return { ...tables, config, drains, history: { of: recordOf } };
}

function involves({ rule, from, to }: MoveView, peer: LivePeerView, { steering }: Tables): boolean {
  const sets = [peer, ...peer.adjacencies].flatMap((link) => link.sets.map(({ name }) => name));
  const exits = steering.rules.all.find(({ config }) => config.name === rule)?.via ?? [];
  return exits
    .filter(({ text }) => text === from || text === to)
    .some((via) =>
      via.kind === 'peer-set' ? sets.includes(via.set) : via.address === peer.address,
    );
}
