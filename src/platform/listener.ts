import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { Failure } from './failure.js';
import { formatEndpoint, fromSocket, type Address, type Endpoint } from '../wire/address.js';
import { describeSocketError } from './socket-errors.js';

export interface ListenerHandler {
  /** False closes the connection before a single octet is sent. */
  accept(socket: Socket, from: Address): boolean;
  /** An accept that failed, as when descriptors run out. The listener carries on. */
  error(error: Error): void;
}

export async function listen(endpoint: Endpoint, handler: ListenerHandler): Promise<Server> {
  const server = serve((socket, from) => handler.accept(socket, from));
  await bind(server, endpoint);
  return server.on('error', (error) => handler.error(error));
}

export function serve(accept: ListenerHandler['accept']): Server {
  return createServer((socket) => {
    const from = fromSocket(socket.remoteAddress);
    if (from === undefined || !accept(socket, from)) socket.destroy();
  });
}

export async function bind(server: Server, endpoint: Endpoint, ipv6Only = false): Promise<void> {
  try {
    await once(
      server.listen({ host: endpoint.address, port: endpoint.port, ipv6Only }),
      'listening',
    );
  } catch (error) {
    throw error instanceof Error ? cannotListen(endpoint, error) : error;
  }
}

export function cannotListen(endpoint: Endpoint, error: Error): Failure {
  return new Failure(`cannot listen on ${formatEndpoint(endpoint)}: ${describeSocketError(error)}`);
}

/** The real endpoint, which differs from the configured one for port 0. */
export function boundEndpoint(server: Pick<Server, 'address'>): string {
  const bound = server.address();
  return bound === null || typeof bound === 'string' ? String(bound) : formatEndpoint(bound);
}
