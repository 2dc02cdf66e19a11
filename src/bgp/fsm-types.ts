/** The state machine's vocabulary: what it knows, what it is told, and what it asks for. */
import type { Family } from '../wire/family.js';
import type { Message } from '../wire/message.js';
import type { Notification, ProtocolError } from '../wire/notification.js';
import type { Update } from '../wire/update-decoder.js';
import type { Negotiated } from './negotiation.js';

/** In the order of progress. */
export const STATE_NAMES = [
  'Idle',
  'Active',
  'Connect',
  'OpenSent',
  'OpenConfirm',
  'Established',
] as const;
export type StateName = (typeof STATE_NAMES)[number];

/** Never reused, so a late event of a dead connection cannot touch its successor. */
export type ConnectionId = string;
export type Initiator = 'local' | 'remote';

export type Connection = {
  readonly id: ConnectionId;
  readonly initiator: Initiator;
  /** The established connection, if the peer opened this one beside it. */
  readonly after?: ConnectionId;
} & (
  | { readonly state: 'Connect' | 'OpenSent' }
  | { readonly state: 'OpenConfirm' | 'Established'; readonly negotiated: Negotiated }
);

export interface State {
  readonly running: boolean;
  /** More than one only until a collision is settled. */
  readonly connections: readonly Connection[];
  /** Since the last session that lasted. It sets the back-off. */
  readonly failures: number;
  readonly dials: number;
}

export type Timer =
  | { readonly name: 'retry'; readonly id?: undefined }
  | {
      readonly name: 'connect' | 'hold' | 'keepalive' | 'send-hold' | 'stable';
      readonly id: ConnectionId;
    };

export type Event =
  | { readonly type: 'start' }
  | { readonly type: 'stop'; readonly cease?: Notification; readonly reason: string }
  | { readonly type: 'expired'; readonly timer: Timer }
  | { readonly type: 'accepted'; readonly id: ConnectionId }
  | ConnectionEvent;

export type ConnectionEvent = { readonly id: ConnectionId } & (
  | { readonly type: 'connected' }
  | { readonly type: 'received'; readonly message: Message }
  | { readonly type: 'bad-header'; readonly error: ProtocolError }
  /** The socket took only part of a write; later, it has taken everything. */
  | { readonly type: 'blocked' | 'drained' }
  | { readonly type: 'lost'; readonly reason: string }
);

/** Why something happened. `from` equals `to` when it touched only a second connection. */
export interface Report {
  readonly from: StateName;
  readonly to: StateName;
  readonly reason: string;
  readonly failure: boolean;
}

export type Action =
  | { readonly type: 'dial'; readonly id: ConnectionId }
  | { readonly type: 'send'; readonly id: ConnectionId; readonly message: 'OPEN' | 'KEEPALIVE' }
  /** Also stops the connection's timers. */
  | { readonly type: 'close'; readonly id: ConnectionId; readonly notification?: Notification }
  /** Runs for a random time between the two bounds, and replaces a timer of the same name. */
  | { readonly type: 'start-timer'; readonly timer: Timer; readonly ms: readonly [number, number] }
  | { readonly type: 'stop-timer'; readonly timer: Timer }
  | { readonly type: 'up'; readonly id: ConnectionId; readonly negotiated: Negotiated }
  | { readonly type: 'down' }
  | { readonly type: 'update'; readonly update: Update; readonly message: Message }
  | { readonly type: 'refresh'; readonly family: Family }
  | { readonly type: 'writable' }
  | { readonly type: 'report'; readonly report: Report };
