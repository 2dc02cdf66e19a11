/** What the rest of eped sees of the routes that the router's peers announce. */
import type { Address, Prefix } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import type { AsSegment } from '../wire/path-attribute.js';
import type { IpFamily, PrefixKey } from './prefix.js';

/** Which Adj-RIB-In is kept: before the router's import policy, or after it. */
export type View = 'pre-policy' | 'post-policy';

export interface Path {
  /** As the peer sent it, in 4-octet numbers. */
  readonly asPath: readonly AsSegment[];
  readonly origin: number;
  readonly nextHop: Address;
  /** False for a third party's, as a route server passes on. */
  readonly nextHopIsPeer: boolean;
}

export interface Match {
  readonly prefix: Prefix;
  readonly path: Path;
}

export type RoutesStatus =
  /** Routes that have come are offered, and so are those from before a reconnection. */
  | { readonly state: 'dumping' }
  | { readonly state: 'complete' }
  /** The router sends none of the view for this peer and family. */
  | { readonly state: 'unreported' }
  /** eped cannot vouch for any route, and offers none. */
  | { readonly state: 'unknown'; readonly reason: string };

/** Of several paths to a prefix, one whose next hop is the peer wins, and then the shortest. */
export interface PeerRoutes {
  readonly size: number;
  exact(key: PrefixKey): Path | undefined;
  /** The longest match: this prefix, or a shorter one that holds it. */
  covering(key: PrefixKey): Match | undefined;
  status(family: IpFamily): RoutesStatus;
}

export interface RibStats {
  readonly routes: number;
  readonly limit: number;
  /** Of the view that is kept. */
  readonly updates: number;
  readonly unreadable: number;
  readonly peersPastLimit: number;
}

export interface Rib {
  readonly view: View;
  /** The router has listed its sessions and dumped their routes. Once true, it stays so. */
  readonly isComplete: boolean;
  readonly stats: RibStats;
  /** A sentence for each peer and family whose routes are unknown. */
  readonly problems: string[];
  /** A session that has ended has no routes. */
  of(session: PeerUp): PeerRoutes;
  /** Replaces the prefixes whose exact match, and whose longest match, `routesChanged` follows. */
  watch(exact: Iterable<PrefixKey>, covering: Iterable<PrefixKey>): void;
}

export interface RibEvents {
  /** The answer for these watched prefixes may have changed, or with 'all' the peer's status. */
  routesChanged?(address: Address, keys: ReadonlySet<PrefixKey> | 'all'): void;
  /** `isComplete` has turned true. */
  routesComplete?(): void;
}
