/**
 * Tells a router that has reconnected from one that has several connections, such as one for each
 * VRF. Both look like a second connection from the same address, and BMP does not say which it is.
 *
 * TCP settles most of it: a router that has restarted answers the next keepalive probe on its old
 * connection with a reset. What remains is to pair each lost connection with the one that follows it.
 */
import type { Connection } from './connection.js';
import type { SessionTable } from './sessions.js';

/**
 * Of one address's connections, open and lost, those whose reports a newer list has replaced.
 * Marks the auxiliary ones as it goes. None may be in the middle of its list.
 */
export function replacedAmong(connections: Connection[], sessions: SessionTable): Connection[] {
  const listed = connections.filter(({ state }) => state === 'listed');
  const lostAuxiliary = connections.filter((each) => each.state === 'lost' && each.isAuxiliary);
  const replaced: Connection[] = [];
  for (const connection of listed) {
    if (!connection.isAnonymous || connection.isAuxiliary) continue;
    const predecessor = lostAuxiliary.shift();
    if (predecessor) replaced.push(predecessor);
    connection.isAuxiliary = !!predecessor || listed.some(({ hasNamedPeer }) => hasNamedPeer);
  }
  const isReplaced = (older: Connection, n: number): boolean =>
    connections.slice(n + 1).some((newer) => replaces(newer, older, sessions));
  return [...replaced, ...connections.filter(isReplaced)];
}

function replaces(newer: Connection, older: Connection, sessions: SessionTable): boolean {
  if (newer.listEndedAt === Infinity || newer.isAuxiliary) return false;
  if (older.state === 'lost') {
    if (newer.state === 'lost' || older.heardAt > newer.listEndedAt) return false;
    // A router that restarts with every session down lists nothing.
    return newer.isAnonymous || older.isAnonymous || newer.sharesInstanceWith(older);
  }
  // Behind a proxy no reset may come, so a silent connection whose sessions another has taken
  // over is in doubt. Closing a live one makes it reconnect, so that waits until it matters: the
  // two lists differ, or the newer connection is lost and only the older would keep them up.
  if (older.heardAt > newer.openedAt || newer.isPartial) return false;
  const { shared, onlyOlder } = sessions.compare(newer, older);
  return shared > 0 && (onlyOlder > 0 || newer.state === 'lost');
}
