/** The state machine, with a record of the sockets and timers that its actions ask for. */
import { INITIAL_STATE, nameOf, step } from '../../src/bgp/fsm.js';
import { Errors, notification } from '../../src/wire/notification.js';
import { bytes, KEEPALIVE, open } from './bytes.js';
import { brief } from './wire.js';

const SETTINGS = {
  localAs: 64496,
  routerId: '192.0.2.3',
  remoteAs: 64496,
  confederation: false,
  families: [{ afi: 16388, safi: 71 }],
  passive: false,
  holdTime: 90,
  sendHoldMs: undefined,
  connectRetryMs: 5000,
};

const TYPES = ['OPEN', 'UPDATE', 'NOTIFICATION', 'KEEPALIVE', 'ROUTE-REFRESH'];
const keyOf = ({ name, id }) => (id ? `${name} ${id}` : name);

/** Each event gives the actions that reach the peer or the owner, such as "close in-1 6/7". */
export class Machine {
  state = INITIAL_STATE;
  /** Such as { 'hold in-1': [90000, 90000] }. */
  timers = {};
  sockets = new Set();
  /** The last of each. */
  report;
  negotiated;

  constructor(settings) {
    this.settings = { ...SETTINGS, ...settings };
  }

  /** A machine whose first connection, out-1, has come this far. */
  static in(name, settings, theirOpen) {
    const machine = new Machine(settings);
    const steps = [
      () => machine.on('start'),
      () => machine.on('connected', 'out-1'),
      () => machine.receive('out-1', open(theirOpen)),
      () => machine.receive('out-1', KEEPALIVE),
    ];
    while (machine.name !== name) steps.shift()();
    return machine;
  }

  get name() {
    return nameOf(this.state);
  }

  on(type, id, more) {
    if (type === 'accepted') this.sockets.add(id);
    // Frozen, so that a step that changed its input would throw.
    for (const part of [this.state, this.state.connections, ...this.state.connections])
      Object.freeze(part);
    const { state, actions } = step(this.settings, this.state, { type, id, ...more });
    this.state = state;
    return actions.flatMap((action) => this.#perform(action));
  }

  receive(id, message) {
    const wire = bytes(message);
    return this.on('received', id, {
      message: { type: TYPES[wire[18] - 1], body: wire.subarray(19) },
    });
  }

  expire(key) {
    if (!this.timers[key]) throw new Error(`the timer "${key}" is not running`);
    delete this.timers[key];
    const [name, id] = key.split(' ');
    return this.on('expired', undefined, { timer: { name, id } });
  }

  lose(id) {
    return this.on('lost', id, { reason: 'connection refused' });
  }

  stop() {
    return this.on('stop', undefined, {
      cease: notification(Errors.administrativeShutdown),
      reason: 'told to',
    });
  }

  #perform(action) {
    const { type, id } = action;
    if (type === 'dial') this.sockets.add(id);
    const socket = id ?? action.timer?.id;
    if (socket && !this.sockets.has(socket)) throw new Error(`${type} on the closed ${socket}`);
    switch (type) {
      case 'start-timer':
        this.timers[keyOf(action.timer)] = action.ms;
        return [];
      case 'stop-timer':
        delete this.timers[keyOf(action.timer)];
        return [];
      case 'report':
        this.report = action.report;
        return [];
      case 'close':
        this.sockets.delete(id);
        for (const key of Object.keys(this.timers))
          if (key.endsWith(` ${id}`)) delete this.timers[key];
        break;
      case 'up':
        this.negotiated = action.negotiated;
    }
    return [
      type,
      id,
      action.message?.type ? '' : action.message,
      action.notification && brief(action.notification),
    ]
      .filter(Boolean)
      .join(' ');
  }
}
