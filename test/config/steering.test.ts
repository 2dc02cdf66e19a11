import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { LIMITS } from '../../src/config/limits.js';
import { loadConfig } from '../../src/config/load.js';
import { peer, ROUTER, Site } from '../support/eped.js';
import { errorsOf, read, warningsOf } from './reading.js';

const [V4, V6] = ['ipv4-labeled-unicast', 'ipv6-labeled-unicast'];
const links = [
  { 'link-id': 1, name: 'east', address: peer(2).address },
  { 'link-id': 2, address: '10.2.0.1' },
];
const BASE = {
  router: ROUTER,
  peers: [peer(1, { name: 'transit', sets: ['ix'] }), peer(2, { name: 'two', adjacencies: links })],
  'peer-sets': [{ name: 'ix' }],
  consumers: [
    { name: 'controller', address: '127.0.0.1' },
    { name: 'a', address: '127.0.0.2', families: [V4, V6] },
    { name: 'b', address: '127.0.0.3', families: [V4] },
  ],
  bmp: { listen: '127.0.0.1', routes: 'post-policy' },
};
const rules = (...entries) => ({
  ...BASE,
  steering: entries.map((more, i) => ({
    name: `r${i}`,
    prefixes: ['198.51.100.0/24'],
    via: ['transit'],
    ...more,
  })),
});
const consumer = (more) => ({ consumers: [{ address: '127.0.0.2', families: [V4], ...more }] });
const labeled = (section) => ({ 'labeled-unicast': section });
const discover = (...discover) => ({ bmp: { ...BASE.bmp, discover } });
const NO_EXPORT = 0xffffff01;

test('a rule has its defaults', () => {
  expect(read(rules({}))).toMatchObject({
    labeledUnicast: { nextHops: ['192.0.2.3'], localPreference: 100, communities: [NO_EXPORT] },
    bmp: { routes: 'post-policy', maxRoutes: 10_000_000 },
    consumers: [{ families: ['bgp-ls'] }, { families: [V4, V6] }, { families: [V4] }],
    steering: [
      {
        name: 'r0',
        prefixes: [{ address: '198.51.100.0', length: 24 }],
        consumers: [1, 2],
        require: 'exact',
        localPreference: 200,
        communities: [NO_EXPORT],
      },
    ],
  });
});

test('every key of a rule reaches the configuration, with no repeats', () => {
  const rule = {
    prefixes: ['2001:DB8::/32', '10.0.0.0/8', '2001:db8:0::/32'],
    consumers: ['127.0.0.2', 'a'],
    require: 'covering',
    'local-preference': 7,
    communities: ['64496:100', 'NO_EXPORT', '4200000000:1:2', '4200000000:1:2'],
  };
  const section = { 'next-hop': ['2001:db8::c', '192.0.2.9'], 'local-preference': 5 };
  const { steering, labeledUnicast } = read({ ...rules(rule), ...labeled(section) });
  expect(labeledUnicast).toMatchObject({ nextHops: section['next-hop'], localPreference: 5 });
  expect(steering).toMatchObject([
    {
      prefixes: [{ address: '2001:db8::' }, { address: '10.0.0.0' }],
      consumers: [1],
      require: 'covering',
      localPreference: 7,
      communities: [NO_EXPORT, 0xfbf00064, [4200000000, 1, 2]],
    },
  ]);
});

test('families come in one order, however they are spelt', () => {
  const families = ['IPv6-labelled-unicast', V6, 'bgp-ls'];
  expect(read(consumer({ families })).consumers[0].families).toEqual(['bgp-ls', V6]);
});

const adjacency = (linkId) => ({ kind: 'peer-adj', address: peer(2).address, asn: 64502, linkId });

test.each([
  [['two', 'peer two', peer(2).address], { kind: 'peer-node', address: peer(2).address }],
  [['east', 'two link east', 'two link 1', `${peer(2).address} link 1`], adjacency(1)],
  [['10.2.0.1', 'two link 2'], adjacency(2)],
  [['ix', 'set ix'], { kind: 'peer-set', set: 'ix' }],
  [['10.9.0.1'], { kind: 'peer-node', address: '10.9.0.1' }],
])('via %j', (texts, meaning) => {
  for (const text of texts) {
    const { steering } = read({ ...rules({ via: text }), ...discover({ match: {} }) });
    expect(steering[0].via).toEqual([{ text, ...meaning }]);
  }
});

const linkLocal = (n) => peer(n, { address: 'fe80::1', 'local-address': undefined, 'link-id': n });
const stranger = rules({ via: '10.9.0.1' });

test.each([
  [
    'via[0]: there is no peer, adjacency or set "trnsit"; did you mean "transit"?',
    rules({ via: 'trnsit' }),
  ],
  ['via[0]: there is no peer, adjacency or set "10.9.0.1"; list it', stranger],
  ['"10.9.0.1"; list it', { ...stranger, ...discover({ match: { prefixes: '10.8.0.0/16' } }) }],
  ['"10.9.0.1"; list it', { ...stranger, ...discover({ match: {}, ignore: true }, { match: {} }) }],
  [
    'via[0]: "transit" could mean 2 things; write "set transit" or "peer transit"',
    { ...rules({}), 'peer-sets': [{ name: 'ix' }, { name: 'transit' }] },
  ],
  [
    'write "two link 1" or "three link 1"',
    {
      ...rules({ via: 'east' }),
      peers: [...BASE.peers, peer(3, { name: 'three', adjacencies: [links[0]] })],
    },
  ],
  ['give the peer a name', { ...rules({ via: 'fe80::1' }), peers: [linkLocal(1), linkLocal(2)] }],
  ['via[1]: "peer transit" is listed twice', rules({ via: ['transit', 'peer transit'] })],
  ['via: name at least one', rules({ via: [] })],
  ['via: this key is required', rules({ via: undefined })],
  ['prefixes: a rule needs prefixes or prefixes-file', rules({ prefixes: undefined })],
  [
    'prefixes[0]: "10.0.0.1/8" has host bits set; write 10.0.0.0/8',
    rules({ prefixes: '10.0.0.1/8' }),
  ],
  ['steering[1].name: the name "r0" is already used', rules({}, { name: 'r0', prefixes: '::/0' })],
  ['already steers 198.51.100.0/24 for b', rules({ consumers: 'b' }, {})],
  ['the rule "r0" (line', rules({ consumers: 'a' }, { consumers: 'b' }, { consumers: 'a' })],
  [
    'consumers[0]: there is no consumer "controler"; did you mean',
    rules({ consumers: 'controler' }),
  ],
  ['consumers[0]: "controller" takes no labeled routes', rules({ consumers: 'controller' })],
  ['consumers: an empty list sends this rule to no one', rules({ consumers: [] })],
  [`no consumer can receive this rule; add ${V6}`, rules({ consumers: 'b', prefixes: '::/0' })],
  [`no consumer can receive this rule; add ${V4}`, { ...rules({}), consumers: [] }],
  ['export leaves out all of via', { ...rules({}), ...consumer({ export: { sids: 'peer-adj' } }) }],
  ['export leaves out', { ...rules({}), ...consumer({ export: { 'exclude-peers': 'transit' } }) }],
  ['require: to know what each peer announces', { ...rules({}), bmp: undefined }],
  ['needs bmp.routes', { ...rules({ require: 'covering' }), bmp: { ...BASE.bmp, routes: 'off' } }],
  ['communities[0]: "blackhole" is not a community', rules({ communities: 'blackhole' })],
  ['write a large one, such as 65536:0:1', rules({ communities: '65536:1' })],
  ['limit of 64 entries', rules({ communities: Array(LIMITS.communities + 1).fill('1:1') })],
  ['192.0.2.3 is the egress router itself', consumer({ address: '192.0.2.3' })],
  ['is the egress router itself', { ...consumer({}), ...labeled({ 'next-hop': '127.0.0.2' }) }],
  ['is the egress router itself', { ...BASE, ...consumer({ address: peer(1)['local-address'] }) }],
  ["needs an IPv4 next hop; make this consumer's", consumer({ 'next-hop': '2001:db8::c' })],
  ['needs an IPv4 next hop; add', { ...consumer({}), ...labeled({ 'next-hop': '2001:db8::c' }) }],
  [
    'labeled routes need a next hop',
    { ...consumer({}), router: { asn: 1, 'router-id': '0.0.0.1' } },
  ],
  ['is already the IPv4 next hop', labeled({ 'next-hop': ['192.0.2.8', '192.0.2.9'] })],
  ['families: name at least one', consumer({ families: [] })],
  // Each of these has one error, and none that follows from it.
  ['bmp.routes: "post" is not one of', { ...rules({}), bmp: { ...BASE.bmp, routes: 'post' } }],
  ['families[0]: "ipv4" is not one of', { ...rules({}), ...consumer({ families: 'ipv4' }) }],
  ['did you mean "prefixes-file"', rules({ prefixes: undefined, 'prefix-file': 'a' })],
  ['peers[0].name', { ...rules({}), peers: [peer(1, { name: ['transit'] })] }],
])('refused: %s', (message, config) => {
  expect(errorsOf(config)).toEqual([expect.stringContaining(message)]);
});

const open = labeled({ communities: [] });

test.each([
  ['can invent a more-specific', { ...rules({ require: 'covering' }), ...open }],
  ['can invent a more-specific', { ...rules({ require: 'session' }), ...open }],
  ["this rule's IPv6 prefixes", rules({ consumers: 'b', prefixes: ['10.0.0.0/8', '::/0'] })],
  ['this rule has no prefixes', rules({ prefixes: [] })],
  ['never chosen', { ...rules({ via: 'ix' }), 'peer-sets': [{ name: 'ix', advertise: false }] }],
])('warned of: %s', (message, config) => {
  expect(warningsOf(config)).toEqual([expect.stringContaining(message)]);
});

test.each([
  ['one prefix for different consumers', rules({ consumers: 'a' }, { consumers: 'b' })],
  ['an exact rule without no-export', { ...rules({}), ...open }],
  [
    "a rule's own no-export",
    { ...rules({ require: 'covering', communities: 'no-export' }), ...open },
  ],
  ['require: session without BMP', { ...rules({ require: 'session' }), bmp: undefined }],
  ['IPv6 routes with an IPv4 next hop', consumer({ families: V6 })],
  ['BGP-LS for the router itself', consumer({ address: '192.0.2.3', families: 'bgp-ls' })],
])('%s passes without a word', (_, config) => {
  expect(warningsOf(config)).toEqual([]);
});

describe('prefixes-file', () => {
  const fromFile = { prefixes: undefined, 'prefixes-file': 'video.txt' };
  function load(content, config = rules(fromFile)) {
    const site = new Site(config);
    if (content !== undefined) writeFileSync(join(site.dir, 'video.txt'), content);
    return loadConfig(site.file);
  }
  const TEXT = '# Zürich\n198.51.100.0/24  # one\n\n\t2001:DB8:ABCD::/48\n203.0.113.7';

  test.each([
    ['as it is', TEXT],
    ['with a byte order mark and CRLF', `\ufeff${TEXT.replaceAll('\n', '\r\n')}`],
    ['with CR', TEXT.replaceAll('\n', '\r')],
    ['in UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
    ['in Latin-1', Buffer.from(TEXT, 'latin1')],
    ['joined to itself', `\ufeff${TEXT}\n\ufeff${TEXT}`],
    ['from a spreadsheet', '"198.51.100.0/24",,\n2001:db8:abcd::/48;\n,,\n203.0.113.7\u00a0\n'],
  ])('is read %s', async (_, content) => {
    expect((await load(content)).steering[0].prefixes).toEqual([
      { address: '198.51.100.0', length: 24 },
      { address: '2001:db8:abcd::', length: 48 },
      { address: '203.0.113.7', length: 32 },
    ]);
  });

  test('each bad line is named, in its own file', async () => {
    const { message } = await load('10.0.0.0/8\r\n\r\n  10.0.0.1/8\r\n10.1.0.0/16 le 24\r\n').catch(
      (error) => error,
    );
    expect(message.split('\n')).toEqual([
      expect.stringMatching(/^\/.*\/video.txt:3:3: steering\[0\].prefixes-file: .* host bits/),
      expect.stringMatching(/\/video.txt:4:1: .* put one on each line/),
    ]);
  });

  test('a clash names both places', async () => {
    await expect(load('\n198.51.100.0/24', rules(fromFile, {}))).rejects.toThrow(
      /eped.yaml:\d+:\d+: steering\[1\].prefixes\[0\]: the rule "r0" \(.*video.txt, line 2\)/,
    );
  });

  test('one that is missing is refused, and an empty one is warned of', async () => {
    await expect(load(undefined)).rejects.toThrow(/prefixes-file: cannot read .* no such file/);
    expect((await load('')).warnings).toMatchObject([{ message: 'this rule has no prefixes' }]);
  });

  test.each([
    ['steeredPrefixes', 3, 'limit of 1,000,000 prefixes'],
    ['prefixFileBytes', Buffer.byteLength(TEXT), 'limit of 64 MiB'],
  ])('%s is a limit on all rules together', async (limit, one, message) => {
    const config = rules({ ...fromFile, consumers: 'a' }, { ...fromFile, consumers: 'b' });
    const spy = vi.spyOn(LIMITS, limit, 'get').mockReturnValue(2 * one);
    try {
      await load(TEXT, config);
      spy.mockReturnValue(2 * one - 1);
      await expect(load(TEXT, config)).rejects.toThrow(message);
    } finally {
      spy.mockRestore();
    }
  });
});
