/**
 * The protection of one listener, which serves peers that differ in what they ask.
 *
 * The kernel keeps an MD5 key for each peer, but only one least TTL for each family. So the
 * listener gets the lowest that any peer needs. A peer held to more is judged by the TTL of its
 * SYN when it is accepted, before an octet is read or sent.
 */
import type { Socket } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { TcpSocket, type Family } from '../platform/tcp-socket.js';
import { addressToBytes, familyOf, type Address } from '../wire/address.js';
import { GTSM_TTL, isProtected, leastTtl, type Peer } from './protection.js';

interface Rules {
  /** Only the peers that have some protection. */
  readonly peers: ReadonlyMap<Address, Peer>;
  /** The listener's own least TTL, for each family in which a peer uses GTSM. */
  readonly floors: ReadonlyMap<Family, number>;
}

export class Guard {
  readonly #listener: () => TcpSocket;
  readonly #families: readonly Family[];
  #rules: Rules = { peers: new Map(), floors: new Map() };

  /** `listener` is called only once a peer has some protection. */
  constructor(listener: () => TcpSocket, families: readonly Family[]) {
    this.#listener = listener;
    this.#families = families;
  }

  /**
   * Adds the keys of the peers that had none: the one step that takes kernel memory, and so may
   * fail. Nothing is loosened before `commit`.
   */
  stage(peers: readonly Peer[]): { commit(): void; abort(): void } {
    const next = rulesFor(peers, this.#families);
    const added: Address[] = [];
    const abort = (): void => added.forEach((address) => this.#setKey(address, undefined));
    try {
      for (const { address, password } of next.peers.values()) {
        if (!password || this.#rules.peers.get(address)?.password) continue;
        this.#setKey(address, password);
        added.push(address);
      }
    } catch (error) {
      abort();
      throw error;
    }
    return { commit: () => this.#commit(next), abort };
  }

  /** Puts an accepted connection under its peer's GTSM, or says why it must be closed. */
  admit(connection: Socket, from: Address): string | undefined {
    const peer = this.#rules.peers.get(from);
    const family = familyOf(from);
    // It has inherited its key, and the listener's TTLs.
    if (!peer || leastTtl(peer) <= (this.#rules.floors.get(family) ?? 0)) return undefined;
    const socket = TcpSocket.of(connection, family);
    socket.setLeastTtl(family, leastTtl(peer));
    const ttl = socket.synTtl();
    if (ttl === undefined) return 'the kernel kept no record of its TTL, as in a SYN flood';
    if (ttl >= leastTtl(peer)) return undefined;
    return `its TTL is ${ttl}, and ttl-security needs at least ${leastTtl(peer)}`;
  }

  #commit(next: Rules): void {
    const old = this.#rules;
    if (isDeepStrictEqual(next, old)) return;
    this.#rules = next;
    for (const { address, password } of old.peers.values()) {
      if (password) this.#setKey(address, next.peers.get(address)?.password);
    }
    const listener = this.#listener();
    for (const family of new Set([...old.floors.keys(), ...next.floors.keys()])) {
      const floor = next.floors.get(family);
      listener.setTtl(family, floor === undefined ? undefined : GTSM_TTL);
      listener.setLeastTtl(family, floor ?? 0);
      listener.saveSyns(next.floors.size > 0);
    }
    // Those made their handshake under the old rules.
    listener.dropWaiting();
  }

  #setKey(address: Address, key: Uint8Array | undefined): void {
    this.#listener().setMd5Key(addressToBytes(address), key);
  }
}

function rulesFor(all: readonly Peer[], families: readonly Family[]): Rules {
  const peers = new Map<Address, Peer>();
  const floors = new Map<Family, number>();
  for (const family of families) {
    const served = all.filter(({ address }) => familyOf(address) === family);
    for (const { address, password, maxHops } of served.filter(isProtected)) {
      peers.set(address, { address, password, maxHops });
    }
    if (served.some(({ maxHops }) => maxHops !== undefined)) {
      floors.set(family, Math.min(...served.map(leastTtl)));
    }
  }
  return { peers, floors };
}
