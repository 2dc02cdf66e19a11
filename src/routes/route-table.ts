/** The routes that eped originates, by NLRI. It reports each change as a difference. */
import type { EpeRoute } from './link-state.js';

export type RouteListener = (key: string, route: EpeRoute | undefined) => void;

export class RouteTable {
  readonly #routes = new Map<string, EpeRoute>();
  /**
   * Two sessions with one router can describe the same link. Then the order of their addresses
   * decides, so that the table never depends on which came first. These are the losers.
   */
  readonly #shadowed = new Map<string, EpeRoute[]>();
  readonly #listener: RouteListener;

  constructor(listener: RouteListener) {
    this.#listener = listener;
  }

  get size(): number {
    return this.#routes.size;
  }

  get(key: string): EpeRoute | undefined {
    return this.#routes.get(key);
  }

  forEach(visit: (route: EpeRoute) => void): void {
    for (const route of this.#routes.values()) visit(route);
  }

  /** Swaps some routes for others. A key that is in both changes without a withdrawal. */
  replace(removed: readonly EpeRoute[], added: readonly EpeRoute[]): void {
    const before = new Map<string, EpeRoute | undefined>();
    for (const { key } of removed) before.set(key, this.get(key));
    for (const { key } of added) before.set(key, this.get(key));
    for (const route of removed) this.#remove(route);
    for (const route of added) this.#add(route);
    before.forEach((old, key) => {
      const route = this.get(key);
      if (!isSame(old, route)) this.#listener(key, route);
    });
  }

  #add(route: EpeRoute): void {
    if (!this.#routes.has(route.key)) this.#routes.set(route.key, route);
    else this.#choose(route.key, [...this.#candidates(route.key), route]);
  }

  #remove(route: EpeRoute): void {
    if (!this.#shadowed.has(route.key)) this.#routes.delete(route.key);
    else
      this.#choose(
        route.key,
        this.#candidates(route.key).filter((other) => other !== route),
      );
  }

  #candidates(key: string): EpeRoute[] {
    return [this.get(key) ?? [], this.#shadowed.get(key) ?? []].flat();
  }

  #choose(key: string, candidates: EpeRoute[]): void {
    const [winner, ...losers] = candidates.sort(byPeerAddress);
    if (winner) this.#routes.set(key, winner);
    if (losers.length > 0) this.#shadowed.set(key, losers);
    else this.#shadowed.delete(key);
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
