/** TCP MD5 (RFC 2385) and GTSM (RFC 5082): what they ask of a socket, and how to dial with them. */
import { connect, Socket } from 'node:net';
import { SocketError, TcpSocket } from '../platform/tcp-socket.js';
import { addressToBytes, familyOf, type Address, type Endpoint } from '../wire/address.js';

export interface Peer {
  readonly address: Address;
  /** The TCP MD5 key. */
  readonly password?: Uint8Array;
  /** GTSM: the most hops away that the peer may be. A neighbour is 1. */
  readonly maxHops?: number;
}

/** RFC 5082 section 3. */
export const GTSM_TTL = 255;

export function isProtected({ password, maxHops }: Peer): boolean {
  return password !== undefined || maxHops !== undefined;
}

export function leastTtl({ maxHops }: Peer): number {
  return maxHops === undefined ? 0 : GTSM_TTL + 1 - maxHops;
}

/** If the protection cannot be set, the socket fails without sending a packet. */
export function dial(peer: Peer & Endpoint & { readonly localAddress?: Address }): Socket {
  const { address, port, localAddress, password, maxHops } = peer;
  const target = { host: address, port, localAddress };
  if (!isProtected(peer)) return connect(target);
  const family = familyOf(address);
  try {
    const { fd } = TcpSocket.open(family, (socket) => {
      if (password) socket.setMd5Key(addressToBytes(address), password);
      if (maxHops === undefined) return;
      socket.setTtl(family, GTSM_TTL);
      socket.setLeastTtl(family, leastTtl(peer));
    });
    return new Socket({ fd }).connect(target);
  } catch (error) {
    if (!(error instanceof SocketError)) throw error;
    return new Socket().destroy(error);
  }
}
