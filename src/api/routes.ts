/** The routes that eped originates. Bytes are in hex. */
import type { Address } from '../wire/address.js';

export interface RouteBytes {
  readonly family: 'bgp-ls';
  readonly nlri: string;
  readonly attribute: string;
  /** The whole message, when the route is a consumer's. */
  readonly update?: string;
}

export interface LabeledRouteView {
  readonly family: 'ipv4-labeled-unicast' | 'ipv6-labeled-unicast';
  readonly nlri: string;
  readonly prefix: string;
  readonly label: number;
  readonly nextHop: Address;
  /** Without eped's own AS, which an external consumer finds in front. */
  readonly asPath: readonly number[];
  readonly localPreference: number;
  readonly communities: readonly string[];
  /** Null for a peer's host route. */
  readonly rule: string | null;
  readonly update: string;
}

export type RouteItem = RouteBytes | LabeledRouteView;
