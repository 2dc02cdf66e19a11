/** The BMP station, and what the router has reported to it. */
import type { RibStats } from '../rib/types.js';
import type { Address } from '../wire/address.js';
import type { BmpType } from '../wire/bmp.js';
import type { Time } from './time.js';

export interface BmpView {
  readonly listen: string | null;
  /** `holding`: no connection, but what the last one said still stands. */
  readonly state: 'connected' | 'holding' | 'disconnected';
  readonly connections: readonly { from: Address; name: string | null; since: Time }[];
  readonly sessions: number;
  readonly discovered: number;
  /** What the peers announce. Null without `bmp.routes`. */
  readonly routes: RibStats | null;
  readonly messages: Readonly<Record<BmpType, number>>;
  readonly errors: { badBody: number; badHeader: number; refused: number };
}

/** A BGP session that the router has reported up, or one of its Loc-RIBs. */
export interface SessionView {
  readonly address: Address;
  readonly asn: number;
  readonly routerId: Address | null;
  readonly localAddress: Address | null;
  readonly localAsn: number | null;
  /** What the router calls itself in this session. */
  readonly localRouterId: Address | null;
  readonly instance: 'global' | 'vrf' | 'loc-rib';
  /** The VRF's, such as "64496:1". */
  readonly distinguisher: string | null;
  /** The addresses whose BMP connections have reported it. */
  readonly reportedBy: readonly Address[];
  /** Those connections are all lost, and it stands only for `bmp.hold-time`. */
  readonly stale: boolean;
  /** Why it has no advertised segment. Null if it has one. */
  readonly reason: string | null;
}
