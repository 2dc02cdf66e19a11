import type { RouteBytes } from '../../api/routes.js';
import type { RouteView } from '../explain/route-text.js';
import { viewAttribute, viewNlri } from '../explain/route-view.js';

export function viewRoute({ nlri, attribute }: RouteBytes): RouteView {
  return {
    nlri: viewNlri(Buffer.from(nlri, 'hex')),
    attribute: viewAttribute(Buffer.from(attribute, 'hex')),
  };
}

/** A consumer's routes as whole UPDATEs; the table's as NLRI and attribute. */
export function hexText(routes: readonly RouteBytes[]): string[] {
  return routes.map(({ nlri, attribute, update }) => update ?? `${nlri} ${attribute}`);
}
