/**
 * TCP keepalive on a BMP connection. BMP has none of its own, and a station never sends.
 *
 * The probes are frequent, so that a router that has restarted resets its old connection before it
 * has finished its new list. They are also patient: a router with nothing to say does not learn
 * that the station has closed during an outage, and so would not connect again.
 */
import type { Socket } from 'node:net';
import { SocketError, TcpSocket } from '../platform/tcp-socket.js';

export const PROBE_INTERVAL_MS = 1000;
const LEAST_PATIENCE_MS = 120_000;
/** What Linux says when its probes have gone unanswered. */
const UNANSWERED = ['ETIMEDOUT', 'EHOSTUNREACH', 'ENETUNREACH', 'EHOSTDOWN'];

/** The connection ends when the router has answered nothing for two minutes, or `holdMs` if more. */
export function keepAlive(socket: Socket, holdMs: number): void {
  const patienceMs = Math.max(LEAST_PATIENCE_MS, holdMs);
  const tcp = onLinux(socket);
  // Elsewhere, only the wait before the first probe can be set.
  socket.setKeepAlive(true, tcp ? PROBE_INTERVAL_MS : patienceMs);
  tcp?.setKeepAliveLimit(PROBE_INTERVAL_MS, patienceMs);
}

export function ranOutOfPatience({ code }: NodeJS.ErrnoException): boolean {
  return code !== undefined && UNANSWERED.includes(code);
}

/** How long the path to the router has been out, or 0 if it answers. */
export function outageMs(socket: Socket): number {
  const silentMs = onLinux(socket)?.silentMs() ?? 0;
  return silentMs > 3 * PROBE_INTERVAL_MS ? silentMs : 0;
}

function onLinux(socket: Socket): TcpSocket | undefined {
  try {
    return process.platform === 'linux' ? TcpSocket.of(socket, 4) : undefined;
  } catch (error) {
    if (error instanceof SocketError) return undefined;
    throw error;
  }
}
