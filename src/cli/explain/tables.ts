/** Routes of every family, each kind in a table of its own. */
import { labeledTable, type LabeledRouteView } from './labeled.js';
import { routeTable, type RouteView } from './route-text.js';

export type AnyRouteView = RouteView | LabeledRouteView;

export function routeTables(routes: readonly AnyRouteView[]): string[] {
  const labeled = routes.filter((route) => 'prefix' in route);
  const linkState = routes.flatMap((route) => ('prefix' in route ? [] : route));
  if (labeled.length === 0) return routeTable(linkState);
  return [
    ...(linkState.length > 0 ? [...routeTable(linkState), ''] : []),
    ...labeledTable(labeled),
  ];
}
