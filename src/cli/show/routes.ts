import type { RouteItem } from '../../api/routes.js';
import { viewAttribute, viewNlri } from '../explain/route-view.js';
import type { AnyRouteView } from '../explain/tables.js';

export function viewRoute(route: RouteItem): AnyRouteView {
  if ('prefix' in route) {
    const { family, prefix, label, nextHop, asPath, localPreference, communities, rule } = route;
    return { family, prefix, label, nextHop, asPath, localPreference, communities, rule };
  }
  return {
    nlri: viewNlri(Buffer.from(route.nlri, 'hex')),
    attribute: viewAttribute(Buffer.from(route.attribute, 'hex')),
  };
}

/** Whole UPDATEs, but for BGP-LS routes that are no consumer's: those come first, as NLRI and attribute. */
export function hexText(routes: readonly RouteItem[]): string[] {
  const bare = routes.flatMap((route) =>
    'prefix' in route || route.update !== undefined ? [] : `${route.nlri} ${route.attribute}`,
  );
  return [...bare, ...routes.flatMap(({ update }) => update ?? [])];
}
