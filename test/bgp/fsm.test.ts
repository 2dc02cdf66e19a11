import { describe, expect, test } from 'vitest';
import {
  CAPABILITY,
  END_OF_RIB,
  KEEPALIVE,
  message,
  notification,
  open,
  ROUTE_REFRESH,
  tlv8,
  TYPE,
} from '../support/bytes.js';
import { Machine } from '../support/machine.js';

const CONNECTED = ['OpenSent', 'OpenConfirm', 'Established'];
const exactly = (seconds) => [1000 * seconds, 1000 * seconds];
const withoutDown = (actions) => actions.filter((action) => action !== 'down');

describe('transitions', () => {
  test('an active open, with the timers of each state', () => {
    const m = new Machine();
    const seen = (actions) => [m.name, actions, m.timers];
    const confirmed = { 'hold out-1': exactly(90), 'keepalive out-1': [22_500, 30_000] };
    expect(seen(m.on('start'))).toEqual([
      'Connect',
      ['dial out-1'],
      { 'connect out-1': exactly(10) },
    ]);
    expect(seen(m.on('connected', 'out-1'))).toEqual([
      'OpenSent',
      ['send out-1 OPEN'],
      { 'hold out-1': exactly(240) },
    ]);
    expect(seen(m.receive('out-1', open()))).toEqual([
      'OpenConfirm',
      ['send out-1 KEEPALIVE'],
      confirmed,
    ]);
    expect(seen(m.receive('out-1', KEEPALIVE))).toEqual([
      'Established',
      ['up out-1'],
      { ...confirmed, 'stable out-1': exactly(30) },
    ]);
    expect(m.report).toEqual({
      from: 'OpenConfirm',
      to: 'Established',
      reason: 'internal session, hold time 90s',
      failure: false,
    });
  });

  test('a passive machine never dials, and accepts again at once', () => {
    const m = new Machine({ passive: true });
    expect([m.on('start'), m.name]).toEqual([[], 'Active']);
    expect(m.on('accepted', 'in-1')).toEqual(['send in-1 OPEN']);
    expect([m.lose('in-1'), m.name, m.timers]).toEqual([['close in-1'], 'Active', {}]);
    expect(m.on('accepted', 'in-2')).toEqual(['send in-2 OPEN']);
  });

  test.each([
    ['Connect', ['close out-1']],
    ['OpenSent', ['close out-1 6/2']],
    ['OpenConfirm', ['close out-1 6/2']],
    ['Established', ['down', 'close out-1 6/2']],
  ])('a stop in %s leaves nothing, and refuses connections', (state, actions) => {
    const m = Machine.in(state);
    expect([m.stop(), m.name, m.timers]).toEqual([actions, 'Idle', {}]);
    expect(m.on('accepted', 'in-1')).toEqual(['close in-1']);
    expect(m.on('start')).toEqual(['dial out-2']);
  });

  // RFC 6608 section 4: the data is the message's type.
  test.each([
    ['OpenSent', '5/1 02', END_OF_RIB],
    ['OpenSent', '5/1 04', KEEPALIVE],
    ['OpenSent', '5/1 05', ROUTE_REFRESH],
    ['OpenConfirm', '5/2 01', open()],
    ['OpenConfirm', '5/2 02', END_OF_RIB],
    ['OpenConfirm', '5/2 05', ROUTE_REFRESH],
    ['Established', '5/3 01', open()],
  ])('an unexpected message in %s is %s', (state, error, unexpected) => {
    expect(withoutDown(Machine.in(state).receive('out-1', unexpected))).toEqual([
      `close out-1 ${error}`,
    ]);
  });

  test.each(CONNECTED)('a NOTIFICATION in %s gets no answer, and is told in words', (state) => {
    const m = Machine.in(state);
    expect(withoutDown(m.receive('out-1', notification(6, 1)))).toEqual(['close out-1']);
    const reason = 'received NOTIFICATION 6/1 (Cease, Maximum Number of Prefixes Reached)';
    expect(m.report).toEqual({ from: state, to: 'Active', reason, failure: true });
  });

  test.each([
    ['a KEEPALIVE', KEEPALIVE, []],
    ['an UPDATE', END_OF_RIB, ['update']],
    ['a ROUTE-REFRESH', ROUTE_REFRESH, ['refresh']],
    ['a ROUTE-REFRESH for another family', message(TYPE.ROUTE_REFRESH, '0001 00 01'), []],
  ])('%s in Established restarts the hold timer', (_, received, actions) => {
    const m = Machine.in('Established');
    delete m.timers['hold out-1'];
    expect([m.receive('out-1', received), m.timers['hold out-1']]).toEqual([actions, exactly(90)]);
  });

  test('a connection that ends before its OPEN is a probe, and no failure, unless we made it', () => {
    const m = new Machine({ passive: true });
    m.on('start');
    m.on('accepted', 'in-1');
    m.lose('in-1');
    expect(m.report).toMatchObject({ to: 'Active', failure: false });
    const dialled = Machine.in('OpenSent');
    dialled.lose('out-1');
    expect(dialled.report.failure).toBe(true);
  });

  test('with no hold timer, a second connection makes it probe the first', () => {
    const m = Machine.in('Established', { holdTime: 0 });
    m.on('accepted', 'in-1');
    expect(m.receive('in-1', open())).toEqual(['close in-1 6/7', 'send out-1 KEEPALIVE']);
  });

  test("a dead connection's late events leave its successor alone", () => {
    const m = Machine.in('Established');
    m.lose('out-1');
    m.expire('retry');
    const before = m.state;
    const late = [
      m.lose('out-1'),
      m.receive('out-1', open()),
      m.on('connected', 'out-1'),
      m.on('expired', undefined, { timer: { name: 'hold', id: 'out-1' } }),
    ];
    expect([late.flat(), m.state]).toEqual([[], before]);
  });
});

describe('the OPEN', () => {
  test.each([
    ['another AS', {}, { asn: 64497 }, '2/2'],
    ['AS 0, though any AS would do', { remoteAs: undefined }, { asn: 0 }, '2/2'],
    [
      'AS_TRANS alone',
      { remoteAs: 65546 },
      { asn: 65546, capabilities: [CAPABILITY.bgpLs] },
      '2/2',
    ],
    ['identifier 0', {}, { id: '0.0.0.0' }, '2/3'],
    ['our identifier, in our AS', {}, { id: '192.0.2.3' }, '2/3'],
    ['hold time 1', {}, { holdTime: 1 }, '2/6'],
    ['hold time 2, though ours is 0', { holdTime: 0 }, { holdTime: 2 }, '2/6'],
    ['no capabilities', {}, { parameters: '' }, '2/7 010440040047'],
    ['only BGP-LS-VPN', {}, { capabilities: [tlv8(1, '4004 00 48')] }, '2/7 010440040047'],
  ])('is refused with %s', (_, settings, theirs, error) => {
    expect(Machine.in('OpenSent', settings).receive('out-1', open(theirs))).toEqual([
      `close out-1 ${error}`,
    ]);
  });

  test.each([
    [
      { remoteAs: 65546 },
      { asn: 65546, id: '192.0.2.3' },
      { relation: 'external', remoteAs: 65546 },
    ],
    [{ remoteAs: 65002, confederation: true }, { asn: 65002 }, { relation: 'confederation' }],
    [{ remoteAs: undefined }, { id: '255.0.0.0' }, { relation: 'internal', fourOctetAs: true }],
    [{}, { capabilities: [CAPABILITY.bgpLs] }, { fourOctetAs: false }],
  ])('with settings %j and values %j gives %j', (settings, theirs, negotiated) => {
    expect(Machine.in('Established', settings, theirs).negotiated).toMatchObject(negotiated);
  });
});

describe('timers', () => {
  test.each([
    [90, 30, 30, [7500, 10_000]],
    [30, 180, 30, [7500, 10_000]],
    [90, 3, 3, [1000, 1000]],
  ])('the hold time is the smaller of %i and %i', (ours, theirs, hold, keepalive) => {
    const m = Machine.in('Established', { holdTime: ours }, { holdTime: theirs });
    expect(m.expire('keepalive out-1')).toEqual(['send out-1 KEEPALIVE']);
    expect(m.timers).toMatchObject({ 'hold out-1': exactly(hold), 'keepalive out-1': keepalive });
  });

  test.each([
    [0, 90],
    [90, 0],
  ])('hold time 0 (%i and %i) causes no flood of KEEPALIVEs, and never expires', (ours, theirs) => {
    const m = Machine.in('Established', { holdTime: ours }, { holdTime: theirs });
    expect([m.receive('out-1', KEEPALIVE), m.expire('stable out-1'), m.timers]).toEqual([
      [],
      [],
      {},
    ]);
  });

  test.each([
    ['Connect', 90, 'connect', 'close out-1'],
    ['OpenSent', 90, 'hold', 'close out-1 4/0'],
    ['OpenConfirm', 90, 'hold', 'close out-1 4/0'],
    ['OpenConfirm', 0, 'hold', 'close out-1 4/0'],
    ['Established', 90, 'hold', 'close out-1 4/0'],
  ])('%s has a timer that ends it, with hold time %i', (state, holdTime, timer, action) => {
    const m = Machine.in(state, { holdTime });
    expect(withoutDown(m.expire(`${timer} out-1`))).toEqual([action]);
    expect(m.expire('retry')).toEqual(['dial out-2']);
  });

  test.each([
    [{ holdTime: 90 }, 480],
    [{ holdTime: 600 }, 1200],
    [{ holdTime: 0 }, 480],
    [{ sendHoldMs: 100_000 }, 100],
  ])('with %j, a socket that stays blocked for %is ends the session', (settings, seconds) => {
    const m = Machine.in('Established', settings, { holdTime: 600 });
    m.on('blocked', 'out-1');
    expect([m.on('drained', 'out-1'), m.timers['send-hold out-1']]).toEqual([
      ['writable'],
      undefined,
    ]);
    m.on('blocked', 'out-1');
    m.receive('out-1', KEEPALIVE);
    expect(m.timers['send-hold out-1']).toEqual(exactly(seconds));
    expect(m.expire('send-hold out-1')).toEqual(['down', 'close out-1 8/0']);
  });
});

describe('back-off', () => {
  /** The longest wait after each of some attempts, in seconds. */
  function waits(m, count, attempt) {
    return Array.from({ length: count }, (_, i) => {
      attempt(`out-${i + 1}`, i);
      const [least, most] = m.timers.retry;
      expect(least).toBe(0.75 * most);
      m.expire('retry');
      return most / 1000;
    });
  }

  function establish(m, id) {
    m.on('connected', id);
    m.receive(id, open());
    m.receive(id, KEEPALIVE);
  }

  test.each([
    [5000, [5, 10, 20, 40, 60, 60]],
    [120_000, [120, 120]],
  ])('from %ims doubles up to a minute, with jitter', (connectRetryMs, expected) => {
    const m = Machine.in('Connect', { connectRetryMs });
    expect(waits(m, expected.length, (id) => m.lose(id))).toEqual(expected);
  });

  test('grows for a peer that answers our routes with 3/10, as ExaBGP does, until a session lasts', () => {
    const m = Machine.in('Connect');
    const seconds = waits(m, 5, (id, i) => {
      establish(m, id);
      if (i === 3) m.expire(`stable ${id}`);
      m.receive(id, notification(3, 10));
    });
    expect(seconds).toEqual([5, 10, 20, 5, 10]);
  });

  test('does not turn away a peer that connects meanwhile', () => {
    const m = Machine.in('Connect');
    m.lose('out-1');
    expect([m.on('accepted', 'in-1'), m.timers.retry]).toEqual([['send in-1 OPEN'], undefined]);
  });
});
