import { loadConfig } from '../config/load.js';
import { formatProblem } from '../config/problem.js';
import { loadDrains } from '../daemon/drains.js';
import { openBooks, Registry } from '../daemon/registry.js';
import { claimsOf, withDiscovered } from '../epe/claims.js';
import { Discovery, foundIn } from '../epe/discovery.js';
import { listPeers, listSets } from '../epe/listing.js';
import { Peerings } from '../epe/peerings.js';
import { Topology } from '../epe/topology.js';
import type { ConfigOptions, JsonOptions } from './options.js';
import { complain, plural, print, printJson } from './output.js';
import { segmentTable } from './segment-table.js';

/** Takes the daemon's own way from file to routes, with a copy of its labels that is never saved. */
export async function check(options: ConfigOptions & JsonOptions): Promise<void> {
  const config = await loadConfig(options.config);
  const unheard = { changed: () => undefined, trouble: () => undefined };
  const registry = new Registry(
    await openBooks(options.stateDir, { rehearsal: true }),
    config,
    unheard,
  );
  const discovery = new Discovery(config, foundIn(registry.labels.holdings, Date.now()));
  const allocation = registry.plan(
    withDiscovered(claimsOf(config), discovery.claims(false), config),
    config,
  );
  allocation.adopt();
  await registry.close();

  const topology = new Topology(registry);
  topology.configure(config, new Peerings(config, await loadDrains(options.stateDir)));
  const peers = listPeers(topology);
  const peerSets = listSets(topology, peers);
  const routes = topology.routes.size;
  const warnings = [
    ...config.warnings.map((warning) => formatProblem(config.file, warning)),
    ...allocation.warnings(),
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
