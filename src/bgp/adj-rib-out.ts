import { IndexedRoutes, type Route } from './route.js';

/** The routes that one peer has been sent: a first table that others share, and what differs from it. */
export class AdjRibOut {
  readonly #base: IndexedRoutes;
  /** Null for a route of the base that the peer lacks. */
  readonly #changes = new Map<string, Route | null>();
  #size: number;

  constructor(base = new IndexedRoutes([])) {
    this.#base = base;
    this.#size = base.list.length;
  }

  get size(): number {
    return this.#size;
  }

  get(key: string): Route | undefined {
    const changed = this.#changes.get(key);
    return changed === undefined ? this.#base.index().get(key) : (changed ?? undefined);
  }

  set(route: Route): void {
    if (!this.get(route.key)) this.#size++;
    this.#changes.set(route.key, route);
  }

  delete(key: string): void {
    if (this.get(key)) this.#size--;
    if (this.#base.index().has(key)) this.#changes.set(key, null);
    else this.#changes.delete(key);
  }

  *values(): Generator<Route, void> {
    for (const route of this.#base.list) if (!this.#changes.has(route.key)) yield route;
    for (const route of this.#changes.values()) if (route) yield route;
  }
}
