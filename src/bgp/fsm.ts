/**
 * The BGP state machine (RFC 4271 section 8) as a pure function: an event in, the next state and
 * a list of actions out. It owns no socket, clock or random number.
 *
 * One machine serves all of a peer's connections, so a collision is an ordinary transition. The
 * peer's state is that of its most advanced connection. With none it is Active: it accepts, and
 * waits out its back-off before dialling. Only a stopped machine is Idle, so a peer that comes
 * back is never turned away. Every connection has a timer that ends it unless it makes progress.
 */
import { TIMED_OUT } from '../platform/socket-errors.js';
import { decodeRouteRefresh, includesFamily } from '../wire/family.js';
import { TYPE_CODES, type Message } from '../wire/message.js';
import {
  decodeNotification,
  describeNotification,
  Errors,
  is,
  notification,
  ProtocolError,
  type Notification,
} from '../wire/notification.js';
import { decodeOpen } from '../wire/open.js';
import { decodeUpdate } from '../wire/update-decoder.js';
import { collisionWinner } from './collision.js';
import {
  STATE_NAMES,
  type Action,
  type Connection,
  type ConnectionEvent,
  type ConnectionId,
  type Event,
  type State,
  type StateName,
  type Timer,
} from './fsm-types.js';
import { negotiate, type Negotiated, type SessionSettings } from './negotiation.js';
import * as timing from './timing.js';

export const INITIAL_STATE: State = { running: false, connections: [], failures: 0, dials: 0 };

const COLLISION = notification(Errors.connectionCollisionResolution);

/** RFC 6608 section 4. */
const UNEXPECTED = {
  OpenSent: Errors.unexpectedInOpenSent,
  OpenConfirm: Errors.unexpectedInOpenConfirm,
  Established: Errors.unexpectedInEstablished,
};

export function nameOf({ running, connections }: State): StateName {
  const reached = STATE_NAMES.findLast((name) => connections.some(({ state }) => state === name));
  return reached ?? (running ? 'Active' : 'Idle');
}

export function step(
  settings: SessionSettings,
  state: State,
  event: Event,
): { state: State; actions: Action[] } {
  const transition = new Transition(settings, state);
  transition.on(event);
  return transition.result();
}

/** Collects the new state and the actions of one `step`. */
class Transition {
  readonly #settings: SessionSettings;
  readonly #before: State;
  readonly #actions: Action[] = [];
  #state: State;
  #cause: { reason: string; failure: boolean } | undefined;

  constructor(settings: SessionSettings, state: State) {
    this.#settings = settings;
    this.#before = this.#state = state;
  }

  result(): { state: State; actions: Action[] } {
    if (this.#cause) {
      const report = { from: nameOf(this.#before), to: nameOf(this.#state), ...this.#cause };
      this.#actions.unshift({ type: 'report', report });
    }
    return { state: this.#state, actions: this.#actions };
  }

  on(event: Event): void {
    switch (event.type) {
      case 'start':
        return this.#start();
      case 'stop':
        return this.#stop(event.cease, event.reason);
      case 'expired':
        return this.#expired(event.timer);
      case 'accepted':
        return this.#accepted(event.id);
      default: {
        const connection = this.#find(event.id);
        if (connection) this.#onConnection(connection, event);
      }
    }
  }

  #start(): void {
    if (this.#state.running) return;
    this.#state = { ...this.#state, running: true, failures: 0 };
    if (this.#settings.passive) this.#because('waiting for the peer to connect');
    else this.#dial();
  }

  #stop(cease: Notification | undefined, reason: string): void {
    if (!this.#state.running) return;
    this.#state = { ...this.#state, running: false };
    for (const connection of this.#state.connections) this.#close(connection, cease);
    this.#actions.push({ type: 'stop-timer', timer: { name: 'retry' } });
    this.#because(reason);
  }

  #dial(): void {
    const dials = this.#state.dials + 1;
    const id = `out-${dials}`;
    this.#state = { ...this.#state, dials };
    this.#put({ id, initiator: 'local', state: 'Connect' });
    this.#actions.push({ type: 'dial', id });
    this.#startTimer({ name: 'connect', id }, timing.connectTime(this.#settings));
    this.#because('connecting');
  }

  #accepted(id: ConnectionId): void {
    if (!this.#state.running) {
      this.#actions.push({ type: 'close', id });
      return;
    }
    // A peer that dials again has given up on its last try, which may be dead without a trace.
    const stale = this.#state.connections.find(
      ({ initiator, state }) => initiator === 'remote' && state !== 'Established',
    );
    const after = this.#state.connections.find(({ state }) => state === 'Established')?.id;
    this.#sendOpen({ id, initiator: 'remote', after, state: 'OpenSent' });
    if (stale) this.#close(stale, COLLISION);
    this.#actions.push({ type: 'stop-timer', timer: { name: 'retry' } });
    this.#because('accepted a connection');
  }

  #sendOpen(connection: Connection): void {
    this.#put(connection);
    this.#actions.push({ type: 'send', id: connection.id, message: 'OPEN' });
    this.#startTimer({ name: 'hold', id: connection.id }, timing.OPEN_TIME);
  }

  #expired(timer: Timer): void {
    const { running, connections } = this.#state;
    if (timer.name === 'retry') {
      if (running && !this.#settings.passive && connections.length === 0) this.#dial();
      return;
    }
    const connection = this.#find(timer.id);
    if (!connection) return;
    switch (timer.name) {
      case 'connect':
        if (connection.state === 'Connect') this.#fail(connection, TIMED_OUT);
        return;
      case 'hold':
        return this.#reject(
          connection,
          new ProtocolError(Errors.holdTimerExpired, 'the peer fell silent'),
        );
      case 'keepalive':
        if ('negotiated' in connection) this.#sendKeepalive(connection.id, connection.negotiated);
        return;
      case 'send-hold': {
        const expired = new ProtocolError(Errors.sendHoldTimerExpired, 'the peer stopped reading');
        return this.#reject(connection, expired);
      }
      case 'stable':
        this.#state = { ...this.#state, failures: 0 };
    }
  }

  #onConnection(connection: Connection, event: ConnectionEvent): void {
    const { id } = connection;
    switch (event.type) {
      case 'connected':
        if (connection.state !== 'Connect') return;
        this.#actions.push({ type: 'stop-timer', timer: { name: 'connect', id } });
        this.#sendOpen({ ...connection, state: 'OpenSent' });
        return this.#because('connected');
      case 'received':
        try {
          return this.#received(connection, event.message);
        } catch (error) {
          if (!(error instanceof ProtocolError)) throw error;
          return this.#reject(connection, error);
        }
      case 'bad-header':
        return this.#reject(connection, event.error);
      // The send hold timer runs only while octets wait for the socket. So it needs no KEEPALIVEs
      // to restart it and, unlike that of RFC 9687, also guards a session with hold time 0.
      case 'blocked':
        if (connection.state !== 'Established') return;
        return this.#startTimer(
          { name: 'send-hold', id },
          timing.sendHoldTime(this.#settings, connection.negotiated),
        );
      case 'drained':
        if (connection.state !== 'Established') return;
        this.#actions.push({ type: 'stop-timer', timer: { name: 'send-hold', id } });
        this.#actions.push({ type: 'writable' });
        return;
      case 'lost':
        if (connection.initiator === 'local' || connection.state !== 'OpenSent')
          return this.#fail(connection, event.reason);
        // A port scan or a health check is no failure of the session.
        this.#close(connection);
        return this.#because('a connection ended before it sent an OPEN');
    }
  }

  #received(connection: Connection, message: Message): void {
    if (connection.state === 'Connect') return;
    if (message.type === 'NOTIFICATION') {
      const received = decodeNotification(message.body);
      this.#close(connection);
      this.#because(
        `received NOTIFICATION ${describeNotification(received)}`,
        !is(received, COLLISION),
      );
    } else if (connection.state === 'OpenSent' && message.type === 'OPEN') {
      this.#confirm(connection, negotiate(this.#settings, decodeOpen(message.body)));
    } else if (connection.state === 'OpenConfirm' && message.type === 'KEEPALIVE') {
      this.#establish(connection, connection.negotiated);
    } else if (connection.state === 'Established' && message.type !== 'OPEN') {
      this.#deliver(message, connection.negotiated);
      this.#restartHold(connection.id, connection.negotiated);
    } else {
      const type = Buffer.of(TYPE_CODES[message.type]);
      throw new ProtocolError(UNEXPECTED[connection.state], `unexpected ${message.type}`, type);
    }
  }

  #confirm(connection: Connection, negotiated: Negotiated): void {
    // RFC 4271 section 6.8. A rival that has shown no OPEN may be dead, and so cannot win.
    const rival = this.#state.connections.find((other) => 'negotiated' in other);
    if (rival && rival.id === connection.after && rival.negotiated.gracefulRestart) {
      // RFC 4724 section 4.2: the peer has restarted, and the old connection is dead.
      this.#close(rival);
    } else if (rival) {
      const winner = collisionWinner(this.#settings, negotiated);
      if (rival.state === 'Established' || connection.initiator !== winner) {
        this.#close(connection, COLLISION);
        // With no hold timer, only a reset in answer to a message can show that the rival is dead.
        if (rival.state === 'Established' && rival.negotiated.holdTime === 0)
          this.#sendKeepalive(rival.id, rival.negotiated);
        return this.#because('closed a second connection after a collision');
      }
      this.#close(rival, COLLISION);
    }
    this.#put({ ...connection, state: 'OpenConfirm', negotiated });
    this.#sendKeepalive(connection.id, negotiated);
    // With hold time 0, the timer of OpenSent runs on.
    this.#restartHold(connection.id, negotiated);
    this.#because(`accepted the OPEN of ${negotiated.remoteId} in AS ${negotiated.remoteAs}`);
  }

  #establish(connection: Connection, negotiated: Negotiated): void {
    const { id } = connection;
    this.#put({ ...connection, state: 'Established', negotiated });
    const dialling = this.#state.connections.find(({ state }) => state === 'Connect');
    if (dialling) this.#close(dialling);
    this.#actions.push({ type: 'stop-timer', timer: { name: 'hold', id } });
    this.#restartHold(id, negotiated);
    this.#startTimer({ name: 'stable', id }, timing.STABLE_TIME);
    this.#actions.push({ type: 'up', id, negotiated });
    this.#because(`${negotiated.relation} session, hold time ${negotiated.holdTime}s`);
  }

  #deliver(message: Message, negotiated: Negotiated): void {
    if (message.type === 'UPDATE') {
      const update = decodeUpdate(message.body, negotiated);
      this.#actions.push({ type: 'update', update, message });
    } else if (message.type === 'ROUTE-REFRESH') {
      // RFC 2918 section 4: one for a family that was not negotiated is ignored.
      const family = decodeRouteRefresh(message.body);
      if (includesFamily(negotiated.families, family))
        this.#actions.push({ type: 'refresh', family });
    }
  }

  #sendKeepalive(id: ConnectionId, negotiated: Negotiated): void {
    this.#actions.push({ type: 'send', id, message: 'KEEPALIVE' });
    if (negotiated.holdTime === 0) return;
    this.#startTimer({ name: 'keepalive', id }, timing.keepaliveTime(negotiated));
  }

  #restartHold(id: ConnectionId, negotiated: Negotiated): void {
    if (negotiated.holdTime > 0)
      this.#startTimer({ name: 'hold', id }, timing.holdTime(negotiated));
  }

  #reject(connection: Connection, error: ProtocolError): void {
    this.#close(connection, error.notification);
    const sent = describeNotification({ ...error.notification, data: Buffer.alloc(0) });
    this.#because(`sent NOTIFICATION ${sent}: ${error.message}`, true);
  }

  #fail(connection: Connection, reason: string): void {
    this.#close(connection);
    this.#because(reason, true);
  }

  #close(connection: Connection, notification?: Notification): void {
    const { running, failures } = this.#state;
    const connections = this.#state.connections.filter(({ id }) => id !== connection.id);
    this.#state = { ...this.#state, connections };
    if (connection.state === 'Established') this.#actions.push({ type: 'down' });
    this.#actions.push({
      type: 'close',
      id: connection.id,
      notification: connection.state === 'Connect' ? undefined : notification,
    });
    if (running && !this.#settings.passive && connections.length === 0) {
      this.#startTimer({ name: 'retry' }, timing.retryTime(this.#settings, failures));
      this.#state = { ...this.#state, failures: failures + 1 };
    }
  }

  #find(id: ConnectionId): Connection | undefined {
    return this.#state.connections.find((connection) => connection.id === id);
  }

  #put(connection: Connection): void {
    const others = this.#state.connections.filter(({ id }) => id !== connection.id);
    this.#state = { ...this.#state, connections: [...others, connection] };
  }

  #startTimer(timer: Timer, ms: timing.Span): void {
    this.#actions.push({ type: 'start-timer', timer, ms });
  }

  #because(reason: string, failure = false): void {
    this.#cause = { reason, failure };
  }
}
