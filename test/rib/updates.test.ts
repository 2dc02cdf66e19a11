/** What one UPDATE makes of a peer's routes. */
import { describe, expect, test } from 'vitest';
import { BMP, bmpMessage, peerHeader, peerUp } from '../support/bmp.js';
import {
  attribute,
  bytes,
  hex,
  ipv4,
  KEEPALIVE,
  open,
  sizeOf,
  tlv8,
  u16,
} from '../support/bytes.js';
import { peer, ROUTER } from '../support/eped.js';
import {
  announce,
  announcing,
  bgpUpdate,
  endOfRib,
  FLAG,
  monitoring,
  nlri,
  segments,
  unicastPeerUp,
  withdraw,
} from '../support/route-monitoring.js';
import { key, prefixText, rig } from './rig.js';

const a = peer(1);
const [P, Q, P6] = ['198.51.100.0/24', '203.0.113.0/24', '2001:db8:abcd::/48'];
const ORIGIN = '400101 00';
const AS_PATH = attribute(0x40, 2, segments([64501]));
const NEXT_HOP = attribute(0x40, 3, ipv4(a.address));

function withPeer(who = a, options = {}, settings = {}) {
  const net = rig(settings);
  return { ...net, router: net.connect(unicastPeerUp(who, options)) };
}

test('a route is announced, replaced and withdrawn, in each family', () => {
  const { router, path, asPath, routesOf, station } = withPeer();
  router.send(announce(a, [P, P6], { path: [64501, 4200000001, [64510, 64511]], origin: 2 }));
  const asPathSent = [
    { type: 'sequence', asns: [64501, 4200000001] },
    { type: 'set', asns: [64510, 64511] },
  ];
  const whole = { asPath: asPathSent, origin: 2, nextHop: a.address, nextHopIsPeer: true };
  expect([path(a, P), path(a, P6)]).toEqual([whole, whole]);
  router.send(announce(a, P, { path: [64501, 64502] }), withdraw(a, P6));
  expect([asPath(a, P), asPath(a, P6), routesOf(a).size]).toEqual(['64501 64502', undefined, 1]);
  expect(station.routes.stats).toMatchObject({ routes: 1, updates: 4, unreadable: 0 });
});

test('the longest match may be the prefix itself, or the default route', () => {
  const { router, routesOf } = withPeer();
  router.send(announce(a, ['0.0.0.0/0', '198.51.0.0/16', P, '198.51.100.7/32', '2001:db8::/33']));
  const match = (prefix) => routesOf(a).covering(key(prefix))?.prefix;
  const asked = [
    '198.51.100.7/32',
    '198.51.100.8/32',
    P,
    '198.51.100.0/23',
    Q,
    '2001:db8:1::1/128',
  ];
  expect(asked.map(match).map(prefixText)).toEqual([
    '198.51.100.7/32',
    P,
    P,
    '198.51.0.0/16',
    '0.0.0.0/0',
    '2001:db8::/33',
  ]);
  expect(match(P6)).toBeUndefined();
});

test('the bits after a prefix are ignored, as RFC 4271 says', () => {
  const { router, asPath } = withPeer();
  const attributes = hex(ORIGIN, AS_PATH, NEXT_HOP);
  router.send(monitoring(a, bgpUpdate({ attributes, announced: '17 c63365' })));
  expect(asPath(a, '198.51.100.0/23')).toBe('64501');
});

test('a message may be cut anywhere by TCP', () => {
  const { router, routesOf } = withPeer();
  const stream = bytes(announce(a, [P, Q, P6]), withdraw(a, Q));
  for (const octet of stream) router.emit('data', Buffer.of(octet));
  expect(routesOf(a).size).toBe(2);
});

test('in BMP version 4 the UPDATE is one TLV among others', () => {
  const { router, asPath } = withPeer();
  const indexed = (type, value) => hex(u16(type), u16(sizeOf(value)), '0000', value);
  const tlvs = hex(indexed(3, '676c6f62616c'), indexed(4, announcing(a, [P])));
  router.send(bmpMessage(BMP.routes, peerHeader(a, { flags: FLAG.postPolicy }) + tlvs, 4));
  expect(asPath(a, P)).toBe('64501');
});

test.each([
  ['the other view', { view: 'pre-policy' }],
  ['Adj-RIB-Out', { flags: FLAG.adjRibOut }],
  ['the Loc-RIB', { type: 3 }],
  ["a VRF's peer", { type: 1, distinguisher: '0000fbf000000001' }],
  ['a VRF that only its distinguisher shows', { distinguisher: '0000fbf000000001' }],
])('%s neither announces nor withdraws', (_, options) => {
  const { router, asPath } = withPeer();
  router.send(announce(a, P), announce(a, Q, options), withdraw(a, P, options));
  expect([asPath(a, P), asPath(a, Q)]).toEqual(['64501', undefined]);
});

test('after the UPDATE, a TLV is passed over and another UPDATE is read', () => {
  const { router, routesOf } = withPeer();
  router.send(monitoring(a, hex(announcing(a, [P]), announcing(a, [Q]), 'ea62 0004 0000000a')));
  expect(routesOf(a).size).toBe(2);
});

test('other families are passed over unread', () => {
  const { router, routesOf, station } = withPeer();
  const labeled = attribute(0x80, 14, '0001 04 04', ipv4(a.address), '00 30 000641 c63364');
  const evpn = attribute(0x80, 15, '0019 46 ffff');
  router.send(monitoring(a, bgpUpdate({ attributes: hex(ORIGIN, AS_PATH, labeled, evpn) })));
  expect([routesOf(a).size, station.routes.stats.unreadable]).toEqual([0, 0]);
});

describe('the AS path', () => {
  const as4Path = (...path) => attribute(0xc0, 17, segments(path));
  const aggregators = (asn) => hex('c00706', u16(asn), 'c0000201 c01208 0001000a c0000201');

  test.each([
    ['2-octet numbers', [64501, 64502], '', '64501 64502'],
    ['AS4_PATH', [64501, 23456, 64503], as4Path(65546, 64503), '64501 65546 64503'],
    ['a set in AS4_PATH', [64501, [23456]], as4Path([65546, 65547]), '64501 {65546,65547}'],
    ['too long an AS4_PATH', [64501], as4Path(65546, 65547), '64501'],
    ['a malformed AS4_PATH', [64501, 23456], 'c01103 020100', '64501 23456'],
    ['an old aggregator', [64501, 64502], as4Path(65546) + aggregators(64502), '64501 64502'],
    ['a new aggregator', [64501, 23456], as4Path(65546) + aggregators(23456), '64501 65546'],
  ])('with %s', (_, path, more, expected) => {
    const { router, asPath } = withPeer();
    router.send(announce(a, P, { path, more, flags: FLAG.twoOctetAs }));
    expect(asPath(a, P)).toBe(expected);
  });

  test('AS4_PATH beside a 4-octet path is ignored', () => {
    const { router, asPath } = withPeer();
    router.send(announce(a, P, { path: [64501, 64502], more: as4Path(65546) }));
    expect(asPath(a, P)).toBe('64501 64502');
  });

  test('of a peer without 4-octet numbers may be 2-octet, though the flag is not set', () => {
    const received = open({ asn: a.asn, id: a['router-id'], capabilities: [tlv8(1, '00010001')] });
    const { router, asPath } = withPeer(a, { received });
    router.send(monitoring(a, announcing(a, [P], { flags: FLAG.twoOctetAs })), announce(a, Q));
    expect([asPath(a, P), asPath(a, Q)]).toEqual(['64501', '64501']);
  });

  test("loses the router's own AS in front, which FRR adds, and nowhere else", () => {
    const { router, asPath } = withPeer();
    router.send(announce(a, P, { path: [ROUTER.asn, 64501, ROUTER.asn, 64502] }));
    expect(asPath(a, P)).toBe(`64501 ${ROUTER.asn} 64502`);
  });
});

describe('whether the next hop is the peer', () => {
  const v6 = peer(1, { address: '2001:db8::1', 'local-address': '2001:db8::2' });
  const unnumbered = peer(1, { address: 'fe80::1', 'local-address': 'fe80::2' });
  const MAPPED = '::ffff:c612:1';
  const [OWN, SERVED] = [[64501, 64510], [64510]];

  test.each([
    ['a third party', a, P, '198.18.0.9', OWN, false, '198.18.0.9'],
    ['the peer, mapped', a, P6, MAPPED, SERVED, true, a.address],
    ['a third party, mapped', a, P6, '::ffff:c612:9', OWN, false, '198.18.0.9'],
    ['global and link-local', v6, P6, [v6.address, 'fe80::9'], SERVED, true, v6.address],
    ['an IPv6 third party', v6, P6, ['2001:db8::9', 'fe80::9'], OWN, false, '2001:db8::9'],
    ['IPv6 for an IPv4 route', v6, P, v6.address, SERVED, true, v6.address],
    [
      'a link-local session',
      unnumbered,
      P,
      ['2001:db8::7', 'fe80::1'],
      SERVED,
      true,
      '2001:db8::7',
    ],
    ['link-local alone', unnumbered, P6, ['::', 'fe80::1'], SERVED, true, 'fe80::1'],
    ['another link-local one', unnumbered, P6, 'fe80::9', OWN, false, 'fe80::9'],
    ["IPv6 over IPv4, from the peer's AS", a, P6, '2001:db8::1', OWN, true, '2001:db8::1'],
    ['IPv6 over IPv4, by a route server', a, P6, '2001:db8::9', SERVED, false, '2001:db8::9'],
    ["IPv4 over IPv6, from the peer's AS", v6, P, '198.18.0.1', OWN, true, '198.18.0.1'],
  ])('%s', (_, who, prefix, nextHop, asns, nextHopIsPeer, shown) => {
    const { router, path } = withPeer(who);
    router.send(announce(who, prefix, { nextHop, path: asns }));
    expect(path(who, prefix)).toMatchObject({ nextHop: shown, nextHopIsPeer });
  });

  test.each([
    [OWN, true],
    [SERVED, false],
  ])('none, as FRR reports IPv4 over IPv6, with the path %j', (asns, nextHopIsPeer) => {
    const { router, path } = withPeer(v6);
    const attributes = hex(ORIGIN, attribute(0x40, 2, segments(asns)));
    router.send(monitoring(v6, bgpUpdate({ attributes, announced: nlri(P) })));
    expect(path(v6, P)).toMatchObject({ nextHop: v6.address, nextHopIsPeer });
  });
});

describe('ADD-PATH', () => {
  test.each([P, P6, '10.1.2.0/24', '0.0.0.0/0'])(
    'the peer as next hop wins, then the shortest path, for %s',
    (prefix) => {
      const { router, asPath } = withPeer(a, { addPath: true });
      const nextHop = prefix === P6 ? '::ffff:c612:9' : '198.18.0.9';
      router.send(
        announce(a, `${prefix}#1`, { path: [64501, 64502, 64503] }),
        announce(a, `${prefix}#2`, { path: [64509], nextHop }),
        announce(a, `${prefix}#3`, { path: [64501, 64502] }),
      );
      const after = (id) => router.send(withdraw(a, `${prefix}#${id}`)) && asPath(a, prefix);
      const expected = ['64501 64502', '64501 64502 64503', '64509', undefined];
      expect([4, 3, 1, 2].map(after)).toEqual(expected);
    },
  );

  test('identifiers may be left out, as FRR does, even where the bytes would allow one', () => {
    const { router, routesOf, asPath } = withPeer(a, { addPath: true });
    const prefixes = ['198.51.100.0/25', '2001:d00::/32', P, '0.0.0.0/0'];
    router.send(announce(a, `${P}#1`), ...prefixes.map((prefix) => announce(a, prefix)));
    expect(prefixes.map((prefix) => asPath(a, prefix))).toEqual(prefixes.map(() => '64501'));
    expect(routesOf(a).size).toBe(4);
  });

  test('a peer that has used a large identifier is expected to again', () => {
    const { router, asPath } = withPeer(a, { addPath: true });
    router.send(announce(a, `${Q}#${0xc0000201}`), announce(a, `${P}#${0x18000201}`));
    expect([asPath(a, P), asPath(a, '0.2.1.0/24')]).toEqual(['64501', undefined]);
  });

  test('a withdrawal ends the route whether or not both have an identifier', () => {
    const { router, routesOf } = withPeer(a, { addPath: true });
    router.send(announce(a, [`${P}#1`, `${P}#2`]), announce(a, Q));
    router.send(withdraw(a, P), withdraw(a, `${Q}#7`));
    expect(routesOf(a).size).toBe(0);
  });

  test('no more than 64 paths to a prefix are kept', () => {
    const { router, routesOf } = withPeer(a, { addPath: true });
    router.send(
      announce(
        a,
        Array.from({ length: 9000 }, (_, id) => `${P}#${id}`),
      ),
    );
    expect(routesOf(a).size).toBe(64);
  });
});

describe('an UPDATE that cannot be read', () => {
  test.each([
    ['ORIGIN is missing', [AS_PATH, NEXT_HOP]],
    ['ORIGIN is missing or malformed', ['400101 03', AS_PATH, NEXT_HOP]],
    ['AS_PATH is missing', [ORIGIN, NEXT_HOP]],
    ['AS_PATH is malformed', [ORIGIN, '400204 0201 fbf5', NEXT_HOP]],
    ['too long', [ORIGIN, attribute(0x50, 2, segments(Array(1100).fill(64501))), NEXT_HOP]],
    ['NEXT_HOP is missing', [ORIGIN, AS_PATH]],
  ])('withdraws its own routes if %s', (fault, attributes) => {
    const { router, asPath, seen, station } = withPeer();
    const update = bgpUpdate({ attributes: hex(...attributes), announced: nlri(P) });
    router.send(announce(a, [P, Q]), monitoring(a, update));
    expect([asPath(a, P), asPath(a, Q)]).toEqual([undefined, '64501']);
    expect(seen.faults).toEqual([expect.stringMatching(new RegExp(`${a.address}.*${fault}`))]);
    expect(station.routes.stats.unreadable).toBe(1);
  });

  const unreach = attribute(0x80, 15, '0002 01', nlri(P6));
  test.each([
    ['a prefix too long', bgpUpdate({ withdrawn: '21 c633640000' })],
    ['a prefix cut short', bgpUpdate({ withdrawn: '18 c633' })],
    ['an identifier that was not negotiated', bgpUpdate({ withdrawn: nlri('10.1.2.0/24#1') })],
    ['an attribute past the end', bgpUpdate({ attributes: '400109 00' })],
    ['MP_UNREACH_NLRI twice', bgpUpdate({ attributes: unreach + unreach })],
    ['a next hop past the end', bgpUpdate({ attributes: attribute(0x80, 14, '0002 01 10 00') })],
    ['a message cut short', bgpUpdate({ withdrawn: nlri(P) }).slice(0, -2)],
    ['another message', KEEPALIVE],
    ['no message', ''],
  ])("with %s ends all of the peer's routes until the next dump", (_, update) => {
    const b = peer(2);
    const { router, connect, routesOf, states, station } = withPeer();
    router.send(unicastPeerUp(b), announce(b, P), announce(a, [P, P6]), monitoring(a, update));
    router.send(announce(a, Q), endOfRib(a));
    expect([routesOf(a).size, routesOf(b).size, states(a)]).toEqual([0, 1, 'unknown unknown']);
    expect(station.routes.problems[0]).toMatch(/IPv4 routes of 198.18.0.1 .* could not be read/);
    expect(station.routes.stats).toMatchObject({ routes: 1, unreadable: 1 });

    router.emit('end');
    connect(unicastPeerUp(a), announce(a, Q), endOfRib(a));
    expect([routesOf(a).size, states(a)]).toEqual([1, 'complete complete']);
    expect(station.routes.problems).toEqual([]);
  });
});

test("another router's routes are not kept, even from a peer at the same address", () => {
  const { router, open: dial, station } = withPeer();
  const sent = open({ asn: ROUTER.asn, id: '192.0.2.99' });
  router.send(announce(a, P));
  dial('127.0.0.2').send(peerUp(a, { sent }), announce(a, Q), withdraw(a, P));
  const [ours, theirs] = station.sessions.at(a.address).map((each) => station.routes.of(each));
  expect([ours.size, theirs.size]).toEqual([1, 0]);
  expect(ours.exact(key(P))).toBeDefined();
});

test('peers at one link-local address each have their own routes', () => {
  const [x, y] = [1, 2].map((n) => peer(n, { address: 'fe80::1', 'local-address': 'fe80::2' }));
  const { connect, station } = rig();
  connect(unicastPeerUp(x), unicastPeerUp(y), announce(x, [P, Q]), announce(y, P6));
  expect(station.sessions.at('fe80::1').map((each) => station.routes.of(each).size)).toEqual([
    2, 1,
  ]);
});
