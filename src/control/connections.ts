import type { Server } from 'node:http';
import type { Socket } from 'node:net';

const MAX_CONNECTIONS = 128;

/**
 * Caps an HTTP server's connections by dropping the oldest idle one, since refusing the newest
 * would let idle clients lock everyone out.
 */
export function capConnections(server: Server): void {
  const idle = new Set<Socket>();
  const rest = (socket: Socket): void => {
    if (socket.destroyed) return;
    const [oldest] = idle.add(socket);
    if (!oldest || idle.size <= MAX_CONNECTIONS) return;
    idle.delete(oldest);
    oldest.destroy();
  };
  // No connection, busy or not, may keep a stopped daemon alive.
  server.on('connection', (socket) => rest(socket.unref().on('close', () => idle.delete(socket))));
  server.prependListener('request', ({ socket }, response) => {
    idle.delete(socket);
    response.on('finish', () => rest(socket));
  });
  server.maxConnections = 2 * MAX_CONNECTIONS;
  server.timeout = 120_000;
}
