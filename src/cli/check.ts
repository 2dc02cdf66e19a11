import { loadConfig } from '../config/load.js';
import { formatProblem } from '../config/problem.js';
import { loadDrains } from '../daemon/drains.js';
import { claimsOf, describeOutsideRange, refuseConflicts } from '../epe/claims.js';
import { Discovery, foundIn } from '../epe/discovery.js';
import { listPeers, listSets } from '../epe/listing.js';
import { Peerings } from '../epe/peerings.js';
import { Topology } from '../epe/topology.js';
import { allocate } from '../labels/allocate.js';
import { rangeIsFull, type LabelState } from '../labels/keeper.js';
import { ownerKey, type Owner } from '../labels/ledger.js';
import { labelStore } from '../labels/store.js';
import type { ConfigOptions, JsonOptions } from './options.js';
import { complain, plural, print, printJson } from './output.js';
import { segmentTable } from './segment-table.js';

/** Takes the daemon's own way from file to routes, with a copy of its labels that is never saved. */
export async function check(options: ConfigOptions & JsonOptions): Promise<void> {
  const config = await loadConfig(options.config);
  const ledger = await labelStore(options.stateDir).load();
  const discovery = new Discovery(config, foundIn(ledger.holdings, Date.now()));
  const claims = [...claimsOf(config), ...discovery.claims(false)];
  const allocation = allocate(ledger, claims, config.labels, Date.now());
  refuseConflicts(config, allocation);

  const label = (owner: Owner): LabelState => {
    const holding = allocation.inUse.get(ownerKey(owner));
    return holding ? { status: 'held', label: holding.label } : rangeIsFull(config.labels);
  };
  const topology = new Topology(label);
  topology.configure(config, new Peerings(config, await loadDrains(options.stateDir)));
  const peers = listPeers(topology);
  const peerSets = listSets(topology, peers);
  const routes = topology.routes.size;
  const warnings = [
    ...config.warnings.map((warning) => formatProblem(config.file, warning)),
    ...describeOutsideRange(allocation),
  ];

  if (options.json) {
    printJson({ routes, peers, peerSets, warnings });
    return;
  }
  for (const warning of warnings) complain(`warning: ${warning}`);
  const summary = `${plural(routes, 'route')}, ${plural(config.consumers.length, 'consumer')}`;
  print([...segmentTable(peers, peerSets), '', `${config.file} is valid: ${summary}.`]);
  if (config.bmp) print(['With BMP, a segment is advertised only while its session is up.']);
}
