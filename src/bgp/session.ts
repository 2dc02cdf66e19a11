/** Runs the state machine for one peer, with real sockets and timers. It knows nothing of routes. */
import type { Socket } from 'node:net';
import type { Address } from '../wire/address.js';
import type { Family } from '../wire/family.js';
import { encodeMessage, type Message } from '../wire/message.js';
import { decodeNotification, writeNotification, type Notification } from '../wire/notification.js';
import type { Update } from '../wire/update-decoder.js';
import { MessageCounts } from './counters.js';
import type {
  Action,
  ConnectionEvent,
  ConnectionId,
  Event,
  Report,
  State,
  StateName,
} from './fsm-types.js';
import { INITIAL_STATE, nameOf, step } from './fsm.js';
import { ourOpen, type Negotiated, type SessionSettings } from './negotiation.js';
import { Timers } from './timers.js';
import { Transport } from './transport.js';

/** The sending side of an established session. */
export interface Channel {
  readonly negotiated: Negotiated;
  readonly localAddress: Address | undefined;
  /** While true, hold further UPDATEs until `writable` is called. */
  blocked(): boolean;
  sendUpdates(bytes: Buffer, count: number): void;
}

export interface SessionHandler {
  dial(): Socket;
  report(report: Report): void;
  up(channel: Channel): void;
  down(): void;
  update(update: Update, message: Message): void;
  refresh?(family: Family): void;
  writable?(): void;
}

const KEEPALIVE = encodeMessage('KEEPALIVE');

export class Session {
  readonly sent = new MessageCounts();
  readonly received = new MessageCounts();
  readonly #handler: SessionHandler;
  readonly #timers = new Timers((timer) => this.#dispatch({ type: 'expired', timer }));
  readonly #transports = new Map<ConnectionId, Transport>();
  readonly #events: Event[] = [];
  #settings: SessionSettings;
  #state: State = INITIAL_STATE;
  #accepted = 0;
  #hasBeenUp = false;

  constructor(settings: SessionSettings, handler: SessionHandler) {
    this.#settings = settings;
    this.#handler = handler;
  }

  get state(): StateName {
    return nameOf(this.#state);
  }

  /** Takes effect from the next event on. What an OPEN has said stands until the session ends. */
  configure(settings: SessionSettings): void {
    this.#settings = settings;
  }

  start(): void {
    this.#dispatch({ type: 'start' });
  }

  /** Stops at once, and resolves when the Cease, if any, has left and the sockets are closed. */
  async stop(cease: Notification | undefined, reason: string): Promise<void> {
    const closed = [...this.#transports.values()].map((transport) => transport.closed);
    this.#dispatch({ type: 'stop', cease, reason });
    await Promise.all(closed);
  }

  accept(socket: Socket): void {
    const id = `in-${++this.#accepted}`;
    this.#adopt(id, socket);
    this.#dispatch({ type: 'accepted', id });
  }

  #adopt(id: ConnectionId, socket: Socket): void {
    const emit = (event: ConnectionEvent): void => {
      if (event.type === 'received') this.#count(event.message);
      this.#dispatch(event);
    };
    this.#transports.set(id, new Transport(id, socket, emit, this.#settings.gtsm));
  }

  #count({ type, body }: Message): void {
    this.received.messages[type]++;
    if (type === 'NOTIFICATION') this.received.countNotification(decodeNotification(body));
  }

  /** An event that an action causes waits until that step's other actions are done. */
  #dispatch(event: Event): void {
    if (this.#events.push(event) > 1) return;
    for (const next of this.#events) {
      const { state, actions } = step(this.#settings, this.#state, next);
      this.#state = state;
      for (const action of actions) this.#perform(action);
    }
    this.#events.length = 0;
  }

  #perform(action: Action): void {
    switch (action.type) {
      case 'dial':
        return this.#adopt(action.id, this.#handler.dial());
      case 'send':
        this.sent.messages[action.message]++;
        return this.#transport(action.id).write(
          action.message === 'OPEN' ? ourOpen(this.#settings, !this.#hasBeenUp) : KEEPALIVE,
        );
      case 'close':
        return this.#close(action.id, action.notification);
      case 'start-timer':
        return this.#timers.start(action.timer, action.ms);
      case 'stop-timer':
        return this.#timers.stop(action.timer);
      case 'up':
        this.#hasBeenUp = true;
        return this.#handler.up(this.#channel(this.#transport(action.id), action.negotiated));
      case 'down':
        return this.#handler.down();
      case 'update':
        return this.#handler.update(action.update, action.message);
      case 'refresh':
        return this.#handler.refresh?.(action.family);
      case 'writable':
        return this.#handler.writable?.();
      case 'report':
        return this.#handler.report(action.report);
    }
  }

  #close(id: ConnectionId, notification: Notification | undefined): void {
    const transport = this.#transport(id);
    this.#transports.delete(id);
    this.#timers.stopAllOf(id);
    if (!notification) return transport.close();
    this.sent.messages.NOTIFICATION++;
    this.sent.countNotification(notification);
    transport.close(encodeMessage('NOTIFICATION', (w) => writeNotification(w, notification)));
  }

  #channel(transport: Transport, negotiated: Negotiated): Channel {
    return {
      negotiated,
      localAddress: transport.localAddress,
      blocked: () => transport.blocked,
      sendUpdates: (bytes, count) => {
        this.sent.messages.UPDATE += count;
        transport.write(bytes);
      },
    };
  }

  #transport(id: ConnectionId): Transport {
    const transport = this.#transports.get(id);
    if (!transport) throw new Error(`the state machine named a closed connection, ${id}`);
    return transport;
  }
}
