/** What a file asks of the system that it is read on. A session never falls back to being open. */
import type { Config } from './config.js';
import type { Findings } from './findings.js';

export async function checkSystem({ consumers }: Config, findings: Findings): Promise<void> {
  const needs = [
    { feature: 'md5', title: 'TCP MD5', user: consumers.findIndex(({ password }) => password) },
    { feature: 'gtsm', title: 'GTSM', user: consumers.findIndex(({ maxHops }) => maxHops) },
  ] as const;
  for (const { feature, title, user } of needs) {
    if (user < 0) continue;
    const { obstacleTo } = await import('../platform/tcp-socket.js');
    const obstacle = obstacleTo(feature);
    if (obstacle === undefined) continue;
    findings.error(['consumers', user], `${title} is not available on this system: ${obstacle}`);
  }
}
