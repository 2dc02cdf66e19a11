/** The station on a clock and sockets that the test owns, so that every moment can be examined. */
import { describe, expect, test, vi } from 'vitest';
import { BMP, bmpMessage, initiation, peerDown, peerUp, TERMINATION } from '../support/bmp.js';
import { message, open, TYPE } from '../support/bytes.js';
import { peer } from '../support/eped.js';
import { HOLD, pass, rig, SETTLE } from './rig.js';

const [a, b, c] = [peer(1), peer(2), peer(3)];

describe('what routers really send', () => {
  test('FRR: Peer Down with BGP ID 0 for a peer that was never up', () => {
    const { station, list, expectUp } = rig();
    list([a]).send(peerDown({ ...b, 'router-id': '0.0.0.0' }, { reason: '02 0000' }));
    expectUp(a);
    expect(station.sessions.lastDown(b.address)).toBeUndefined();
    expect(station.errors.badBody).toBe(0);
  });

  test.each([
    ['the Loc-RIB', { type: 3 }],
    ['a VRF', { type: 1, distinguisher: '0000fbf0 00000001' }],
  ])('FRR, IOS XR, Junos, Huawei: a peer of %s neither starts nor ends a session', (_, header) => {
    const { list, expectUp } = rig();
    list([a]).send(peerUp(b, header), peerDown(a, header));
    expectUp(a);
  });

  test('FRR 8.0: a global Peer Up for 0.0.0.0 in AS 0', () => {
    const nothing = { address: '0.0.0.0', 'local-address': '0.0.0.0', 'router-id': '0.0.0.0' };
    const { list, expectUp } = rig();
    list([{ ...nothing, asn: 0 }, { ...nothing, asn: 1 }, { ...b, asn: 0 }, a]);
    expectUp(a);
  });

  test('Huawei: eight Peer Ups for one session, and message type 100', () => {
    const { station, list, expectUp } = rig();
    const ups = [0, 0, 0x40, 0x40, 0x10, 0x10, 0x50, 0x50].map((flags) => peerUp(a, { flags }));
    const router = list([]).send(bmpMessage(100, 'abcd'), ...ups);
    expectUp(a);
    expect([station.sessions.size, station.messages.unknown]).toEqual([1, 1]);
    router.send(peerDown(a));
    expectUp();
  });

  test('IOS XR, Huawei: sessions that share a BGP ID, with only the post-policy flag', () => {
    const twin = { ...a, address: b.address };
    const { list, expectUp } = rig();
    const router = list([]).send(peerUp(a, { flags: 0x40 }), peerUp(twin, { flags: 0x40 }));
    expectUp(a, twin);
    router.send(peerDown(a));
    expectUp(twin);
  });

  test('any: AS 23456 in the sent OPEN, and the truth in capability 65', () => {
    const { station, connect } = rig();
    connect().send(peerUp(a, { sent: open({ asn: 4200000000 }) }));
    expect(station.sessions.at(a.address)[0].sent.asn).toBe(4200000000);
  });

  test('FRR: header-only OPENs, and timestamps that run backwards', () => {
    const at = (seconds, hex) => hex.slice(0, 80) + seconds + hex.slice(88);
    const { connect, expectUp } = rig();
    const router = connect().send(
      at('ffffffff', peerUp(a, { sent: message(TYPE.OPEN), received: message(TYPE.OPEN) })),
    );
    expectUp(a);
    router.send(at('00000001', peerDown(a)));
    expectUp();
  });

  test.each([
    ['FRR: Peer Down reason 1 with no NOTIFICATION', '01'],
    ['GoBGP: Peer Down reason 0', '00'],
  ])('%s', (_, reason) => {
    const { list, expectUp } = rig();
    list([a, b]).send(peerDown(a, { reason }));
    expectUp(b);
  });

  test('Nokia: a table is read without a pause, since a slow station is dropped', () => {
    const { list, expectUp } = rig();
    const router = list([a]).send(bmpMessage(BMP.routes, '00'.repeat(100)).repeat(600));
    expect(router.pause).not.toHaveBeenCalled();
    expectUp(a);
  });

  test('version 4, and no Initiation', () => {
    const { connect, expectUp } = rig();
    connect().send(
      peerUp(a, { version: 4 }),
      peerUp(b, { version: 4 }),
      peerDown(a, { version: 4 }),
    );
    expectUp(b);
  });
});

describe('a lost connection', () => {
  test.each([
    ['a close', (router) => router.emit('end')],
    ['an error', (router) => router.emit('error', new Error('read ETIMEDOUT'))],
    ['a Termination', (router) => router.send(TERMINATION, peerDown(a))],
    ['a bad header', (router) => router.send('07 00000006 00')],
  ])('after %s stands for exactly the hold time', (_, lose) => {
    const { station, list, expectUp } = rig();
    const router = list([a]);
    pass(SETTLE + 1);
    lose(router);
    pass(HOLD - 1);
    expectUp(a);
    expect([router.destroyed, station.holding]).toEqual([true, true]);
    pass(2);
    expectUp();
    expect(station.holding).toBe(false);
    expect(station.sessions.lastDown(a.address)).toContain('bmp.hold-time');
  });

  test('loses only the peers that its successor does not list', () => {
    const { seen, list, expectUp } = rig();
    list([a, b, c]).emit('end');
    const router = list([a]);
    pass(SETTLE - 1);
    router.send(peerUp(c));
    pass(SETTLE - 1);
    expectUp(a, b, c);
    pass(2);
    expectUp(a, c);
    pass(HOLD);
    expect(seen.lost).toEqual([b.address]);
  });

  test.each([HOLD, 0])('waits for a list that began within a hold time of %i ms', (holdMs) => {
    const { seen, list, expectUp } = rig({ holdMs });
    const old = list([a, b, c]);
    if (holdMs > 0) old.emit('end');
    pass(Math.max(0, holdMs - 1));
    const router = list([a]);
    pass(SETTLE - 1);
    router.send(peerUp(b));
    pass(SETTLE + 1);
    expectUp(a, b);
    expect(seen.lost).toEqual([c.address]);
  });

  test('is not kept alive by connections that never finish a list', () => {
    const { list, expectUp } = rig();
    list([a]).emit('end');
    for (let ms = 0; ms <= HOLD + SETTLE; ms += SETTLE - 1) {
      list([]);
      pass(SETTLE - 1);
    }
    expectUp();
  });

  test("is not given up over a pause that was eped's own", () => {
    const { seen, list, expectUp } = rig();
    list([a, b]).emit('end');
    const router = list([a]);
    // As after a stall: the timer runs, and only then is the waiting message read.
    setTimeout(() => router.send(peerUp(b)), SETTLE);
    pass(2 * SETTLE + 1);
    expectUp(a, b);
    expect(seen).toMatchObject({ settled: 1, lost: [] });
  });
});

test('a new connection replaces an open one, but only once its list differs', () => {
  const { connect, list, expectUp } = rig();
  const old = list([a, b]);
  connect().emit('end');
  connect().send(Buffer.from('GET / HTTP/1.1').toString('hex'));
  const next = connect().send(bmpMessage(BMP.up, '00'));
  pass(2 * HOLD);
  expect(old.destroyed).toBe(false);
  next.send(initiation(), peerUp(a));
  expect(old.destroyed).toBe(false);
  pass(SETTLE + 1);
  expect(old.destroyed).toBe(true);
  expectUp(a);
});

describe('two senders', () => {
  const foreign = { sent: open({ id: '192.0.2.99' }) };

  test("another router's Peer Down leaves this router's session at the same address", () => {
    const { station, list } = rig();
    const ours = list([a]);
    const theirs = list([], '127.0.0.2').send(peerDown(a), peerUp(a, foreign), peerDown(a));
    const routers = () => station.sessions.at(a.address).map(({ sent }) => sent.routerId);
    expect(routers()).toEqual(['192.0.2.3']);
    theirs.send(peerUp(a, foreign));
    ours.send(peerDown(a));
    expect(routers()).toEqual(['192.0.2.99']);
  });

  test("a VRF's peer that is reported as global ends only its own session", () => {
    const { station, list } = rig();
    const inVrf = { ...b, address: a.address };
    list([a]).send(peerUp(inVrf, foreign), peerDown(inVrf));
    expect(station.sessions.at(a.address)).toMatchObject([{ asn: a.asn }]);
  });

  test('one router on two addresses: either ends a session, and either keeps it', () => {
    const { list, expectUp } = rig();
    const [first, second] = [list([a, b]), list([a, b], '127.0.0.2')];
    second.send(peerDown(a));
    first.emit('end');
    pass(2 * HOLD);
    expectUp(b);
  });

  test('a router that comes back from another address can end what it said before', () => {
    const { list, expectUp } = rig();
    list([a, b]).emit('end');
    list([], '127.0.0.2').send(peerDown(a));
    expectUp(b);
  });
});

describe('the first list', () => {
  test.each([
    [HOLD, HOLD],
    [0, 2 * SETTLE],
  ])('with a hold time of %i ms is awaited for %i ms', (holdMs, wait) => {
    const { seen } = rig({ holdMs });
    pass(wait - 1);
    expect(seen.settled).toBe(0);
    pass(2);
    expect(seen.settled).toBe(1);
  });

  test('is not prolonged by routes', () => {
    const { seen, list } = rig();
    const router = list([a]);
    pass(SETTLE - 1);
    router.send(bmpMessage(BMP.routes, '00'));
    pass(2);
    expect(seen.settled).toBe(1);
  });

  test('ends even if a session flaps without pause', () => {
    const { seen, list } = rig();
    const router = list([]);
    for (let n = 0; n < 30; n++) {
      expect(seen.settled).toBe(0);
      router.send(peerDown(a), peerUp(a));
      pass(SETTLE / 2);
    }
    pass(1);
    expect(seen.settled).toBe(1);
  });
});

describe('limits', () => {
  test('idle connections give way to the router; a 257th connection is refused', () => {
    const { station, connect, list } = rig();
    const idle = Array.from({ length: 16 }, () => connect());
    const senders = Array.from({ length: 256 }, () => list([]));
    expect(idle.filter(({ destroyed }) => !destroyed)).toEqual([]);
    expect(connect('127.0.0.17').destroyed).toBe(true);
    expect(senders.filter(({ destroyed }) => destroyed)).toEqual([]);
    expect(station.errors.refused).toBe(1);
  });

  test('a router that keeps reconnecting leaves one timer', () => {
    const { list, expectUp } = rig();
    for (let n = 0; n < 500; n++) list([a]).emit('end');
    expect(vi.getTimerCount()).toBe(1);
    expectUp(a);
  });

  test('the 100,001st session is ignored, until there is room', () => {
    const { station, seen, list } = rig();
    const router = list([a]);
    const other = {};
    for (let n = 1; n < 100_000; n++) station.sessions.up({ address: `filler ${n}` }, other);
    router.send(peerUp(b), peerUp(a));
    expect(seen.log.slice(1)).toEqual([`ignored ${b.address}: BMP reports too many sessions`]);
    router.send(peerDown(a), peerUp(b));
    expect(station.sessions.at(b.address)).toHaveLength(1);
  });
});

test("neither the start's time limit nor another sender ends a list that is under way", () => {
  const { seen, list } = rig();
  pass(HOLD - SETTLE / 2);
  list([], '127.0.0.2');
  const router = list([a]);
  for (const next of [b, c]) {
    pass(SETTLE - 1);
    router.send(peerUp(next));
    expect(seen.settled).toBe(0);
  }
  pass(SETTLE + 1);
  expect(seen.settled).toBe(1);
});
