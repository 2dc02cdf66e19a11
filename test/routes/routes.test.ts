/** The bytes that a consumer gets, against the figures of RFC 9086, 9085, 8571 and 9552. */
import { expect, test } from 'vitest';
import { hex, ipv4, ipv6, sizeOf, tlv, TYPE, u32, u8 } from '../support/bytes.js';
import { eped, listening, peer, ROUTER, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

const u24 = (n) => u32(n).slice(2);
const ascii = (text) => Buffer.from(text).toString('hex');
const node = (asn, id) => hex(tlv(512, u32(asn)), tlv(516, ipv4(id)));
const [LOCAL, REMOTE] = [node(64496, '192.0.2.3'), node(64500, '10.0.0.4')];
const link = (descriptors, { local = LOCAL, remote = REMOTE, instance = '00'.repeat(8) } = {}) =>
  tlv(2, '07', instance, tlv(256, local), tlv(257, remote), ...descriptors);
const ids = (local, remote = 0) => tlv(258, u32(local), u32(remote));
const label = (type, value, weight = 0) => tlv(type, 'd0', u8(weight), '0000', u24(value));
const index = (type, value, weight = 0) => tlv(type, '10', u8(weight), '0000', u32(value));

const SESSION = [tlv(259, ipv4('10.1.0.0')), tlv(260, ipv4('10.1.0.1'))];
const session = (more) => ({
  address: '10.1.0.1',
  'local-address': '10.1.0.0',
  asn: 64500,
  'router-id': '10.0.0.4',
  label: 1012,
  ...more,
});

const consume = async (config, open) =>
  RawPeer.sync((await startDaemon(listening(config))).port, open);
const routesOf = async (config, open) => Object.fromEntries((await consume(config, open)).table);

test('each session is one Link with both nodes, both addresses and a PeerNode SID', async () => {
  const peers = [
    session({ label: 16 }),
    session({
      address: '2001:db8::1',
      'local-address': '2001:db8::2',
      asn: 'AS1.10',
      label: 1048575,
      weight: 255,
    }),
  ];
  expect(await routesOf({ peers })).toEqual({
    [link(SESSION)]: hex('044d 0007 d0 00 0000 000010'),
    [link([tlv(261, ipv6('2001:db8::2')), tlv(262, ipv6('2001:db8::1'))], {
      remote: node(65546, '10.0.0.4'),
    })]: hex('044d 0007 d0 ff 0000 0fffff'),
  });
});

test('an adjacency has link identifiers, then only the addresses that are configured', async () => {
  const adjacencies = [
    { 'link-id': 1, label: 21, weight: 1 },
    { 'link-id': 2, label: 22, 'remote-link-id': 4294967295, address: '10.2.0.1' },
    { 'link-id': 3, label: 23, 'local-address': '10.3.0.0' },
    { 'link-id': 4, label: 24, address: '2001:db8::1', 'local-address': '2001:db8::2' },
    { 'link-id': 5, label: 25, address: 'fe80::1', 'local-address': 'fe80::2' },
  ];
  expect(await routesOf({ peers: [session({ adjacencies })] })).toEqual({
    [link(SESSION)]: label(1101, 1012),
    [link([ids(1)])]: label(1102, 21, 1),
    // Beside a weighted adjacency, one with no weight is forwarded as 1, and so is advertised as 1.
    [link([ids(2, 4294967295), tlv(260, ipv4('10.2.0.1'))])]: label(1102, 22, 1),
    [link([ids(3), tlv(259, ipv4('10.3.0.0'))])]: label(1102, 23, 1),
    [link([ids(4), tlv(261, ipv6('2001:db8::2')), tlv(262, ipv6('2001:db8::1'))])]: label(
      1102,
      24,
      1,
    ),
    [link([ids(5)])]: label(1102, 25, 1),
  });
});

test("a set's SID is on every member, with that member's weight", async () => {
  const adjacencies = [{ 'link-id': 1, label: 21, sets: [{ name: 'a', weight: 7 }] }];
  const peers = [session({ weight: 1, sets: ['a', { name: 'b', weight: 3 }], adjacencies })];
  expect(
    await routesOf({
      peers,
      'peer-sets': [
        { name: 'a', label: 31 },
        { name: 'b', label: 32 },
      ],
    }),
  ).toEqual({
    [link(SESSION)]: hex(label(1101, 1012, 1), label(1103, 31, 1), label(1103, 32, 3)),
    [link([ids(1)])]: hex(label(1102, 21), label(1103, 31, 7)),
  });
});

test('an index has V and L clear, and a Node NLRI carries the SRGB', async () => {
  const adjacencies = [{ 'link-id': 1, index: 7999 }];
  const config = {
    labels: { srgb: '16000-23999' },
    peers: [session({ label: undefined, index: 0, weight: 2, sets: ['a'], adjacencies })],
    'peer-sets': [{ name: 'a', index: 60 }],
  };
  expect(await routesOf(config)).toEqual({
    [tlv(1, '07', '00'.repeat(8), tlv(256, LOCAL))]: tlv(
      1034,
      '00 00',
      u24(8000),
      tlv(1161, u24(16000)),
    ),
    [link(SESSION)]: hex(index(1101, 0, 2), index(1103, 60)),
    [link([ids(1)])]: index(1102, 7999),
  });
});

test('a confederation has its identifier in TLV 512 and its members in 517', async () => {
  const router = {
    ...ROUTER,
    'member-asn': 65001,
    'bgp-ls-id': 0,
    'instance-id': '0xfedcba9876543211',
    name: 'edge-1',
  };
  const instance = 'fedcba9876543211';
  const local = hex(
    tlv(512, u32(64496)),
    tlv(513, u32(0)),
    tlv(516, ipv4('192.0.2.3')),
    tlv(517, u32(65001)),
  );
  const remote = hex(node(64496, '10.0.0.4'), tlv(517, u32(65002)));
  expect(
    await routesOf(
      { router, peers: [session({ asn: 64496, 'member-asn': 65002 })] },
      { asn: 65001 },
    ),
  ).toEqual({
    [tlv(1, '07', instance, tlv(256, local))]: tlv(1026, ascii('edge-1')),
    [link(SESSION, { local, remote, instance })]: label(1101, 1012),
  });
});

test("a listed internal peer has a SID, and the local node is the router's, not the speaker's", async () => {
  const config = {
    speaker: { asn: 64497, 'router-id': '10.9.9.9' },
    peers: [session({ asn: 64496 })],
  };
  expect(await routesOf(config, { asn: 64497 })).toEqual({
    [link(SESSION, { remote: node(64496, '10.0.0.4') })]: label(1101, 1012),
  });
});

test('a link-local session has link identifiers in place of addresses, or is withheld', async () => {
  const peers = [
    session({ address: 'fe80::1', 'local-address': 'fe80::2', 'link-id': 1, label: 21 }),
    session({ address: 'fe80::1', 'local-address': undefined, 'link-id': 2, label: 22 }),
    session({ address: '169.254.0.1', 'local-address': '169.254.0.2', 'link-id': 3, label: 23 }),
    session({ address: '2001:db8::1', 'local-address': 'fe80::2', 'link-id': 4, label: 24 }),
    session({ address: 'fe80::5', 'local-address': undefined, label: 25 }),
    session({ address: '169.254.0.6', 'local-address': '169.254.0.2', label: 26 }),
  ];
  expect(await routesOf({ peers })).toEqual({
    [link([ids(1)])]: label(1101, 21),
    [link([ids(2)])]: label(1101, 22),
    [link([ids(3)])]: label(1101, 23),
    [link([ids(4), tlv(262, ipv6('2001:db8::1'))])]: label(1101, 24),
  });
});

test('link attributes ascend by type around the SID, and zero is a value', async () => {
  const all = {
    delay: '500us',
    name: 'to-a',
    srlgs: [7, 8],
    'te-metric': 10,
    bandwidth: '100G',
    'admin-group': 5,
  };
  const zeros = { delay: '0us', srlgs: [], 'te-metric': 0, bandwidth: 0, 'admin-group': 0 };
  const peers = [session({ link: all, adjacencies: [{ 'link-id': 1, label: 21, link: zeros }] })];
  expect(await routesOf({ peers })).toEqual({
    [link(SESSION)]: hex(
      tlv(1088, u32(5)),
      tlv(1089, '503a43b7'), // 12.5e9 bytes a second, in IEEE 754
      tlv(1092, u32(10)),
      tlv(1096, u32(7), u32(8)),
      tlv(1098, ascii('to-a')),
      label(1101, 1012),
      tlv(1114, '00', u24(500)),
    ),
    [link([ids(1)])]: hex(
      ...[1088, 1089, 1092].map((type) => tlv(type, u32(0))),
      label(1102, 21),
      tlv(1114, u32(0)),
    ),
  });
});

test('the largest route that a file can ask for fits one message', async () => {
  const sets = Array.from({ length: 64 }, (_, i) => ({ name: `s${i}`, index: i }));
  const adjacency = {
    'link-id': 1,
    address: '2001:db8::1',
    'local-address': '2001:db8::2',
    index: 64,
    sets: sets.map(({ name }) => name),
    link: {
      delay: '1s',
      name: 'n'.repeat(255),
      srlgs: [...Array(256).keys()],
      'te-metric': 1,
      bandwidth: 1,
      'admin-group': 1,
    },
  };
  const config = {
    router: { ...ROUTER, 'member-asn': 65001, 'bgp-ls-id': 1 },
    labels: { srgb: '16000-23999' },
    peers: [peer(1, { 'member-asn': 65002, adjacencies: [adjacency] })],
    'peer-sets': sets,
    consumers: [
      { address: '127.0.0.1', passive: true, 'member-asn': 65003, 'next-hop': '2001:db8::3' },
    ],
  };
  const consumer = await consume(config, { asn: 65003 });
  const largest = (items) => Math.max(...items.map((item) => sizeOf(item)));
  expect(largest([...consumer.table.values()])).toBe(4 * 8 + (4 + 1024) + (4 + 255) + 65 * 12);
  expect(largest(consumer.ofType(TYPE.UPDATE).map((message) => message.hex))).toBeLessThanOrEqual(
    4096,
  );
});

test('reserved flag bits are ignored on receipt', async () => {
  const decode = (flags) => eped(['decode', '--json', tlv(1101, flags, '00 0000', u24(1012))]);
  const clear = await decode('d0');
  expect(clear).toMatchObject({ code: 0, stdout: expect.stringContaining('1012') });
  expect(await decode('df')).toEqual(clear);
});
