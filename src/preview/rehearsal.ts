/**
 * A dry run: the loop's own stages, over scratch tables. It reads the daemon and writes nothing to
 * it, and it works in slices, so that the daemon goes on withdrawing meanwhile.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Config } from '../config/config.js';
import type { Owner } from '../labels/owner.js';
import type { SidSource, SidState } from '../labels/sid-state.js';
import type { PeerTable } from '../peers/peer-table.js';
import { forEachInSlices } from '../platform/slices.js';
import type { Rib } from '../rib/types.js';
import { LabeledTable } from '../routes/labeled.js';
import { LinkStateTable } from '../routes/link-state-table.js';
import { Topology } from '../routes/topology.js';
import { indexRules, NO_RULES } from '../steering/rules.js';
import { Steering } from '../steering/steering.js';
import type { Address } from '../wire/address.js';
import type { Tables } from './effects.js';

/** A few milliseconds' work. */
const PEERS_A_TURN = 100;

export interface Scenario {
  readonly config: Config;
  /** A scratch one: resolving a peer may discover it. */
  readonly peers: PeerTable;
  readonly sids: SidSource;
  readonly rib: Rib | undefined;
  /** False while steering waits for the router's sessions. */
  readonly isSteering: boolean;
}

export async function rehearse(scenario: Scenario): Promise<Tables> {
  const { config, peers, sids, rib, isSteering } = scenario;
  const topology = new Topology(config, sids);
  topology.configure(config, sids);
  const addresses = [...peers.addresses()];
  for (let i = 0; i < addresses.length; i += PEERS_A_TURN) {
    await nextTurn();
    topology.update(peers.resolve(addresses.slice(i, i + PEERS_A_TURN)));
  }
  const labeled = { 4: new LabeledTable(), 6: new LabeledTable() };
  const steering = new Steering(config, topology, labeled);
  steering.configure(config, await indexRules(config, NO_RULES), rib && unwatched(rib));
  steering.isActive = isSteering;
  while (steering.hasWork) {
    await nextTurn();
    steering.work();
  }
  return { topology, labeled, steering };
}

/** The live steering's watches must stay as they are. */
function unwatched(rib: Rib): Rib {
  const { view, isComplete, stats, problems } = rib;
  return { view, isComplete, stats, problems, of: (up) => rib.of(up), watch: () => undefined };
}

/**
 * Only the kernel can say whether it would take an entry. So its word stands for the peers that the
 * change leaves alone, and the others are expected to be installed.
 */
export function withKernel(
  planned: SidSource,
  kernel: SidSource | undefined,
  changed: ReadonlySet<Address>,
): SidSource {
  if (!kernel) return planned;
  const expected = <S>(owner: Owner, plan: SidState<S>, now: SidState<S>): SidState<S> => {
    const isUntouched = owner.kind !== 'peer-set' && !changed.has(owner.address);
    return now.sid === plan.sid && (now.status === 'ready' || isUntouched) ? now : plan;
  };
  return {
    mpls: (owner) => expected(owner, planned.mpls(owner), kernel.mpls(owner)),
    srv6: (owner) => expected(owner, planned.srv6(owner), kernel.srv6(owner)),
  };
}

/** What the live table would count, were it made equal to the scratch one. */
export async function routeChanges(
  live: LinkStateTable,
  scratch: LinkStateTable,
): Promise<{ announced: number; withdrawn: number }> {
  const copy = new LinkStateTable();
  await forEachInSlices(live.values(), (route) => copy.set(route));
  copy.changes.announced = 0;
  await forEachInSlices(scratch.values(), (route) => copy.set(route));
  return { announced: copy.changes.announced, withdrawn: copy.size - scratch.size };
}
