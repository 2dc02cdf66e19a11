/** The BMP station as the API's views. */
import type { BmpView } from '../../api/bmp.js';
import { timeOf } from '../../api/time.js';
import type { Station } from '../../bmp/station.js';
import type { Config } from '../../config/config.js';
import { isOurs } from '../../peers/discovery.js';

export function viewBmp(station: Station, listen: string | undefined, discovered: number): BmpView {
  const { feeds } = station;
  return {
    listen: listen ?? null,
    state: feeds.length > 0 ? 'connected' : station.holding ? 'holding' : 'disconnected',
    connections: feeds.map(({ from, name, since }) => ({
      from,
      name: name ?? null,
      since: timeOf(since),
    })),
    sessions: station.sessions.size,
    discovered,
    messages: station.messages,
    errors: station.errors,
  };
}

/** Why what BMP has reported may not be the whole truth. */
export function bmpProblems(station: Station, config: Config): string[] {
  const problems = station.feeds.length === 0 ? ['the router is not connected over BMP'] : [];
  const stranger = otherRouter(station, config);
  if (stranger)
    problems.push(`BMP reports only the sessions of router ${stranger}; check router.router-id`);
  return problems;
}

/** The router whose sessions BMP reports, if none is ours. */
function otherRouter({ sessions }: Station, config: Config): string | undefined {
  let other;
  for (const address of sessions.addresses()) {
    for (const session of sessions.at(address)) {
      if (isOurs(session, config)) return undefined;
      other = session.sent?.routerId;
    }
  }
  return other;
}
