import { expect, test } from 'vitest';
import { peer, ROUTER } from '../support/eped.js';
import { errorsOf, read, ROUTER_LINE } from './reading.js';

const EVERY_KEY = `
router: {asn: 64496, router-id: 192.0.2.3, member-asn: 65001, bgp-ls-id: 1000,
  instance-id: 18446744073709551615, name: edge-1}
speaker: {asn: 64496, member-asn: 65002, router-id: 192.0.2.103, hold-time: 30s,
  listen: ["127.0.0.1:1179", "[::1]"], send-hold-time: 5m, connect-retry: 250ms}
labels: {range: 24000-24999, srgb: 16000-23999, reuse-after: 2d}
peers:
  - address: fe80::1
    local-address: fe80::2
    link-id: 7
    asn: 64496
    member-asn: 65003
    router-id: 192.0.2.4
    name: transit-a
    label: 1012
    weight: 9
    advertise: false
    sets: [one, {name: two, weight: 3}]
    link: {bandwidth: 100G, te-metric: 10, admin-group: 0x5, srlgs: [7, 8], name: to-a, delay: 500us}
    adjacencies:
      - {link-id: 1, remote-link-id: 2, address: 198.51.100.2, local-address: 198.51.100.1,
         name: east, index: 12, weight: 4, advertise: false, sets: [one], link: {te-metric: 1}}
peer-sets:
  - {name: one, label: 1060}
  - {name: two, index: 0, advertise: false}
consumers:
  - {address: 127.0.0.1, asn: 64496, member-asn: 65004, name: controller, port: 1790, passive: true,
     local-address: 127.0.0.2, next-hop: 192.0.2.3, hold-time: 9, allow-external: true, max-rate: 50,
     export: {sids: [peer-adj], peers: [transit-a, 10.0.0.0/8], exclude-peers: [10.0.0.1], dataplanes: [mpls]}}
`;

test('every key reaches the configuration', () => {
  expect(read(EVERY_KEY)).toMatchObject({
    router: {
      asn: 64496,
      routerId: '192.0.2.3',
      memberAsn: 65001,
      bgpLsId: 1000,
      instanceId: 2n ** 64n - 1n,
      name: 'edge-1',
    },
    speaker: {
      asn: 64496,
      memberAsn: 65002,
      routerId: '192.0.2.103',
      sendHoldMs: 300_000,
      connectRetryMs: 250,
      listen: [
        { address: '127.0.0.1', port: 1179 },
        { address: '::1', port: 179 },
      ],
    },
    labels: {
      range: { first: 24000, last: 24999 },
      srgb: { first: 16000, last: 23999 },
      reuseAfterMs: 172_800_000,
    },
    peers: [
      {
        address: 'fe80::1',
        localAddress: 'fe80::2',
        linkId: 7,
        asn: 64496,
        memberAsn: 65003,
        routerId: '192.0.2.4',
        name: 'transit-a',
        pin: { label: 1012 },
        weight: 9,
        advertise: false,
        sets: [
          { name: 'one', weight: 0 },
          { name: 'two', weight: 3 },
        ],
        link: {
          bandwidth: 100e9,
          teMetric: 10,
          adminGroup: 5,
          srlgs: [7, 8],
          linkName: 'to-a',
          delay: 500,
        },
        adjacencies: [
          {
            linkId: 1,
            remoteLinkId: 2,
            address: '198.51.100.2',
            localAddress: '198.51.100.1',
            name: 'east',
            pin: { label: 16012, index: 12 },
            weight: 4,
            advertise: false,
            sets: [{ name: 'one' }],
            link: { teMetric: 1 },
          },
        ],
      },
    ],
    peerSets: [
      { name: 'one', pin: { label: 1060 }, advertise: true },
      { name: 'two', pin: { label: 16000, index: 0 }, advertise: false },
    ],
    consumers: [
      {
        address: '127.0.0.1',
        asn: 64496,
        memberAsn: 65004,
        name: 'controller',
        port: 1790,
        passive: true,
        localAddress: '127.0.0.2',
        nextHop: '192.0.2.3',
        holdTime: 9,
        allowExternal: true,
        maxRate: 50,
        export: {
          sids: ['peer-adj'],
          dataplanes: ['mpls'],
          peers: ['transit-a', { address: '10.0.0.0', length: 8 }],
          excludePeers: [{ address: '10.0.0.1', length: 32 }],
        },
      },
    ],
  });
});

test("the router's AS and ID are enough", () => {
  expect(read(ROUTER_LINE)).toMatchObject({
    router: { memberAsn: undefined, bgpLsId: undefined, instanceId: 0n, name: undefined },
    speaker: { asn: 64496, routerId: '192.0.2.3', listen: [], connectRetryMs: 5000 },
    labels: { range: { first: 100_000, last: 199_999 }, srgb: undefined, reuseAfterMs: 3_600_000 },
    peers: [],
    peerSets: [],
    consumers: [],
  });
});

test('entries have their defaults', () => {
  const link = { pin: undefined, advertise: true, weight: 0, sets: [], link: undefined };
  expect(
    read({
      peers: [peer(1, { adjacencies: [{ 'link-id': 1 }] })],
      consumers: [{ address: '127.0.0.1' }],
    }),
  ).toMatchObject({
    peers: [{ ...link, adjacencies: [{ ...link, address: undefined, localAddress: undefined }] }],
    consumers: [
      {
        asn: 64496,
        port: 179,
        passive: false,
        holdTime: 90,
        allowExternal: false,
        maxRate: undefined,
        nextHop: undefined,
        export: {
          sids: ['peer-node', 'peer-adj', 'peer-set'],
          peers: undefined,
          excludePeers: [],
          dataplanes: ['mpls'],
        },
      },
    ],
  });
});

test.each([
  [{}, { asn: 64496, memberAsn: 65001, holdTime: 90 }],
  [
    { 'member-asn': 65002, 'hold-time': 0 },
    { asn: 64496, memberAsn: 65002, holdTime: 0 },
  ],
  [{ asn: 64497 }, { asn: 64497, memberAsn: undefined }],
])('a consumer inherits from the speaker %j', (speaker, consumer) => {
  const router = { ...ROUTER, 'member-asn': 65001 };
  expect(read({ router, speaker, consumers: [{ address: '::1' }] }).consumers).toMatchObject([
    consumer,
  ]);
});

test.each([
  [{ router: {} }, ['router.asn', 'router.router-id']],
  [
    { peers: [{}] },
    ['address', 'asn', 'router-id', 'local-address'].map((key) => `peers[0].${key}`),
  ],
  [{ peers: [peer(1, { adjacencies: [{}] })] }, ['peers[0].adjacencies[0].link-id']],
  [{ 'peer-sets': [{}] }, ['peer-sets[0].name']],
  [{ consumers: [{}] }, ['consumers[0].address']],
])('%j lacks %j', (config, paths) => {
  expect(errorsOf(config)).toEqual(
    paths.map((path) => expect.stringContaining(`${path}: this key is required`)),
  );
});

test.each([
  ['2m', 120],
  ['1', 1],
  ['4095s', 4095],
  ['off', undefined],
  ['false', undefined],
  ['0', undefined],
])('graceful-restart: %s', (text, seconds) => {
  const { speaker } = read(`${ROUTER_LINE}speaker: {graceful-restart: ${text}}`);
  expect(speaker.restartTime).toBe(seconds);
});

test.each(['4096', '500ms', 'true'])('graceful-restart: %s is refused', (text) => {
  expect(errorsOf(`${ROUTER_LINE}speaker: {graceful-restart: ${text}}`)).toEqual([
    expect.stringContaining('off, or 1 to 4095 whole seconds'),
  ]);
});
