/**
 * `eped reload --dry-run`. It opens nothing, so it cannot know whether a new listener's port is free,
 * or whether the kernel would take a new entry.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ReloadResult } from '../api/index.js';
import { SessionTable } from '../bmp/sessions.js';
import type { Config } from '../config/config.js';
import { formatProblem } from '../config/problem.js';
import type { Running } from '../control/running.js';
import { forwardingWarnings } from '../forwarding/warnings.js';
import type { LabelPlan } from '../labels/label-manager.js';
import { PeerTable } from '../peers/peer-table.js';
import { effectsOf, snapshotOf } from '../preview/effects.js';
import { rehearse, routeChanges, withKernel } from '../preview/rehearsal.js';
import { diffConfigs } from './config-diff.js';

export async function previewReload(daemon: Running, config: Config): Promise<ReloadResult> {
  const { summary, addresses } = await diffConfigs(daemon.config, config);
  const station = config.bmp && daemon.station;
  // A station that is new would know of no session yet.
  const sessions = config.bmp && (station?.sessions ?? new SessionTable());
  const peers = new PeerTable(config, daemon.drains, daemon.peers.discovery.all, sessions);
  await nextTurn();
  await daemon.labels.prepare(config, peers.discovery.all);
  const plan = daemon.labels.plan(config, peers.discovery.all);
  const releasedLabels = plan.released();
  const kernel = config.dataplane.driver === 'none' ? undefined : daemon.dataplane;
  const losesRoutes = !keepsRoutes(daemon.config, config);
  const tables = await rehearse({
    config,
    peers,
    sids: withKernel(plan.sids, kernel, new Set(addresses)),
    rib: losesRoutes ? undefined : station?.routes,
    isSteering: daemon.steering.isActive || !config.bmp,
  });
  const warnings = warningsOf(config, plan);
  if (losesRoutes && config.bmp?.routes && station?.connections.length) {
    warnings.unshift(
      'eped would close the BMP connection, so that the router connects again and dumps its routes; ' +
        'steering is shown as it would be until then',
    );
  }
  return {
    ...summary,
    consumers: daemon.speaker.preview(config),
    routes: await routeChanges(daemon.topology.routes, tables.topology.routes),
    warnings,
    releasedLabels,
    ...(await effectsOf(snapshotOf(daemon), tables)),
  };
}

export function warningsOf(config: Config, plan: LabelPlan): string[] {
  return [
    ...config.warnings.map((warning) => formatProblem(config.file, warning)),
    ...plan.warnings(),
    ...forwardingWarnings(config),
  ];
}

/** The peers' routes that eped holds would serve the new file too. */
function keepsRoutes(before: Config, after: Config): boolean {
  return (
    before.bmp?.routes === after.bmp?.routes &&
    before.router.routerId === after.router.routerId &&
    before.router.asn === after.router.asn
  );
}
