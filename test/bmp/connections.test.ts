/** Several connections from one router: which stand side by side, and which replace another. */
import { describe, expect, test } from 'vitest';
import { initiation, peerDown, peerUp, statistics } from '../support/bmp.js';
import { open } from '../support/bytes.js';
import { peer, ROUTER } from '../support/eped.js';
import { HOLD, pass, rig, SETTLE } from './rig.js';

const [a, b, c] = [peer(1), peer(2), peer(3)];
const VRF = { type: 1, distinguisher: '0000fbf0 00000001' };
const FOREIGN = { sent: open({ id: '192.0.2.99' }) };
const neverUp = (each) => ({ ...each, 'router-id': '0.0.0.0' });
const settle = () => pass(SETTLE + 1);

/** What a connection for a VRF sends after its Initiation. `a` is a peer of the global instance too. */
const VRF_LISTS = [
  ['no peer', []],
  ['a peer with a distinguisher', [peerUp(a, VRF)]],
  ['a peer that was never up', [peerDown(neverUp(a), VRF)]],
  ['a global peer that was never up', [peerDown(neverUp(a))]],
];

describe.each(VRF_LISTS)("a VRF's connection with %s", (_, messages) => {
  function both() {
    const net = rig();
    const global = net.list([a, b]);
    settle();
    const connectVrf = () => net.connect().send(initiation(), ...messages);
    const vrf = connectVrf();
    settle();
    return { ...net, global, vrf, connectVrf };
  }

  test('stands beside the global one, and comes and goes without harm to it', () => {
    const { seen, global, vrf, connectVrf, expectUp } = both();
    expect([global.destroyed, vrf.destroyed]).toEqual([false, false]);
    vrf.emit('end');
    connectVrf();
    pass(2 * HOLD);
    expectUp(a, b);
    expect([global.destroyed, seen.lost]).toEqual([false, []]);
  });

  test("is not the router's list when the global one is lost", () => {
    const { station, global, expectUp } = both();
    global.emit('end');
    pass(HOLD - 1);
    expectUp(a, b);
    expect(station.hasListed).toBe(false);
  });
});

test.each(VRF_LISTS.slice(0, 3))(
  "when both are lost, a VRF's connection with %s may be back long before the global one",
  (_, messages) => {
    const { seen, connect, list, expectUp } = rig();
    const old = [list([a, b]), connect().send(initiation(), ...messages)];
    settle();
    for (const each of old) each.emit('end');
    connect().send(initiation(), ...messages);
    pass(HOLD / 2);
    expectUp(a, b);
    list([a]);
    settle();
    expect(seen.lost).toEqual([b.address]);
  },
);

test.each([
  ['its own router ID', FOREIGN],
  ["the router's ID", {}],
])('FRR up to 10.2: a VRF that is reported as global, under %s, evicts nothing', (_, options) => {
  const { connect, list, expectUp } = rig();
  const global = list([a, b]);
  settle();
  const vrf = connect().send(initiation(), peerUp(c, options));
  pass(2 * HOLD);
  expectUp(a, b, c);
  expect([global.destroyed, vrf.destroyed]).toEqual([false, false]);
});

test('two connections with the same list both stay, and a Peer Down on either counts', () => {
  const { list, expectUp } = rig();
  const [first, second] = [list([a, b]), list([a, b])];
  pass(2 * HOLD);
  second.send(peerDown(a));
  expectUp(b);
  expect([first.destroyed, second.destroyed]).toEqual([false, false]);
});

test.each([
  ['does not keep them up if it has been silent', false, []],
  ['keeps them up if it has spoken since', true, [a, b]],
])(
  'when the newer of two connections with the same sessions is lost, the older %s',
  (_, speaks, up) => {
    const { list, expectUp } = rig();
    const [older, newer] = [list([a, b]), list([a, b])];
    settle();
    if (speaks) older.send(statistics(a));
    newer.emit('end');
    pass(HOLD - 1);
    expectUp(a, b);
    pass(2);
    expectUp(...up);
  },
);

test('a connection that speaks while a newer one lists is alive, whatever the two lists are', () => {
  const { list, expectUp } = rig();
  const first = list([a, b]);
  list([a, c]);
  pass(1);
  first.send(statistics(a));
  pass(2 * HOLD);
  expectUp(a, b, c);
});

describe('a router that has restarted', () => {
  const reset = (socket) => socket.emit('error', new Error('read ECONNRESET'));

  test.each([
    ['other sessions', [c]],
    ['some of the same', [a, c]],
    ['none', []],
  ])('and lists %s is believed when its list ends', (_, peers) => {
    const { list, expectUp } = rig();
    const old = list([a, b]);
    settle();
    list(peers);
    pass(1000);
    reset(old);
    pass(SETTLE - 999);
    expectUp(...peers);
  });

  test('is believed at once if the reset of its old connection comes after its list', () => {
    const { list, expectUp } = rig();
    const old = list([a, b]);
    settle();
    list([c]);
    settle();
    reset(old);
    expectUp(c);
  });

  test('and has no session yet is believed at its first, even if no reset ever comes', () => {
    const { list, expectUp } = rig();
    const old = list([a, b]);
    settle();
    const router = list([]);
    settle();
    router.send(peerUp(a));
    expectUp(a);
    expect(old.destroyed).toBe(true);
  });
});

describe('a Peer Down', () => {
  test.each(['127.0.0.1', '127.0.0.2'])(
    "with reason 5 from %s ends only its connection's view",
    (from) => {
      const { list, expectUp } = rig();
      const [first, second] = [list([a, b]), list([a, b], from)];
      second.send(peerDown(a, { reason: '05' }));
      pass(2 * HOLD);
      expectUp(a, b);
      first.send(peerDown(a, { reason: '05' }));
      expectUp(b);
    },
  );

  test.each([
    ['BGP ID 0', { 'router-id': '0.0.0.0' }, 2],
    ['BGP ID 0 and AS 0', { 'router-id': '0.0.0.0', asn: 0 }, 2],
    ['a third BGP ID', { 'router-id': '10.0.0.3' }, 2],
    ['the BGP ID of one', {}, 1],
  ])('at a link-local address with %s ends only what it names', (_, header, left) => {
    const east = { ...a, address: 'fe80::1', 'local-address': 'fe80::2' };
    const { station, list } = rig();
    list([east, { ...east, 'router-id': '10.0.0.2' }]).send(peerDown({ ...east, ...header }));
    expect(station.sessions.size).toBe(left);
  });

  test("for one VRF leaves another's peer at the same address", () => {
    const other = { type: 1, distinguisher: '0000fbf0 00000002' };
    const { station, list } = rig();
    list([]).send(peerUp(a, VRF), peerUp(a, other), peerDown(a, VRF));
    expect(station.otherSessions.at(a.address)).toMatchObject([{ distinguisher: '64496:2' }]);
  });

  test("in BIRD's peer type for an internal peer ends it", () => {
    const internal = { ...a, asn: ROUTER.asn };
    const { list, expectUp } = rig();
    const router = list([]).send(peerUp(internal, { type: 2 }));
    expectUp(internal);
    router.send(peerDown(internal, { type: 2 }));
    expectUp();
  });
});

describe("the wait for the router's first list", () => {
  test.each([
    ["another router's", peerUp(a, FOREIGN)],
    ["a VRF's", peerUp(a, VRF)],
  ])('is not ended by %s', (_, message) => {
    const { station, seen, connect, list } = rig();
    connect().send(initiation(), message);
    pass(HOLD / 2);
    expect([seen.settled, station.hasListed]).toEqual([0, false]);
    list([b]);
    settle();
    expect([seen.settled, station.hasListed]).toEqual([1, true]);
  });

  test('ends when a reload corrects router.router-id', () => {
    const { station, seen, settings, list } = rig({ routerId: '192.0.2.99' });
    list([a]);
    settle();
    expect(seen.settled).toBe(0);
    station.configure({ ...settings, routerId: ROUTER['router-id'] });
    expect(seen.settled).toBe(1);
  });
});

test('a router that has stopped answering has had its hold time already', () => {
  const { list, expectUp } = rig();
  const router = list([a]);
  settle();
  router.emit('error', Object.assign(new Error('read ETIMEDOUT'), { code: 'ETIMEDOUT' }));
  pass(2);
  expectUp();
});
