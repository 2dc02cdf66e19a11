import type { SessionView } from '../../api/bmp.js';
import { table } from '../output.js';

const INSTANCES = { global: 'global', vrf: 'VRF', 'loc-rib': 'Loc-RIB' };

export function sessionsText(sessions: readonly SessionView[]): string[] {
  return table(
    ['ADDRESS', 'AS', 'ROUTER-ID', 'LOCAL-ADDRESS', 'INSTANCE', 'BMP-FROM', 'SEGMENT'],
    sessions.map((session) => [
      session.address,
      session.asn,
      session.routerId,
      session.localAddress,
      `${INSTANCES[session.instance]} ${session.distinguisher ?? ''}`.trimEnd(),
      `${session.reportedBy.join(',')}${session.stale ? ' (lost)' : ''}`,
      session.reason === null ? 'advertised' : `none: ${session.reason}`,
    ]),
  );
}
