/**
 * The BGP-LS routes that eped originates.
 *
 * Two sessions with one router can describe the same link, and so the same NLRI. The session with
 * the lower address then wins, so that the table never depends on which came first.
 */
import { RouteTable } from '../bgp/route-table.js';
import type { Octets } from '../wire/writer.js';
import { peersOf, type LinkStateRoute } from './link-state.js';

export class LinkStateTable extends RouteTable<LinkStateRoute> {
  /** For each NLRI that several sessions describe, all their routes. */
  readonly #rivals = new Map<Octets, LinkStateRoute[]>();

  constructor() {
    super(isSame);
  }

  /** Swaps some routes for others. An NLRI that is in both changes without a withdrawal. */
  replace(removed: readonly LinkStateRoute[], added: readonly LinkStateRoute[]): void {
    const next = new Map<Octets, LinkStateRoute[]>();
    const candidates = (key: Octets): LinkStateRoute[] => {
      const route = this.get(key);
      return next.get(key) ?? this.#rivals.get(key) ?? (route ? [route] : []);
    };
    for (const route of removed) {
      next.set(
        route.key,
        candidates(route.key).filter((other) => other !== route),
      );
    }
    for (const route of added) next.set(route.key, [...candidates(route.key), route]);
    next.forEach((routes, key) => {
      if (routes.length > 1) this.#rivals.set(key, routes.sort(byPeerAddress));
      else this.#rivals.delete(key);
      if (routes[0]) this.set(routes[0]);
      else this.delete(key);
    });
  }
}

function byPeerAddress(a: LinkStateRoute, b: LinkStateRoute): number {
  return (a.peer?.address ?? '') < (b.peer?.address ?? '') ? -1 : 1;
}

/** The same bytes, and the same to every export filter. */
function isSame(a: LinkStateRoute, b: LinkStateRoute): boolean {
  const names = (route: LinkStateRoute): string =>
    JSON.stringify(peersOf(route).map(({ name, address }) => [name, address]));
  return a.attribute === b.attribute && names(a) === names(b);
}
