/** What is known of one BMP connection. Times are those of `steadyNow`. */
import type { Address } from '../wire/address.js';
import { PEER_TYPE, type PeerHeader, type PeerUp } from '../wire/bmp.js';
import { StatisticsRounds } from './statistics.js';

/**
 * `silent`: it has not spoken BMP yet. `listing`: the router is sending a Peer Up for each session.
 * `lost`: it has closed, and what it reported still stands.
 */
export type ConnectionState = 'silent' | 'listing' | 'listed' | 'lost';

/** More VRFs than a router has. */
const MAX_INSTANCES = 10_000;
/** The global instance of a router that leaves its OPENs out of its Peer Ups. */
const UNNAMED = 'global';

export class Connection {
  readonly from: Address;
  readonly openedAt: number;
  readonly statistics: StatisticsRounds;
  state: ConnectionState = 'silent';
  /** The router's sysName. */
  name: string | undefined;
  heardAt: number;
  /** When its list began, when the list last grew, and when it ended. */
  listBeganAt = 0;
  listGrewAt = 0;
  listEndedAt = Infinity;
  /** Once it is lost, when its sessions stop standing. */
  heldUntil = Infinity;
  /** It has stopped monitoring some peer, so a session that it leaves out may be up. */
  isPartial = false;
  /** It has reported a global session up, now or earlier. */
  hasNamedPeer = false;
  /** It named no peer while another connection of its router did, as one for an idle VRF does. */
  isAuxiliary = false;
  /** The BGP instances that it has reported on: each a router ID, or a VRF's distinguisher. */
  readonly #instances = new Set<string>();

  constructor(from: Address, now: number) {
    this.from = from;
    this.openedAt = this.heardAt = now;
    this.statistics = new StatisticsRounds(now);
  }

  /** Nothing that it has sent shows which router or VRF it reports on. */
  get isAnonymous(): boolean {
    return this.#instances.size === 0;
  }

  noteInstanceOf(peer: PeerUp | PeerHeader): void {
    const instance = instanceOf(peer);
    if (instance === undefined || this.#instances.size >= MAX_INSTANCES) return;
    this.#instances.add(instance);
    this.isAuxiliary = false;
  }

  /** It has reported on this router's global instance. */
  reportsOn(routerId: Address): boolean {
    return this.#instances.has(routerId) || this.#instances.has(UNNAMED);
  }

  mayReportOn(session: PeerUp): boolean {
    return this.isAnonymous || this.#instances.has(instanceOf(session) ?? UNNAMED);
  }

  sharesInstanceWith(other: Connection): boolean {
    return [...this.#instances].some((instance) => other.#instances.has(instance));
  }
}

/** Only a Peer Up names the router: in its OPEN, or for the Loc-RIB in the header (RFC 9069). */
function instanceOf(peer: PeerUp | PeerHeader): string | undefined {
  if (peer.distinguisher !== undefined) return `VRF ${peer.distinguisher}`;
  if (!('sent' in peer)) return undefined;
  if (peer.peerType === PEER_TYPE.locRib) return peer.routerId;
  return peer.global ? (peer.sent?.routerId ?? UNNAMED) : 'VRF';
}
