/** What has happened lately: `eped show events`. */
import type { Address } from '../wire/address.js';
import type { Time } from './time.js';

export type EventKind = 'peer' | 'consumer' | 'bmp' | 'reload' | 'steering';

/** The peer that an event is about, as it was then. */
export interface EventPeer {
  readonly name: string | null;
  readonly address: Address;
  readonly asn: number;
  readonly discovered: boolean;
}

export interface EventView {
  /** Rises by one with each event since the daemon started. */
  readonly id: number;
  readonly time: Time;
  readonly kind: EventKind;
  /** "warn" is for a loss that nobody asked for. */
  readonly level: 'info' | 'warn';
  /** Whom it is about: a peer, one of its links, a consumer or a rule; else "BMP" or "reload". */
  readonly subject: string;
  /** A word or two, such as "advertised", "withheld", "up" or "moved". */
  readonly change: string;
  /** The cause or the particulars, in words. */
  readonly reason: string | null;
  readonly label: number | null;
  readonly peer: EventPeer | null;
}

/** The events of a selection. Subscribe in the turn that made it, and none is missed or repeated. */
export interface EventFeed {
  readonly recent: readonly EventView[];
  /** The result unsubscribes. */
  subscribe(listener: (event: EventView) => void): () => void;
}
