/** The routes that eped originates, by NLRI. It reports each change as a difference. */
import type { EpeRoute } from './routes.js';

export type RouteListener = (key: string, route: EpeRoute | undefined) => void;

export class RouteTable {
  /**
   * Two sessions with one router can describe the same link. Then the order of their addresses
   * decides, so that the table never depends on which came first.
   */
  readonly #candidates = new Map<string, EpeRoute[]>();
  readonly #listener: RouteListener;

  constructor(listener: RouteListener) {
    this.#listener = listener;
  }

  get size(): number {
    return this.#candidates.size;
  }

  get(key: string): EpeRoute | undefined {
    return this.#candidates.get(key)?.[0];
  }

  forEach(visit: (route: EpeRoute) => void): void {
    for (const [winner] of this.#candidates.values()) if (winner) visit(winner);
  }

  /** Swaps some routes for others. A key that is in both changes without a withdrawal. */
  replace(removed: readonly EpeRoute[], added: readonly EpeRoute[]): void {
    const before = new Map([...removed, ...added].map(({ key }) => [key, this.get(key)]));
    for (const route of added) {
      const candidates = [...(this.#candidates.get(route.key) ?? []), route];
      this.#candidates.set(route.key, candidates.sort(byPeerAddress));
    }
    for (const route of removed) {
      const others = this.#candidates.get(route.key)?.filter((other) => other !== route) ?? [];
      if (others.length > 0) this.#candidates.set(route.key, others);
      else this.#candidates.delete(route.key);
    }
    for (const [key, old] of before) {
      const route = this.get(key);
      if (!isSame(old, route)) this.#listener(key, route);
    }
  }
}

function byPeerAddress(a: EpeRoute, b: EpeRoute): number {
  return (a.peers[0]?.address ?? '') < (b.peers[0]?.address ?? '') ? -1 : 1;
}

/** The same bytes, and the same to every filter. */
function isSame(a: EpeRoute | undefined, b: EpeRoute | undefined): boolean {
  if (!a || !b) return a === b;
  const samePeers = a.peers.every(
    ({ name, address }, i) => name === b.peers[i]?.name && address === b.peers[i]?.address,
  );
  return a.attribute.equals(b.attribute) && a.peers.length === b.peers.length && samePeers;
}
