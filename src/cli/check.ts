import { loadConfig } from '../config/load.js';
import { formatProblem } from '../config/problem.js';
import { loadDrains } from '../peers/drains.js';
import { openBooks, LabelManager } from '../labels/label-manager.js';
import { requestsOf, withDiscovered } from '../labels/requests.js';
import { Discovery, foundIn } from '../peers/discovery.js';
import { listPeers, listSets } from '../control/views/peers.js';
import { PeerTable } from '../peers/peer-table.js';
import { Topology } from '../routes/topology.js';
import type { ConfigOptions, JsonOptions } from './options.js';
import { complain, plural, print, printJson } from './output.js';
import { segmentTable } from './segment-table.js';

/** Takes the daemon's own way from file to routes, with a copy of its labels that is never saved. */
export async function check(options: ConfigOptions & JsonOptions): Promise<void> {
  const config = await loadConfig(options.config);
  const unheard = { changed: () => undefined, trouble: () => undefined };
  const registry = new LabelManager(
    await openBooks(options.stateDir, { rehearsal: true }),
    config,
    unheard,
  );
  const discovery = new Discovery(config, foundIn(registry.labels.bindings, Date.now()));
  const allocation = registry.plan(
    withDiscovered(requestsOf(config), discovery.requests(false), config),
    config,
  );
  allocation.adopt();
  await registry.close();

  const topology = new Topology(registry);
  topology.configure(config, new PeerTable(config, await loadDrains(options.stateDir)));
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
