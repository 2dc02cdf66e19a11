/** A listener for BGP peers, each under its own protection from the first SYN. */
import { once } from 'node:events';
import type { Server, Socket } from 'node:net';
import { SocketError, TcpSocket, type Family } from '../platform/tcp-socket.js';
import { addressToBytes, familyOf, type Address, type Endpoint } from '../wire/address.js';
import { Guard } from './guard.js';
import { bind, cannotListen, serve, type ListenerHandler } from '../platform/listener.js';
import { isProtected, type Peer } from './protection.js';

export interface PeerHandler extends ListenerHandler {
  refused(from: Address, reason: string): void;
}

export class PeerListener {
  readonly #endpoint: Endpoint;
  readonly #ipv6Only: boolean;
  readonly #handler: PeerHandler;
  readonly #server: Server;
  readonly #guard: Guard;
  #socket: TcpSocket | undefined;

  constructor(endpoint: Endpoint, ipv6Only: boolean, handler: PeerHandler) {
    this.#endpoint = endpoint;
    this.#ipv6Only = ipv6Only;
    this.#handler = handler;
    this.#server = serve((socket, from) => this.#accept(socket, from));
    const family = familyOf(endpoint.address);
    const families: Family[] = endpoint.address === '::' && !ipv6Only ? [4, 6] : [family];
    this.#guard = new Guard(() => this.#socket ?? TcpSocket.of(this.#server, family), families);
  }

  async open(peers: readonly Peer[]): Promise<this> {
    if (peers.some(isProtected)) await this.#openProtected(peers);
    else await bind(this.#server, this.#endpoint, this.#ipv6Only);
    this.#server.on('error', (error) => this.#handler.error(error));
    return this;
  }

  /** Throws a `Failure`, with the listener as it was. */
  stage(peers: readonly Peer[]): ReturnType<Guard['stage']> {
    try {
      return this.#guard.stage(peers);
    } catch (error) {
      throw error instanceof SocketError ? cannotListen(this.#endpoint, error) : error;
    }
  }

  address(): ReturnType<Server['address']> {
    return this.#server.address();
  }

  close(): void {
    this.#server.close();
  }

  /** Node binds and listens in one step, which would leave a moment with no protection. */
  async #openProtected(peers: readonly Peer[]): Promise<void> {
    const { address, port } = this.#endpoint;
    try {
      const { fd } = TcpSocket.open(familyOf(address), (socket) => {
        socket.bind(addressToBytes(address), port, this.#ipv6Only);
        this.#socket = socket;
        this.#guard.stage(peers).commit();
      });
      await once(this.#server.listen({ fd }), 'listening');
    } catch (error) {
      throw error instanceof Error ? cannotListen(this.#endpoint, error) : error;
    } finally {
      // The descriptor is now Node's to close.
      this.#socket = undefined;
    }
  }

  #accept(socket: Socket, from: Address): boolean {
    const refusal = this.#guard.admit(socket, from);
    if (refusal !== undefined) this.#handler.refused(from, refusal);
    return refusal === undefined && this.#handler.accept(socket, from);
  }
}
