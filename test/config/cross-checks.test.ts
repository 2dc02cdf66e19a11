import { expect, test } from 'vitest';
import { listening, peer, ROUTER } from '../support/eped.js';
import { errorsOf, warningsOf } from './reading.js';

const peers = (...entries) => ({ peers: entries.map((more, i) => peer(i + 1, more)) });
const consumers = (...entries) => ({
  consumers: entries.map((more) => ({ address: '127.0.0.1', ...more })),
});
const sets = (...entries) => ({ 'peer-sets': entries.map((more) => ({ name: 'a', ...more })) });
const links = (...entries) => ({ adjacencies: entries.map((more) => ({ 'link-id': 1, ...more })) });
const linkLocal = (id) => ({
  address: 'fe80::1',
  'local-address': undefined,
  asn: 1,
  'link-id': id,
});
const srgb = { labels: { srgb: '16000-16099' } };
const confederation = { router: { ...ROUTER, 'member-asn': 65001 } };
const sameRouter = { asn: 1, 'router-id': '10.0.0.1' };

test.each([
  [
    'peers[1].address: 2001:db8::1 is already used by peers[0]',
    peers(
      ...['2001:db8::1', '2001:DB8:0::1'].map((address) => ({
        address,
        'local-address': '2001:db8::2',
      })),
    ),
  ],
  ['peers[1].address: fe80::1 is already used', peers(linkLocal(1), linkLocal(1))],
  ['peers[1].name: the name "a" is already used', peers({ name: 'a' }, { name: 'a' })],
  [
    'peers[0].adjacencies[0].label: label 16 is already used',
    peers({ label: 16, ...links({ label: 16 }) }),
  ],
  [
    'peer-sets[0].label: label 16 is already used',
    { ...peers({ label: 16 }), ...sets({ label: 16 }) },
  ],
  [
    'peers[1].index: label 16005 is already used',
    { ...srgb, ...peers({ label: 16005 }, { index: 5 }) },
  ],
  ['peers[0].index: give either label or index', { ...srgb, ...peers({ label: 16, index: 5 }) }],
  ["peers[0].index: an index needs the router's SRGB", peers({ index: 5 })],
  ['peers[0].index: the last index of labels.srgb is 99', { ...srgb, ...peers({ index: 100 }) }],
  ['peers[0].local-address: 2001:db8::1 is not IPv4', peers({ 'local-address': '2001:db8::1' })],
  [
    'adjacencies[0].local-address: 10.0.0.1 is not IPv6',
    peers(links({ address: '2001:db8::1', 'local-address': '10.0.0.1' })),
  ],
  ['peers[0].local-address: both ends', peers({ 'local-address': peer(1).address })],
  ['peers[0].link-id: only a link-local session', peers({ 'link-id': 1 })],
  ["peers[0].router-id: this is the router's own ID", peers(ROUTER)],
  ['adjacencies[1].link-id: link-id 1 is already used', peers(links({}, { 'remote-link-id': 2 }))],
  [
    'adjacencies[1].name: the name "a" is already used',
    peers(links({ name: 'a' }, { name: 'a', 'link-id': 2 })),
  ],
  [
    'peers[1].adjacencies[0].link-id: this would be the same route',
    peers({ ...sameRouter, ...links({}) }, { ...sameRouter, ...links({}) }),
  ],
  [
    'peers[0].adjacencies[0].link-id: this would be the same route',
    peers({ ...linkLocal(1), ...links({}) }),
  ],
  ['peers[0].sets[0]: there is no set "a"; add it to peer-sets', peers({ sets: ['a'] })],
  [
    'peers[0].sets[1]: "a" is listed twice',
    { ...peers({ sets: ['a', { name: 'a' }] }), ...sets({}) },
  ],
  ['peer-sets[1].name: the name "a" is already used', sets({}, {})],
  [
    'speaker.listen[1]: 127.0.0.1:179 is already used',
    { speaker: { listen: ['127.0.0.1', '127.0.0.1:179'] } },
  ],
  [
    'speaker.send-hold-time: this must be longer than the hold time, 90s',
    { speaker: { 'send-hold-time': 90 }, ...consumers({}) },
  ],
  ['consumers[1].address: 127.0.0.1:179 is already used', consumers({}, {})],
  ['consumers[1].address: 127.0.0.1 is already used', listening(consumers({}, { port: 1 }))],
  [
    'consumers[1].name: the name "a" is already used',
    consumers({ name: 'a' }, { name: 'a', port: 1 }),
  ],
  ['consumers[0].local-address: ::1 is not IPv4', consumers({ 'local-address': '::1' })],
  [
    'consumers[0].passive: a passive consumer needs an IPv6 address',
    listening(consumers({ address: '::1', passive: true })),
  ],
  ['consumers[0].member-asn: this needs a confederation', consumers({ 'member-asn': 65001 })],
  [
    'export.peers[0]: no peer is named "trnsit"; did you mean "transit"?',
    { ...peers({ name: 'transit' }), ...consumers({ export: { peers: ['trnsit'] } }) },
  ],
  [
    'export.exclude-peers[0]: no peer is named "a"',
    consumers({ export: { 'exclude-peers': ['a'] } }),
  ],
])('refused: %s', (message, config) => {
  expect(errorsOf(config)).toEqual([expect.stringContaining(message)]);
});

test('a consumer in another AS needs allow-external', () => {
  expect(errorsOf(consumers({ asn: 1 }))).toEqual([
    expect.stringMatching(/^consumers\[0\].asn: .*allow-external: true \(RFC 9086 section 8\)/),
  ]);
  expect(errorsOf(consumers({ asn: 1, 'allow-external': true }))).toEqual([]);
});

test('an external peer is refused as a consumer, by any of its addresses', () => {
  for (const address of [peer(1).address, '10.9.9.9']) {
    const config = {
      ...peers(links({ address: '10.9.9.9' })),
      ...consumers({ address, asn: 64501, 'allow-external': true }),
    };
    expect(errorsOf(config)).toEqual([expect.stringMatching(/also the external peer .*section 8/)]);
  }
});

test('an internal peer is accepted with a warning', () => {
  const config = { ...peers({ asn: 64496 }), ...consumers({ address: peer(1).address }) };
  expect(warningsOf(config)).toEqual([expect.stringMatching(/only if it forwards traffic/)]);
});

test.each([
  ['consumers: there is no one to advertise to', { consumers: [] }],
  ['labels.srgb: this covers all of labels.range', { labels: { range: '16-20', srgb: '16-20' } }],
  ['peers[0].label: this label is inside the SRGB', { ...srgb, ...peers({ label: 16099 }) }],
  ['peer-sets[0]: this set has no members', sets({})],
  [
    'peers[0].adjacencies[0]: GoBGP before 4.7',
    peers(links({ address: peer(1).address, 'local-address': peer(1)['local-address'] })),
  ],
  [
    'peers[0].sets: GoBGP 3.36 shows only the last',
    { ...peers({ sets: ['a', 'b'] }), ...sets({}, { name: 'b' }) },
  ],
  ['consumers[0].export: an empty list', consumers({ export: { peers: null } })],
  ['consumers[0].export: an empty list', consumers({ export: { dataplanes: [] } })],
  [
    'consumers[0].export.sids: no segment gets through',
    consumers({ export: { sids: ['peer-set'] } }),
  ],
])('warned of: %s', (message, config) => {
  expect(warningsOf({ ...consumers({}), ...config })).toEqual([expect.stringContaining(message)]);
});

test.each([
  ['fe80::1 on two links', peers(linkLocal(1), linkLocal(2))],
  ['two sessions with one router', peers(sameRouter, sameRouter)],
  ["the router's ID in another AS", peers({ 'router-id': ROUTER['router-id'] })],
  ['one link-id under two peers', peers(links({}), links({}))],
  ["an adjacency with only its session's neighbour", peers(links({ address: peer(1).address }))],
  ['the last index', { ...srgb, ...peers({ index: 99 }) }],
  [
    'a peer in another Member-AS',
    { ...confederation, ...peers({ asn: 64496, 'member-asn': 65002 }) },
  ],
  ['a consumer in another Member-AS', { ...confederation, ...consumers({ 'member-asn': 65002 }) }],
  ['two dialled consumers on one host', consumers({}, { port: 1 })],
  ['an IPv4 consumer of a dual-stack listener', listening({ speaker: { listen: ['[::]:0'] } })],
])('%s passes without a word', (_, config) => {
  expect(warningsOf({ ...consumers({}), ...config })).toEqual([]);
});
