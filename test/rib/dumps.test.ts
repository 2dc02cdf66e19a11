/** How routes begin and end with dumps, sessions, connections, reloads and the limit. */
import { describe, expect, test } from 'vitest';
import { peerDown, statistics } from '../support/bmp.js';
import { peer } from '../support/eped.js';
import { announce, endOfRib, unicastPeerUp, withdraw } from '../support/route-monitoring.js';
import { HOLD, key, LONGEST_DUMP, pass, QUIET, rig, SETTINGS, SETTLE } from './rig.js';

const [a, b] = [peer(1), peer(2)];
const [P, Q, P6] = ['198.51.100.0/24', '203.0.113.0/24', '2001:db8:abcd::/48'];
const many = (count, first = 0) =>
  Array.from({ length: count }, (_, i) => `10.${(first + i) >> 8}.${(first + i) & 255}.0/24`);

/** A router that has dumped P, Q and P6 from peer a. */
function dumped(settings) {
  const net = rig(settings);
  const router = net.connect(unicastPeerUp(a), announce(a, [P, Q, P6]), endOfRib(a));
  pass(SETTLE);
  net.seen.changes.length = 0;
  return { ...net, router };
}

describe('the first dump is complete', () => {
  test('once the sessions are listed and each negotiated family has had End-of-RIB', () => {
    const { connect, station, seen, states } = rig();
    const router = connect(unicastPeerUp(a), unicastPeerUp(b, { families: [4] }), endOfRib(a));
    pass(SETTLE);
    expect([station.routes.isComplete, states(b)]).toEqual([false, 'dumping complete']);
    router.send(endOfRib(b, 4));
    expect([station.routes.isComplete, seen.completed]).toEqual([true, 1]);
  });

  test('not before the list of sessions has ended', () => {
    const { connect, seen } = rig();
    connect(unicastPeerUp(a), endOfRib(a));
    expect(seen.completed).toBe(0);
    pass(SETTLE);
    expect(seen.completed).toBe(1);
  });

  test('without End-of-RIB, when no new route has come for a while, however others flap', () => {
    const { connect, seen, states } = rig();
    const router = connect(unicastPeerUp(a));
    for (const prefix of many(10)) {
      pass(QUIET - 100);
      router.send(announce(a, prefix));
    }
    expect(seen.completed).toBe(0);
    for (let n = 0; n < 5; n++) {
      router.send(withdraw(a, many(1)), announce(a, many(1)));
      pass(QUIET / 5);
    }
    expect([seen.completed, states(a)]).toEqual([1, 'complete unreported']);
  });

  test('not while the router is busy with the other view', () => {
    const { connect, seen } = rig();
    const router = connect(unicastPeerUp(a));
    for (let n = 0; n < 3; n++) {
      pass(QUIET - 100);
      router.send(announce(a, P, { view: 'pre-policy' }).repeat(1000));
    }
    expect(seen.completed).toBe(0);
    pass(QUIET);
    expect(seen.completed).toBe(1);
  });

  test('after five minutes in any case', () => {
    const { connect, seen } = rig();
    const router = connect(unicastPeerUp(a));
    for (const prefix of many(LONGEST_DUMP / 1000)) {
      expect(seen.completed).toBe(0);
      router.send(announce(a, prefix));
      pass(1000);
    }
    expect(seen.completed).toBe(1);
  });

  test('not because the connection or a peer is lost, until nothing is left to wait for', () => {
    const { connect, seen } = rig();
    const router = connect(unicastPeerUp(a), unicastPeerUp(b), announce(a, P));
    pass(SETTLE);
    router.send(peerDown(b)).emit('end');
    pass(HOLD - 100);
    expect(seen.completed).toBe(0);
    pass(100);
    expect(seen.completed).toBe(1);
  });

  test('even if every connection fails in mid-dump', () => {
    const { connect, seen } = rig();
    for (let time = 0; time <= LONGEST_DUMP; time += SETTLE + 1000) {
      expect(seen.completed).toBe(0);
      const router = connect(unicastPeerUp(a), announce(a, P));
      pass(SETTLE);
      router.emit('end');
      pass(998);
    }
    expect(seen.completed).toBe(1);
  });

  test('when the router never comes', () => {
    const { seen } = rig();
    pass(HOLD);
    expect(seen.completed).toBe(1);
  });
});

test('a view that begins late is taken up', () => {
  const { connect, states, asPath } = rig();
  const router = connect(unicastPeerUp(a));
  pass(QUIET);
  expect(states(a)).toBe('unreported unreported');
  router.send(announce(a, P), endOfRib(a, 4));
  expect([states(a), asPath(a, P)]).toEqual(['complete unreported', '64501']);
});

test('End-of-RIB alone does not count as the view, if routes come only in the other', () => {
  const { connect, states, seen } = rig();
  const router = connect(unicastPeerUp(a), endOfRib(a), endOfRib(a, 4, { view: 'pre-policy' }));
  expect(states(a)).toBe('complete complete');
  router.send(announce(a, P, { view: 'pre-policy' }));
  expect(states(a)).toBe('unreported unreported');
  router.send(announce(a, P), announce(a, Q, { view: 'pre-policy' }));
  expect([states(a), seen.changes.length]).toEqual(['complete complete', 3]);
});

describe("a peer's routes", () => {
  test('end with its session, even if it is back within the same read', () => {
    const { router, routesOf, station } = dumped();
    const before = routesOf(a);
    router.send(peerDown(a), announce(a, P), unicastPeerUp(a));
    expect([before.size, routesOf(a).size, station.routes.stats.routes]).toEqual([0, 0, 0]);
  });

  test('outlast a repeated Peer Up, but not one with other TCP ports', () => {
    const { router, routesOf, states } = dumped();
    router.send(unicastPeerUp(a));
    expect([routesOf(a).size, states(a)]).toEqual([3, 'complete complete']);
    router.send(unicastPeerUp(a).replace('00b3c000', '00b3c001'));
    expect([routesOf(a).size, states(a)]).toEqual([0, 'dumping dumping']);
  });

  test('stand for the hold time while BMP is lost', () => {
    const { router, routesOf, station } = dumped();
    router.emit('end');
    pass(HOLD - 100);
    expect(routesOf(a).size).toBe(3);
    pass(100);
    expect(station.routes.stats.routes).toBe(0);
  });

  test('stand through a new dump, which ends those that it leaves out', () => {
    const { router, connect, asPath, routesOf } = dumped();
    router.emit('end');
    const again = connect(unicastPeerUp(a));
    pass(HOLD - 100);
    again.send(announce(a, P, { path: [64501, 64502] }), withdraw(a, P6));
    pass(HOLD - 100);
    const answers = () => [P, Q, P6].map((prefix) => asPath(a, prefix));
    expect(answers()).toEqual(['64501 64502', '64501', undefined]);
    again.send(endOfRib(a));
    expect([...answers(), routesOf(a).size]).toEqual(['64501 64502', undefined, undefined, 1]);
  });

  test('do not stand for ever if one connection after another fails to dump', () => {
    const { router, connect, routesOf } = dumped();
    const sizes = new Set();
    for (let time = 0, last = router; time <= LONGEST_DUMP + HOLD; time += HOLD / 2) {
      last.emit('end');
      last = connect(unicastPeerUp(a));
      pass(HOLD / 2);
      sizes.add(routesOf(a).size);
    }
    expect([...sizes]).toEqual([3, 0]);
  });

  test('follow a new connection while the old one still seems open', () => {
    const { router, connect, asPath } = dumped();
    connect(unicastPeerUp(a), announce(a, P), endOfRib(a));
    router.send(withdraw(a, P));
    expect([asPath(a, P), asPath(a, Q)]).toEqual(['64501', undefined]);
  });

  test('are not disturbed by a second connection that sends none, nor kept up by it', () => {
    const { router, open, routesOf, states } = dumped();
    open('127.0.0.2').send(unicastPeerUp(a));
    pass(2 * HOLD);
    router.send(withdraw(a, Q));
    expect(routesOf(a).size).toBe(2);
    router.emit('end');
    pass(HOLD + SETTLE);
    expect([routesOf(a).size, states(a)]).toEqual([0, 'unreported unreported']);
  });

  test('end when their connection stops monitoring a session that another still reports', () => {
    const { router, open, routesOf } = dumped();
    open('127.0.0.2').send(unicastPeerUp(a));
    router.send(peerDown(a, { reason: '05' }));
    expect(routesOf(a).size).toBe(0);
  });

  test('are unknown if statistics bring back a session that they had left out', () => {
    const { router, station, states } = dumped();
    router.send(unicastPeerUp(b));
    for (const counted of [[a, b], [a, b], [b], [b], [b]]) {
      router.send(...counted.map((each) => statistics(each)));
      pass(1000);
    }
    expect(station.sessions.at(a.address)).toEqual([]);
    router.send(statistics(a));
    expect(states(a)).toBe('unknown unknown');
  });
});

describe('watched prefixes', () => {
  test('are reported once for each read, and others not at all', () => {
    const { router, station, seen } = dumped();
    station.routes.watch([P, P6, '10.0.0.0/8'].map(key), []);
    router.send(announce(a, [...many(300), '198.51.0.0/16']), withdraw(a, '10.0.0.0/8'));
    router.send(withdraw(a, [P, Q, P6]), announce(a, P));
    expect(seen.changes).toEqual([[a.address, [P, P6]]]);
  });

  test('by longest match are reported when a route that holds them changes', () => {
    const { router, station, seen } = dumped();
    station.routes.watch([], ['198.51.0.0/16', P, Q, P6].map(key));
    router.send(announce(a, ['198.51.100.0/25', '198.51.0.0/17']));
    router.send(announce(a, '128.0.0.0/1'));
    expect(seen.changes).toEqual([
      [a.address, [P]],
      [a.address, ['198.51.0.0/16', P, Q]],
    ]);
  });

  test("are all reported when a peer's status changes, or a route holds very many", () => {
    const { router, station, seen } = dumped();
    station.routes.watch([], many(1001).map(key));
    router.send(announce(a, '0.0.0.0/0'), unicastPeerUp(b));
    expect(seen.changes).toEqual([a, b].map(({ address }) => [address, 'all']));
  });
});

describe('past the limit', () => {
  test('the largest table goes, whoever sent the last route, until the limit is raised', () => {
    const { router, connect, station, routesOf, seen, states } = dumped({ maxRoutes: 100 });
    router.send(unicastPeerUp(b), announce(b, many(97)));
    expect(station.routes.stats).toMatchObject({ routes: 100, limit: 100, peersPastLimit: 0 });
    router.send(announce(a, many(1)), announce(b, P));
    expect([routesOf(a).size, routesOf(b).size, states(b)]).toEqual([4, 0, 'unknown dumping']);
    expect(station.routes.stats).toMatchObject({ routes: 4, peersPastLimit: 1 });
    expect(seen.faults).toEqual([expect.stringMatching(/198.18.0.2 .* bmp.max-routes \(100\)/)]);
    expect(station.routes.problems).toEqual(seen.faults);

    expect(station.configure({ ...SETTINGS, maxRoutes: 100 })).toBe(false);
    expect(station.configure({ ...SETTINGS, maxRoutes: 200 })).toBe(true);
    connect(unicastPeerUp(a), unicastPeerUp(b), announce(b, many(97)));
    expect(station.routes.stats).toMatchObject({ routes: 101, peersPastLimit: 0 });
  });

  test('a lowered limit takes effect at once', () => {
    const { station, states, seen } = dumped();
    station.configure({ ...SETTINGS, maxRoutes: 2 });
    expect([states(a), seen.changes]).toEqual(['unknown complete', [[a.address, 'all']]]);
  });

  test('long paths count too, but the room of withdrawn ones is used again', () => {
    const { router, station, states } = dumped({ maxRoutes: 6000 });
    const message = announce(a, '10.99.99.0/24', { path: [0xaaaaaaaa, ...Array(999).fill(1)] });
    const send = (n, place) => {
      const own = (value) => value.toString(16).padStart(4, '0');
      const text = message.replace('aaaaaaaa', `aaaa${own(n)}`).replace(/6363$/, own(place));
      router.emit('data', Buffer.from(text, 'hex'));
    };
    for (let n = 0; n < 5000; n++) send(n, 0);
    expect(states(a)).toBe('complete complete');
    for (let n = 0; n < 5000; n++) send(n, n);
    expect(station.routes.problems).toEqual([expect.stringContaining('AS paths need more room')]);
  });
});

describe('a reload', () => {
  test.each([undefined, 'pre-policy'])('from %s makes the router dump again', (routes) => {
    const { router, connect, station, states, asPath } = dumped({ routes });
    expect(station.configure(SETTINGS)).toBe(true);
    expect([router.destroyed, states(a)]).toEqual([true, 'dumping dumping']);
    connect(unicastPeerUp(a), announce(a, P), endOfRib(a));
    expect([asPath(a, P), station.routes.isComplete]).toEqual(['64501', false]);
    pass(SETTLE);
    expect(station.routes.isComplete).toBe(true);
  });

  test('does not wait for ever for a router that stays away', () => {
    const { station } = dumped({ routes: undefined });
    station.configure(SETTINGS);
    pass(HOLD);
    expect(station.routes.isComplete).toBe(true);
  });

  test('that keeps the view, or turns routes off, leaves the connection alone', () => {
    const { router, station, routesOf, seen } = dumped();
    expect([station.configure(SETTINGS), routesOf(a).size]).toEqual([false, 3]);
    expect(station.configure({ ...SETTINGS, routes: undefined })).toBe(false);
    router.send(announce(a, P), unicastPeerUp(b));
    expect([router.destroyed, station.routes, seen.changes]).toEqual([false, undefined, []]);
  });
});
