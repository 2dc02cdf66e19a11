/** Operators type what their routers print. */
import { describe, expect, test } from 'vitest';
import { errorsOf, read, ROUTER_LINE } from './reading.js';

const inPeer = (keys) => {
  const all = {
    address: '10.0.0.1',
    'local-address': '10.0.0.2',
    asn: 1,
    'router-id': '10.0.0.1',
    ...keys,
  };
  return `${ROUTER_LINE}peers:\n  -\n${Object.entries(all)
    .map(([key, text]) => `    ${key}: ${text}\n`)
    .join('')}`;
};
const peerKey = (key, pick, more) => [
  (text) => inPeer({ ...more, [key]: text }),
  ({ peers }) => pick(peers[0]),
];
const linkKey = (key, field = key) => [
  (text) => inPeer({ link: `\n      ${key}: ${text}` }),
  ({ peers }) => peers[0].link[field],
];
const sectionKey = (section, key, pick) => [
  (text) => `${ROUTER_LINE}${section}:\n  ${key}: ${text}`,
  (config) => pick(config[section]),
];
const consumerKey = (write, pick) => [
  (text) => `${ROUTER_LINE}consumers:\n  - address: 127.0.0.1\n    ${write(text)}`,
  ({ consumers }) => pick(consumers[0]),
];

/** Where a kind of value is written, and where it is found again. */
const PLACES = {
  asn: peerKey('asn', ({ asn }) => asn),
  ipv4: peerKey('address', ({ address }) => address),
  ipv6: peerKey('address', ({ address }) => address, { 'local-address': '2001:db8::ffff' }),
  'router-id': peerKey('router-id', ({ routerId }) => routerId),
  label: peerKey('label', ({ pin }) => pin.label),
  weight: peerKey('weight', ({ weight }) => weight),
  flag: peerKey('advertise', ({ advertise }) => advertise),
  name: peerKey('name', ({ name }) => name),
  bandwidth: linkKey('bandwidth'),
  delay: linkKey('delay'),
  'link name': linkKey('name', 'linkName'),
  duration: sectionKey('labels', 'reuse-after', ({ reuseAfterMs }) => reuseAfterMs),
  range: sectionKey('labels', 'range', ({ range }) => [range.first, range.last]),
  listen: sectionKey('speaker', 'listen', ({ listen }) =>
    listen.map(({ address, port }) => `${address} ${port}`).join(),
  ),
  'hold-time': consumerKey(
    (text) => `hold-time: ${text}`,
    ({ holdTime }) => holdTime,
  ),
  'next-hop': consumerKey(
    (text) => `next-hop: ${text}`,
    ({ nextHop }) => nextHop,
  ),
  prefix: consumerKey(
    (text) => `export: {peers: ["${text}"]}`,
    (consumer) => Object.values(consumer.export.peers[0]).join('/'),
  ),
  sids: consumerKey(
    (text) => `export: {sids: ${text}}`,
    (consumer) => consumer.export.sids,
  ),
};

const rows = (table) =>
  table.flatMap(([place, texts, outcome]) => texts.map((text) => [place, text, outcome]));

test.each(
  rows([
    ['asn', ['64500', 'AS64500', 'as64500', 'AS 64500', '"64500"', "' 64500 '", '0.64500'], 64500],
    ['asn', ['1.10', 'AS1.10', '"1.10"', '!!str 1.10'], 65546],
    ['asn', ['1.1'], 65537],
    ['asn', ['4294967295', '65535.65535'], 2 ** 32 - 1],
    [
      'ipv6',
      ['2001:DB8::A', '2001:0db8:0000:0000:0000:0000:0000:000a', '"2001:db8:0::0:a"'],
      '2001:db8::a',
    ],
    ['ipv6', ['2001:1:2:3:4:5:6:7'], '2001:1:2:3:4:5:6:7'],
    ['next-hop', ['localhost'], '127.0.0.1'],
    ['router-id', ['0.0.0.1'], '0.0.0.1'],
    ['label', ['16', '"16"', '0x10'], 16],
    ['label', ['1048575'], 1048575],
    ['weight', ['255'], 255],
    ['flag', ['true', 'Yes', 'on', '"TRUE"'], true],
    ['flag', ['false', 'no', 'Off'], false],
    ['name', ['007'], '007'],
    ['name', ['no'], 'no'],
    ['name', ['Zu\u0308rich', 'Z\u00fcrich'], 'Z\u00fcrich'],
    ['duration', ['90', '90s', '"90"', '90 sec', '1.5m', '1m30s', '90000ms'], 90_000],
    ['duration', ['2m', '2min'], 120_000],
    ['duration', ['1d', '24h'], 86_400_000],
    ['duration', ['0', '0s'], 0],
    ['hold-time', ['3', '3s'], 3],
    ['hold-time', ['65535'], 65535],
    ['bandwidth', ['2.5G', '2500M', '2.5 Gbps', '2500000kbit/s', '2500000000'], 2.5e9],
    ['delay', ['1500us', '1500µs', '1.5ms', '0.0015 s'], 1500],
    ['delay', ['16777215us'], 0xffffff],
    ['range', ['16-99', '16 - 99', '16..99', '16 99', '16–99'], [16, 99]],
    [
      'listen',
      ['127.0.0.1', '127.0.0.1:179', '[127.0.0.1:179]', 'localhost', 'LocalHost:179'],
      '127.0.0.1 179',
    ],
    ['listen', ['"[0::1]:1179"'], '::1 1179'],
    ['prefix', ['2001:DB8:0::/32'], '2001:db8::/32'],
    ['prefix', ['0.0.0.0/0'], '0.0.0.0/0'],
    ['sids', ['Peer-Node', '[peer-node]'], ['peer-node']],
  ]),
)('%s: %s is read', (place, text, value) => {
  const [write, pick] = PLACES[place];
  expect(pick(read(write(text)))).toEqual(value);
});

test.each(
  rows([
    ['asn', ['0', 'AS0', '0.0'], /AS 0 is reserved/],
    ['asn', ['23456', '0.23456'], /stands in for a 4-octet AS/],
    ['asn', ['4294967296', '1.65536'], /not a whole number from 0 to/],
    ['asn', ['064500', '1.010'], /octal or decimal/],
    ['asn', ['-1', '6e4', '64,500', '1.2.3', '""'], /write 64500, AS64500 or 1.10/],
    ['ipv4', ['010.0.0.1', '10.0.0.01'], /octal or decimal/],
    ['ipv4', ['10.1', '10.0.0.256', '167772161', 'peer.example'], /not an IPv4 or IPv6 address/],
    ['ipv4', ['10.0.0.1/31'], /write the address alone/],
    [
      'ipv4',
      ['0.0.0.0', '224.0.0.5', '255.255.255.255', 'ff02::1', '"::"'],
      /not the address of one host/,
    ],
    ['ipv4', ['::ffff:10.0.0.1', '::FFFF:a00:1'], /write 10.0.0.1$/],
    ['ipv6', ['fe80::1%eth0'], /has a zone/],
    ['ipv6', ['2001:db8::'], /quote a value that ends in ":"/],
    ['next-hop', ['fe80::1'], /cannot use a link-local/],
    ['router-id', ['0.0.0.0'], /cannot be 0.0.0.0/],
    ['router-id', ['2001:db8::1', '1'], /write it as an IPv4 address/],
    ['label', ['15', '1048576', '16.0', '1e3', '1_000'], /from 16 to 1048575/],
    ['label', ['020'], /drop the leading zero/],
    ['label', ['', '~'], /has no value/],
    ['label', ['[16]'], /expected a single value, not a list/],
    ['weight', ['256', '-1'], /from 0 to 255/],
    ['flag', ['1', 'maybe'], /neither true nor false/],
    ['name', ['10.0.0.9', 'fe80::1'], /taken for an address/],
    ['name', ['""'], /1 to 255 characters/],
    ['name', ['a\u200db'], /invisible character U\+200D/],
    ['name', ['"a\\e[2J"'], /invisible character U\+001B/],
    ['name', ['"\\ud800"'], /invisible character U\+D800/],
    ['link name', ['Zürich'], /printable ASCII/],
    ['duration', ['1M', '1m30', '-5s', '1,5h', '01:30', 'soon'], /not a duration/],
    ['duration', ['3651d'], /not between 0s and 3650d/],
    ['hold-time', ['1', '2s', '3.5', '65536'], /0, or 3 to 65535 whole seconds/],
    ['bandwidth', ['100GB', '1,5G', 'fast'], /bits a second/],
    ['delay', ['500'], /with its unit/],
    ['delay', ['16777216us'], /over the most/],
    ['range', ['99-16'], /write 16-99/],
    ['range', ['15-99', '16-1048576'], /from 16 to 1048575/],
    ['range', ['100000'], /not a range/],
    ['listen', ['::1:1179'], /in brackets and quotes/],
    ['listen', ['1179', 'eped.example:1179'], /not an address and port/],
    ['listen', ['eped.example:1179', 'eped'], /never depends on DNS/],
    ['ipv4', ['peer.example'], /never depends on DNS/],
    ['listen', ['127.0.0.01:1179'], /octal or decimal/],
    ['listen', ['127.0.0.1:65536'], /from 0 to 65535/],
    ['prefix', ['10.0.0.1/8'], /write 10.0.0.0\/8 or 10.0.0.1/],
    ['prefix', ['10.0.0.0/33'], /from 0 to 32/],
    ['sids', ['[node]'], /not one of: peer-node, peer-adj, peer-set/],
  ]),
)('%s: %s is refused', (place, text, message) => {
  expect(errorsOf(PLACES[place][0](text))).toEqual([expect.stringMatching(message)]);
});

test.each(['name', 'link name'])('a %s ends at 255 characters', (place) => {
  const [write, pick] = PLACES[place];
  expect(pick(read(write('x'.repeat(255))))).toHaveLength(255);
  expect(errorsOf(write('x'.repeat(256)))).toEqual([expect.stringContaining('1 to 255')]);
});

describe('YAML', () => {
  test('own keys win over merged ones, and an earlier merge over a later', () => {
    const { peers } = read(`${ROUTER_LINE}peers:
  - &a {address: 10.0.0.1, local-address: &here 10.0.0.9, asn: 1.10, router-id: 10.0.0.1, weight: 1}
  - &b {address: 10.0.0.2, local-address: *here, asn: 2, router-id: 10.0.0.2, advertise: no}
  - {address: 10.0.0.3, <<: [*a, *b], weight: 3}`);
    expect(peers[2]).toMatchObject({
      address: '10.0.0.3',
      localAddress: '10.0.0.9',
      asn: 65546,
      weight: 3,
      advertise: false,
    });
  });

  test('a list or section left as null is empty', () => {
    expect(
      read(`${ROUTER_LINE}speaker:\nlabels: ~\npeers:\npeer-sets: null\nconsumers:\n`),
    ).toMatchObject({
      speaker: { listen: [] },
      labels: { reuseAfterMs: 3_600_000 },
      peers: [],
      peerSets: [],
      consumers: [],
    });
    expect(read(inPeer({ sets: '', adjacencies: '', link: '' })).peers).toMatchObject([
      { sets: [], adjacencies: [] },
    ]);
  });

  test.each([
    ['document markers', `---\n${ROUTER_LINE}...\n`],
    ['a last "---"', `${ROUTER_LINE}---\n# nothing more\n`],
    ['a YAML 1.1 directive', '%YAML 1.1\n---\nrouter: {<<: {asn: 64496}, router-id: 192.0.2.3}'],
    ['JSON', '{\n\t"router": {"asn": 64496, "router-id": "192.0.2.3"}\n}'],
  ])('a file with %s is read', (_, text) => {
    expect(read(text).router).toMatchObject({ asn: 64496, routerId: '192.0.2.3' });
  });
});
