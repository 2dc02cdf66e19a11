/** The running daemon: the only place that knows every part. */
import type { Config } from '../config/config.js';
import { formatProblem } from '../config/problem.js';
import { claimsOf, describeOutsideRange, refuseConflicts } from '../epe/claims.js';
import { Topology } from '../epe/topology.js';
import { LabelKeeper } from '../labels/keeper.js';
import { labelStore } from '../labels/store.js';
import type { Log } from './log.js';
import { Speaker } from './speaker.js';
import { claimStateDir } from './state-dir.js';

export interface Daemon {
  stop(reason: string): Promise<void>;
}

export async function startDaemon(config: Config, stateDir: string, log: Log): Promise<Daemon> {
  const unlock = await claimStateDir(stateDir);
  const store = labelStore(stateDir);
  const speaker = new Speaker(log);
  const keeper = new LabelKeeper(store, await store.load(), config.labels, {
    changed: () => {
      topology.labelsChanged();
      speaker.flush();
    },
    trouble: (reason) => log.error(`cannot save labels: ${reason ?? 'recovered'}`),
  });
  const topology = new Topology(
    (owner) => keeper.lookup(owner),
    (key, route) => speaker.routeChanged(key, route),
  );
  const stop = async (reason: string): Promise<void> => {
    await Promise.all([speaker.stop(reason), keeper.close()]);
    unlock();
  };

  try {
    const claims = claimsOf(config);
    const allocation = keeper.plan(claims, config.labels);
    refuseConflicts(config, allocation);
    const listen = await speaker.listen(config);
    for (const warning of config.warnings) log.warn(formatProblem(config.file, warning));
    for (const warning of describeOutsideRange(allocation)) log.warn(warning);
    keeper.adopt(allocation, claims, config.labels);
    await keeper.settled();
    topology.configure(
      config,
      config.peers.map((peer) => ({ peer })),
    );
    log.info({ listen }, `started with ${topology.routes.size} routes`);
    speaker.start(config, topology.routes);
  } catch (error) {
    await stop('the start failed');
    throw error;
  }
  return { stop };
}
