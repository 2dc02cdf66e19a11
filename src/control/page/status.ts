import type { PageStatus } from '../../api/page.js';
import { timeOf } from '../../api/time.js';
import { VERSION } from '../../platform/version.js';
import type { Running } from '../running.js';
import { viewBmp } from '../views/bmp.js';
import { problemsOf, viewRouter } from '../views/status.js';

/** The part of `eped show status` that costs the same however many peers there are. */
export function viewPageStatus(daemon: Running): PageStatus {
  const { config, station, dataplane, endpoints, peers } = daemon;
  const bmp = station && viewBmp(station, endpoints.bmp, peers.discovery.size);
  return {
    version: VERSION,
    since: timeOf(daemon.startedAt),
    router: viewRouter(config),
    problems: problemsOf(daemon),
    reloadRefused: daemon.lastReload?.succeeded === false,
    bmp: bmp ? { state: bmp.state, connections: bmp.connections, sessions: bmp.sessions } : null,
    dataplane: dataplane?.counts ?? null,
    hasCounters: dataplane !== undefined && config.dataplane.counters,
  };
}
