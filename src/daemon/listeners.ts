import type { Server } from 'node:net';
import { boundEndpoint } from '../bgp/listener.js';
import { formatEndpoint, type Endpoint } from '../wire/address.js';

/** A change that has been made possible, and is now either made or dropped. */
export interface Staged {
  commit(): void;
  abort(): void;
}

type Open = (endpoint: Endpoint, all: readonly Endpoint[]) => Promise<Server>;

/** The sockets of one service. A reload opens the new ones before it lets go of any. */
export class Listeners {
  readonly #open: Open;
  #servers = new Map<string, Server>();

  constructor(open: Open) {
    this.#open = open;
  }

  get endpoints(): string[] {
    return [...this.#servers.values()].map(boundEndpoint);
  }

  async stage(endpoints: readonly Endpoint[]): Promise<Staged> {
    const next = new Map<string, Server>();
    const abort = (): void => closeThoseNotIn(this.#servers, next);
    try {
      for (const endpoint of endpoints) {
        const key = formatEndpoint(endpoint);
        if (!next.has(key))
          next.set(key, this.#servers.get(key) ?? (await this.#open(endpoint, endpoints)));
      }
    } catch (error) {
      abort();
      throw error;
    }
    const commit = (): void => {
      closeThoseNotIn(next, this.#servers);
      this.#servers = next;
    };
    return { commit, abort };
  }

  close(): void {
    closeThoseNotIn(new Map(), this.#servers);
    this.#servers.clear();
  }
}

function closeThoseNotIn(
  kept: ReadonlyMap<string, Server>,
  servers: ReadonlyMap<string, Server>,
): void {
  for (const [key, server] of servers) if (!kept.has(key)) server.close();
}
