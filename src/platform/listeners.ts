import type { Server } from 'node:net';
import { boundEndpoint } from './listener.js';
import { formatEndpoint, type Endpoint } from '../wire/address.js';

/** A change that has been made possible, and is now either made or dropped. */
export interface Staged {
  commit(): void;
  abort(): void;
}

interface Listener extends Pick<Server, 'address'> {
  close(): void;
}

type Open<T> = (endpoint: Endpoint, all: readonly Endpoint[]) => Promise<T>;

/** The sockets of one service. A reload opens the new ones before it lets go of any. */
export class Listeners<T extends Listener = Server> {
  readonly #open: Open<T>;
  #servers = new Map<string, T>();

  constructor(open: Open<T>) {
    this.#open = open;
  }

  get endpoints(): string[] {
    return [...this.#servers.values()].map(boundEndpoint);
  }

  /** `restage` readies a change to each listener that stays, to be made or dropped with this one. */
  async stage(endpoints: readonly Endpoint[], restage?: (kept: T) => Staged): Promise<Staged> {
    const next = new Map<string, T>();
    const changes: Staged[] = [];
    const abort = (): void => {
      // A stop may have closed them meanwhile.
      if (this.#servers.size > 0) for (const change of changes) change.abort();
      closeThoseNotIn(this.#servers, next);
    };
    try {
      for (const endpoint of endpoints) {
        const key = formatEndpoint(endpoint);
        if (next.has(key)) continue;
        const kept = this.#servers.get(key);
        if (kept && restage) changes.push(restage(kept));
        next.set(key, kept ?? (await this.#open(endpoint, endpoints)));
      }
    } catch (error) {
      abort();
      throw error;
    }
    const commit = (): void => {
      for (const change of changes) change.commit();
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
  kept: ReadonlyMap<string, Listener>,
  servers: ReadonlyMap<string, Listener>,
): void {
  for (const [key, server] of servers) if (!kept.has(key)) server.close();
}
