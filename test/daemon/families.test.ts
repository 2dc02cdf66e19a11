/** Several address families on one session, and the peers' host routes. */
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { CAPABILITY, message, tlv8, TYPE } from '../support/bytes.js';
import { listening, peer, Site } from '../support/eped.js';
import { FAMILIES, Ingress, LABELED } from '../support/labeled.js';
import { RawPeer } from '../support/raw-peer.js';

const NO_EXPORT = 0xffffff01;
const ALL = [CAPABILITY.bgpLs, LABELED[4], LABELED[6]];
const V4 = peer(1, { name: 'four', label: 1001 });
const V6 = peer(2, { address: '2001:db8::2', 'local-address': '2001:db8::1', index: 2 });
const consumer = (more) => ({
  address: '127.0.0.1',
  passive: true,
  families: ['bgp-ls', ...FAMILIES],
  ...more,
});
const config = (more = {}, keys = {}) =>
  listening({
    labels: { srgb: '16000-16999' },
    peers: [V4, V6],
    consumers: [consumer(keys)],
    ...more,
  });

test('each external peer that is not link-local has a host route with its label', async () => {
  const others = [
    peer(3, { asn: 64496 }),
    peer(4, { address: 'fe80::4', 'local-address': 'fe80::1', 'link-id': 4 }),
    peer(5, { advertise: false }),
  ];
  const daemon = await new Site(config({ peers: [V4, V6, ...others] })).start();
  const ingress = await Ingress.sync(daemon.port);
  const common = { path: [], localPreference: 100, communities: [NO_EXPORT], large: [] };
  expect(ingress.routes).toEqual({
    '198.18.0.1/32': { label: 1001, nextHop: '192.0.2.3', ...common },
    '2001:db8::2/128': { label: 16002, nextHop: '::ffff:c000:203', ...common },
  });
});

test("the next hops, preference and communities are the file's, and a consumer's next hop wins", async () => {
  const section = {
    'next-hop': ['192.0.2.33', '2001:db8:c::c'],
    'local-preference': 50,
    communities: ['64496:100', '64496:1:2'],
  };
  const consumers = [
    consumer(),
    consumer({
      address: '127.0.0.2',
      'next-hop': '192.0.2.44',
      asn: 64511,
      'allow-external': true,
    }),
  ];
  const daemon = await new Site(config({ 'labeled-unicast': section, consumers })).start();
  const common = { communities: [64496 * 65536 + 100], large: [64496, 1, 2] };
  expect(Object.values((await Ingress.sync(daemon.port)).routes)).toMatchObject([
    { nextHop: '192.0.2.33', localPreference: 50, ...common },
    { nextHop: '2001:db8:c::c', localPreference: 50, ...common },
  ]);
  const external = await Ingress.sync(daemon.port, { from: '127.0.0.2', asn: 64511 });
  expect(external.routes['198.18.0.1/32']).toEqual({
    label: 1001,
    nextHop: '192.0.2.44',
    path: [64496],
    ...common,
  });
});

test('each family has its own End-of-RIB, refresh and graceful restart', async () => {
  const daemon = await new Site(config({ speaker: { 'graceful-restart': '2m' } })).start();
  const ingress = await Ingress.connect(daemon.port, { offers: ALL });
  await ingress.peer.endOfRib(3);
  expect(ingress.heard.filter((each) => each.startsWith('end')).sort()).toEqual([
    'end 1/4',
    'end 16388/71',
    'end 2/4',
  ]);
  expect(ingress.peer.ofType(TYPE.OPEN)[0].hex).toContain(
    tlv8(64, '8078 400447 00 000104 00 000204 00'),
  );

  const [heard, updates] = [ingress.heard.length, ingress.peer.updates.length];
  ingress.peer.send(message(TYPE.ROUTE_REFRESH, '0002 00 04'));
  await expect.poll(() => ingress.heard.slice(heard)).toEqual(['+2001:db8::2/128 16002']);
  const [{ sent }] = await new Api(daemon.site).get('consumers');
  expect(sent.messages.UPDATE).toBe(updates + 1);
});

test('only the families that both ends offer are used, and the rest are named', async () => {
  const daemon = await new Site(config()).start();
  const ingress = await Ingress.connect(daemon.port, { offers: [LABELED[4]] });
  await ingress.peer.endOfRib();
  await daemon.logged(/does not offer IPv6 labeled unicast; enable .*AFI 2, SAFI 4/);
  const [{ families, sent }] = await new Api(daemon.site).get('consumers');
  expect([ingress.heard, sent.messages.UPDATE]).toEqual([['+198.18.0.1/32 1001', 'end 1/4'], 2]);
  expect(families).toEqual([
    { family: 'bgp-ls', negotiated: false, routes: 0 },
    { family: FAMILIES[0], negotiated: true, routes: 1 },
    { family: FAMILIES[1], negotiated: false, routes: 0 },
  ]);
});

test('a consumer with none of its families is told which they are', async () => {
  const daemon = await new Site(config({}, { families: FAMILIES })).start();
  const stranger = await RawPeer.connect(daemon.port);
  void stranger.establish().catch(() => undefined);
  expect(await stranger.notified()).toEqual({ code: 2, subcode: 7, data: LABELED[4] + LABELED[6] });
});

test('a host route follows its SID through a drain, a new label and the export filter', async () => {
  const site = new Site(config());
  const daemon = await site.start();
  const [api, ingress] = [new Api(site), await Ingress.sync(daemon.port)];
  const first = ingress.heard.length;
  const peers = [{ ...V4, label: 1002 }, V6];
  const reload = (keys) => site.write(config({ peers }, keys)) && api.post('reload');
  await api.post('drain', 'four');
  await api.post('undrain', 'four');
  await reload();
  await reload({ export: { 'exclude-peers': ['four'] } });
  await reload({ export: { sids: ['peer-adj'] } });
  await expect
    .poll(() => ingress.heard.slice(first))
    .toEqual([
      '-198.18.0.1/32',
      '+198.18.0.1/32 1001',
      '+198.18.0.1/32 1002',
      '-198.18.0.1/32',
      '-2001:db8::2/128',
    ]);
});

test('a reload that gives a consumer a labeled family resets it, and sends the host routes', async () => {
  const site = new Site(config({}, { families: ['bgp-ls'] }));
  const daemon = await site.start();
  await RawPeer.sync(daemon.port);
  expect((await new Api(site.write(config())).post('reload')).consumers.reset).toEqual([
    '127.0.0.1',
  ]);
  expect((await Ingress.sync(daemon.port)).labels).toEqual({
    '198.18.0.1/32': 1001,
    '2001:db8::2/128': 16002,
  });
});
