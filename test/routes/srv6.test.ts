/** SRv6 peering SIDs over a real socket, against bytes worked out from the figures of RFC 9514. */
import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter, following } from '../support/bmp.js';
import { hex, ipv6, tlv, u32, u8 } from '../support/bytes.js';
import { eped, example, listening, peer, Site } from '../support/eped.js';
import { ROOT } from '../support/needs.js';
import { routerC } from '../support/plan.js';
import { RawPeer } from '../support/raw-peer.js';

const srv6 = { locator: '2001:db8:c::/48' };
const consumer = (n, filter) => ({ address: `127.0.0.${n}`, passive: true, export: filter });
const SRV6_ONLY = [consumer(1, { dataplanes: ['srv6'] })];

// Protocol-ID 7, the Identifier, and router C: AS 1, BGP-LS ID 1000, 192.0.2.3.
const HEAD = hex(
  '07',
  '00'.repeat(8),
  tlv(256, tlv(512, u32(1)), tlv(513, u32(1000)), tlv(516, 'c0000203')),
);
const NODE = tlv(1, HEAD);
const sidNlri = (sid) => tlv(6, HEAD, tlv(518, ipv6(sid)));
const END_X = tlv(1250, '0005 00 00');
const peerTlv = (flags, weight, asn, host) =>
  tlv(1251, flags, u8(weight), '0000', u32(asn), 'c00002', u8(host));
const structure = (bits = 16) => tlv(1252, '20 10', u8(bits), '00');
const endX = (sid, weight = 0) => tlv(1106, '0005 20 00', u8(weight), '00', ipv6(sid), structure());

const EDITS = {
  D: { 'srv6-sid': '2001:db8:c::e1', weight: 7 },
  E: { sets: [{ name: 'as3', weight: 3 }] },
  F2: { weight: 9 },
};
const SID_ROUTES = {
  [sidNlri('2001:db8:c::e1')]: hex(END_X, peerTlv('20', 7, 2, 4), structure(80)),
  [sidNlri('2001:db8:c:1::')]: hex(END_X, peerTlv('20', 0, 3, 5), structure()),
  [sidNlri('2001:db8:c:2::')]: hex(END_X, peerTlv('20', 0, 3, 6), structure()),
  [sidNlri('2001:db8:c:5::')]: hex(
    END_X,
    peerTlv('60', 1, 3, 6),
    peerTlv('60', 3, 3, 5),
    structure(),
  ),
};

const tableOf = async (daemon, n) =>
  Object.fromEntries((await RawPeer.sync(daemon.port, { from: `127.0.0.${n}`, asn: 1 })).table);
const sidsOf = async (site) =>
  Object.fromEntries((await new Api(site).get('peers')).map(({ name, srv6 }) => [name, srv6?.sid]));

test('each consumer gets the planes that it asked for, and by default no trace of SRv6', async () => {
  const consumers = [...SRV6_ONLY, consumer(2, {}), consumer(3, { dataplanes: ['mpls', 'srv6'] })];
  const daemon = await new Site(routerC(EDITS, { srv6, consumers })).start();
  const without = await new Site(routerC({ ...EDITS, D: { weight: 7 } })).start();
  const mpls = await tableOf(without, 1);
  const [f1, f2] = ['2001:db8:cf1::f', '2001:db8:cf2::f'].map((address) =>
    Object.keys(mpls).find((nlri) => nlri.endsWith(ipv6(address))),
  );
  const onlySrv6 = {
    [NODE]: tlv(1038, '0000 0000'),
    ...SID_ROUTES,
    [f1]: endX('2001:db8:c:3::', 1),
    [f2]: endX('2001:db8:c:4::', 9),
  };

  expect(await tableOf(daemon, 1)).toEqual(onlySrv6);
  expect(await tableOf(daemon, 2)).toEqual(mpls);
  expect(await tableOf(daemon, 3)).toEqual({
    ...mpls,
    ...onlySrv6,
    [f1]: mpls[f1] + onlySrv6[f1],
    [f2]: mpls[f2] + onlySrv6[f2],
  });
  expect(existsSync(join(without.site.stateDir, 'srv6-sids.json'))).toBe(false);
});

test("a set's route names only the members that the consumer may see, and that are up", async () => {
  const filter = { dataplanes: ['srv6'], sids: ['peer-set'] };
  const consumers = [
    consumer(1, filter),
    consumer(2, { ...filter, 'exclude-peers': ['F'] }),
    consumer(3, { ...filter, peers: ['D'] }),
  ];
  const site = new Site(routerC(EDITS, { srv6, consumers }));
  const daemon = await site.start();
  const set = sidNlri('2001:db8:c:5::');
  const justE = hex(END_X, peerTlv('60', 3, 3, 5), structure());
  expect((await tableOf(daemon, 2))[set]).toBe(justE);
  expect(Object.keys(await tableOf(daemon, 3))).toEqual([NODE]);

  const all = await RawPeer.sync(daemon.port, { asn: 1 });
  await new Api(site).post('drain', 'F');
  await expect.poll(() => all.table.get(set)).toBe(justE);
  await new Api(site).post('drain', 'E');
  await expect.poll(() => [...all.table.keys()]).toEqual([NODE]);
});

test('a set too large for one UPDATE has its SRv6 SID withheld, and keeps its label', async () => {
  const member = (n) =>
    peer(n, { address: `2001:db8:1::${n}`, 'local-address': '2001:db8:1::c', sets: ['ix'] });
  const config = (count) =>
    listening({
      srv6,
      consumers: SRV6_ONLY,
      peers: Array.from({ length: count }, (_, n) => member(n + 1)),
      'peer-sets': [{ name: 'ix' }],
    });
  const site = new Site(config(200));
  const { table } = await RawPeer.sync((await site.start()).port);
  expect(table.size).toBe(202);
  await new Api(site.write(config(201))).post('reload');
  expect((await new Api(site).get('topology')).peerSets).toMatchObject([
    { advertised: true, srv6: { advertised: false, reason: 'one route holds only 200 members' } },
  ]);
});

test('a SID outlasts kill -9 and a reordered file, rests when released, and follows a new locator', async () => {
  const config = routerC({}, { srv6 });
  const [D, E, F] = config.peers;
  const site = new Site(config);
  await (await site.start()).stop('SIGKILL');
  await site.write({ ...config, peers: [F, peer(1, { name: 'v4' }), E] }).start();
  expect(await sidsOf(site)).toEqual({ F: '2001:db8:c:3::', v4: undefined, E: '2001:db8:c:2::' });

  const refusal = await site
    .write({ ...config, peers: [{ ...E, 'srv6-sid': '2001:db8:c:1::' }] })
    .cli('reload');
  expect(refusal.stderr).toMatch(
    /PeerNode "E" .* cannot have SID 2001:db8:c:1::: it belonged to PeerNode "D"/,
  );
  expect(await new Api(site).get('labels', '2001:DB8:C:1:0::')).toMatchObject([
    { name: 'D', state: 'resting' },
  ]);

  await new Api(site.write({ ...config, peers: [D], srv6: { locator: '2001:db8:0:c::/64' } })).post(
    'reload',
  );
  expect(await sidsOf(site)).toEqual({ D: '2001:db8:0:c:7::' });
  await new Api(site.write({ ...config, peers: [D] })).post('reload');
  expect(await sidsOf(site)).toEqual({ D: '2001:db8:c:1::' });
});

test('a discovered IPv6 peer gets a SID, and an IPv4 one none', async () => {
  const site = new Site(
    following({ srv6, peers: [], consumers: SRV6_ONLY, bmp: { discover: [{ match: {} }] } }),
  );
  const daemon = await site.start();
  await FakeRouter.start(daemon.bmpPort, [
    peer(1),
    peer(2, { address: '2001:db8:2::2', 'local-address': '2001:db8:2::1' }),
  ]);
  expect((await RawPeer.sync(daemon.port)).table.size).toBe(2);
  expect(await new Api(site).get('peers')).toMatchObject([
    { srv6: null },
    { srv6: { sid: '2001:db8:c:1::', advertised: true } },
  ]);
});

test('a store of format version 1 opens whole', async () => {
  const site = new Site({ ...example('rfc9087').config, srv6, labels: { 'reuse-after': '3650d' } });
  mkdirSync(site.stateDir);
  copyFileSync(
    join(ROOT, 'test/fixtures/state/srv6-sids-v1.json'),
    join(site.stateDir, 'srv6-sids.json'),
  );
  const { peers, peerSets } = await site.json('check');
  const sids = [...peers, ...peers[2].adjacencies, ...peerSets].map(({ srv6 }) => srv6.sid);
  expect(sids).toEqual(
    ['::e1', ':2::', ':3::', ':4::', ':5::', ':6::'].map((end) => `2001:db8:c${end}`),
  );
});

test('decode and watch explain them', async () => {
  const set = sidNlri('2001:db8:c:5::');
  const { stdout } = await eped([
    'decode',
    '--as',
    'attribute',
    SID_ROUTES[set] + endX('2001:db8:c:3::', 9),
  ]);
  expect(stdout.split('\n').map((line) => line.trim())).toEqual([
    'BGP-LS Attribute',
    'SRv6 End.X SID: 2001:db8:c:3::, flags P, weight 9',
    'behavior 5 (End.X), algorithm 0',
    'block 32, node 16, function 16 and argument 0 bits',
    'SRv6 endpoint: behavior 5 (End.X), algorithm 0',
    'SRv6 peer: AS 3, router ID 192.0.2.6, flags SP, weight 1',
    'SRv6 peer: AS 3, router ID 192.0.2.5, flags SP, weight 3',
    'SRv6 SID structure: block 32, node 16, function 16 and argument 0 bits',
    '',
  ]);
  expect((await eped(['decode', set])).stdout).toContain('SRv6 SID: 2001:db8:c:5::');
  expect((await eped(['decode', tlv(6, HEAD)])).stdout).toContain('names no SID');
  expect((await eped(['decode', tlv(1252, '40 40 10 00')])).stdout).toContain('a SID of 144 bits');

  const daemon = await new Site(routerC(EDITS, { srv6, consumers: SRV6_ONLY })).start();
  const watched = await eped([
    'watch',
    `127.0.0.1:${daemon.port}`,
    '--asn',
    '1',
    '--router-id',
    '192.0.2.200',
    '--once',
  ]);
  expect(watched.stdout).toMatch(/^PeerNode +2001:db8:c::e1 +P +7 +192.0.2.3 AS1 +192.0.2.4 AS2 /m);
  expect(watched.stdout).toMatch(/^PeerAdj +2001:db8:c:4:: +P +9 /m);
  expect(watched.stdout).toMatch(
    /^PeerSet +2001:db8:c:5:: +SP +1,3 .* 192.0.2.6 AS3, 192.0.2.5 AS3 /m,
  );
});

test('with decapsulate, every SID is advertised as End.DX6', async () => {
  const file = routerC(EDITS, { srv6: { ...srv6, decapsulate: true }, consumers: SRV6_ONLY });
  const attributes = Object.values(await tableOf(await new Site(file).start(), 1));
  // RFC 8986 section 10.2. It is the first field of TLV 1250, and of TLV 1106.
  const behaviors = attributes.flatMap(
    (value) => /^(?:04e2|0452)....(....)/.exec(value)?.[1] ?? [],
  );
  expect(behaviors).toEqual(Array(6).fill('0010'));
});
