import { loadConfig } from '../config/load.js';
import { formatProblem } from '../config/problem.js';
import { listPeers, listSets, peerEntries } from '../control/views/peers.js';
import { forwardingWarnings } from '../forwarding/warnings.js';
import { LabelManager, openStores } from '../labels/label-manager.js';
import { Drains } from '../peers/drains.js';
import { PeerTable } from '../peers/peer-table.js';
import { Topology } from '../routes/topology.js';
import { discoveryText } from './discovery-text.js';
import type { ConfigOptions, JsonOptions } from './options.js';
import { complain, plural, print, printJson, table } from './output.js';
import { segmentTable } from './segment-table.js';

/** Takes the daemon's own way from file to routes, with a copy of its labels that is never saved. */
export async function check(options: ConfigOptions & JsonOptions): Promise<void> {
  const config = await loadConfig(options.config);
  const stores = await openStores(options.stateDir, { readOnly: true });
  const labels = new LabelManager(stores, config, {
    changed: () => undefined,
    trouble: () => undefined,
  });
  const drains = await Drains.load(options.stateDir);
  const peerTable = new PeerTable(config, drains, labels.discoveredPeers(Date.now()));
  const allocation = labels.plan(config, peerTable.discovery.all);
  allocation.adopt();
  await labels.close();

  const topology = new Topology(config, labels);
  topology.configure(config, labels);
  topology.update(peerTable.resolve(peerTable.addresses()));
  const peers = listPeers(topology, peerEntries({ peers: peerTable, topology }));
  const peerSets = listSets(topology);
  const routes = topology.routes.size;
  const warnings = [
    ...config.warnings.map((warning) => formatProblem(config.file, warning)),
    ...allocation.warnings(),
    ...forwardingWarnings(config),
  ];

  const steering = config.steering.map(({ name, prefixes, via, require }) => ({
    name,
    prefixes: prefixes.length,
    via: via.map(({ text }) => text),
    require,
  }));

  if (options.json) {
    printJson({ routes, peers, peerSets, steering, warnings });
    return;
  }
  for (const warning of warnings) complain(`warning: ${warning}`);
  const discovery = discoveryText(config, peerTable.discovery.size);
  const listed = discovery.length > 0 ? ' before discovery' : '';
  const summary = `${plural(routes, 'route')}${listed}, ${plural(config.consumers.length, 'consumer')}`;
  const rules = steering.map(({ name, prefixes, via, require }) => [
    name,
    prefixes,
    via.join(', '),
    require,
  ]);
  const ruleTable =
    rules.length > 0 ? [...table(['RULE', 'PREFIXES', 'VIA', 'REQUIRE'], rules), ''] : [];
  print([
    ...(peers.length === 0 && discovery.length > 0 ? [] : [...segmentTable(peers, peerSets), '']),
    ...(discovery.length > 0 ? [...discovery, ''] : []),
    ...ruleTable,
    `${config.file} is valid: ${summary}.`,
  ]);
  if (config.bmp) print(['With BMP, a segment is advertised only while its session is up.']);
}
