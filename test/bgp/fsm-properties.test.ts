import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Errors, ProtocolError } from '../../src/wire/notification.js';
import {
  END_OF_RIB,
  KEEPALIVE,
  notification,
  open,
  ROUTE_REFRESH,
  update,
} from '../support/bytes.js';
import { Machine } from '../support/machine.js';

const MESSAGES = [
  open(),
  open({ id: '10.0.0.1' }),
  open({ holdTime: 0 }),
  open({ asn: 1 }),
  KEEPALIVE,
  END_OF_RIB,
  update('400101 09'),
  ROUTE_REFRESH,
  notification(6, 7),
];
const pick = (items, n) => items[n % items.length];

/** The event that takes a connection one state further. */
function advance(m, { id, state }, theirId) {
  if (state === 'Connect') return m.on('connected', id);
  return m.receive(id, state === 'OpenSent' ? open({ id: theirId }) : KEEPALIVE);
}

/** `ids` holds every connection there has been, so that dead ones get events too. */
function apply(m, ids, { kind, a, b }) {
  const id = pick(ids.slice(-4), a);
  const live = pick(m.state.connections, a);
  const timer = pick(Object.keys(m.timers), a);
  switch (kind) {
    case 'advance':
      return live ? advance(m, live, pick(['10.0.0.1', '192.0.2.200'], b)) : m.on('start');
    case 'accepted':
      ids.push(`in-${ids.length}`);
      return m.on('accepted', ids.at(-1));
    case 'receive':
      return m.receive(id, pick(MESSAGES, b));
    case 'expire':
      return timer ? m.expire(timer) : [];
    case 'stop':
      return m.stop();
    default:
      return m.on(kind, id, {
        reason: 'lost',
        error: new ProtocolError(Errors.badMessageType, 'bad'),
      });
  }
}

/** What must hold between any two events, as the names of the rules that do not. */
function broken(m, { up, from }) {
  const { connections, running } = m.state;
  const has = (name, id) => `${name} ${id}` in m.timers;
  const rules = {
    'it knows exactly the open sockets':
      connections.length === m.sockets.size && connections.every(({ id }) => m.sockets.has(id)),
    'connections are bounded': connections.length <= 3,
    'one connection at most is past OpenSent': connections.filter((c) => c.negotiated).length <= 1,
    'the owner knows whether it is up': up === (m.name === 'Established'),
    'a stopped machine holds nothing':
      running || (m.sockets.size === 0 && Object.keys(m.timers).length === 0),
    'it waits to dial exactly when it has no connection':
      'retry' in m.timers === (running && !m.settings.passive && connections.length === 0),
    'a timer can end every connection': connections.every(({ id, state, negotiated }) =>
      state === 'Established'
        ? has('hold', id) === negotiated.holdTime > 0
        : has(state === 'Connect' ? 'connect' : 'hold', id),
    ),
    'KEEPALIVEs are due exactly with a hold time': connections.every(
      ({ id, negotiated }) => has('keepalive', id) === negotiated?.holdTime > 0,
    ),
    'every change of state is reported':
      from === m.name || (m.report.from === from && m.report.to === m.name),
  };
  return Object.keys(rules).filter((name) => !rules[name]);
}

/** What one connection may be asked for, in order. */
const LIFE = /^(dial,)?(OPEN,(KEEPALIVE,)*(KEEPALIVE,up,(KEEPALIVE,)*)?)?(close,)?$/;

test('any sequence of events keeps the invariants, and leaves a way to Established', () => {
  const kind = fc.oneof(
    { weight: 5, arbitrary: fc.constant('advance') },
    { weight: 4, arbitrary: fc.constantFrom('accepted', 'receive', 'expire') },
    {
      weight: 2,
      arbitrary: fc.constantFrom(
        'start',
        'stop',
        'connected',
        'lost',
        'bad-header',
        'blocked',
        'drained',
      ),
    },
  );
  const events = fc.array(fc.record({ kind, a: fc.nat(11), b: fc.nat(17) }), {
    maxLength: 80,
    size: 'max',
  });
  const settings = fc.record({ passive: fc.boolean(), holdTime: fc.constantFrom(0, 90) });
  const reached = new Set();

  fc.assert(
    fc.property(settings, events, (chosen, all) => {
      const m = new Machine(chosen);
      const ids = ['never'];
      const lives = {};
      let up = false;
      for (const event of all) {
        const from = m.name;
        for (const [type, id, detail] of apply(m, ids, event).map((action) => action.split(' '))) {
          if (type === 'dial') ids.push(id);
          if (id) lives[id] = `${lives[id] ?? ''}${type === 'send' ? detail : type},`;
          // Only "up" comes while the session is down.
          if (!id || type === 'up') expect(up).toBe(type !== 'up');
          if (type === 'up' || type === 'down') up = !up;
          reached.add(type === 'close' ? detail : type);
        }
        expect(broken(m, { up, from })).toEqual([]);
      }
      for (const life of Object.values(lives)) expect(life).toMatch(LIFE);

      if (up) return;
      m.on('start');
      for (const { id } of m.state.connections) m.lose(id);
      m.on('accepted', 'last');
      m.receive('last', open());
      expect(m.receive('last', KEEPALIVE)).toEqual(['up last']);
    }),
    { numRuns: 500 },
  );
  // The sequences must go deep enough to mean something.
  expect([...reached]).toEqual(expect.arrayContaining(['up', 'update', 'writable', '4/0', '6/7']));
});
