import { expect, test } from 'vitest';
import { Api, metrics } from '../support/api.js';
import { FakeRouter } from '../support/bmp.js';
import { peer, Site } from '../support/eped.js';
import { Ingress } from '../support/labeled.js';
import { announce, endOfRib, unicastPeerUp, withdraw } from '../support/route-monitoring.js';
import { A, B, C, config, consumer, dump, historyOf, PREFIX, rule, steered } from './site.js';

const BOTH = [announce(A, PREFIX, { path: [64501, 64510] }), announce(B, PREFIX)];
const reasons = async (api) =>
  (await api.get('steering'))[0].candidates.map(({ reason }) => reason);

test("a prefix has the first exit's label and path, and the rule's attributes", async () => {
  const v6 = '2001:db8:abcd::/48';
  const file = config([rule({ prefixes: [PREFIX, v6], communities: ['64496:100'] })]);
  const { ingress, site } = await steered(file, ...BOTH, announce(B, v6));
  const common = {
    localPreference: 200,
    communities: [0xffffff01, 64496 * 65536 + 100],
    large: [],
  };
  expect(ingress.routes).toMatchObject({
    [PREFIX]: { label: 1001, nextHop: '192.0.2.3', path: [64501, 64510], ...common },
    [v6]: { label: 1002, path: [64502], ...common },
  });
  expect(await site.json('show', 'steering', '2001:db8:abcd::7')).toEqual([
    {
      rule: 'video',
      prefix: v6,
      via: 'b',
      label: 1002,
      asPath: [64502],
      candidates: [
        { via: 'a', label: 1001, reason: 'it does not announce this prefix' },
        { via: 'b', label: 1002, reason: null },
      ],
    },
  ]);
  expect((await site.cli('show', 'steering', PREFIX)).stdout).toBe(
    'RULE   PREFIX           VIA  LABEL  AS-PATH      STATE\n' +
      'video  198.51.100.0/24  a    1001   64501 64510  chosen\n' +
      '                        b    1002   -            standby\n',
  );
  expect((await site.cli('show', 'paths', '198.51.100.7')).stdout).toBe(
    'PREFIX           PEER  AS     LABEL  AS-PATH      STATE\n' +
      '198.51.100.0/24  b     64502  1002   64502        usable\n' +
      '198.51.100.0/24  a     64501  1001   64501 64510  usable\n',
  );
  expect(await site.cli('show', 'steering', 'voice')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no steering rule "voice"'),
  });
});

test('it fails over in one UPDATE, and is withdrawn only when nothing is usable', async () => {
  const { ingress, router, api, daemon } = await steered(
    config([rule()], { http: { listen: '127.0.0.1:0' } }),
    ...BOTH,
  );
  const history = [1001];
  const step = async (change, next) => {
    await change();
    history.push(next);
    await expect.poll(() => historyOf(ingress)).toEqual(history);
  };
  await step(() => api.post('drain', 'a'), 1002);
  await step(() => api.post('undrain', 'a'), 1001);
  await step(() => router.send(withdraw(A, PREFIX)), 1002);
  await step(() => router.send(BOTH[0]), 1001);
  await step(() => router.down(A), 1002);
  expect(await metrics(daemon.httpPort)).toMatchObject({
    'eped_steering_prefixes{rule="video",via="b"}': 1,
    'eped_steering_unusable_prefixes{rule="video"}': 0,
    eped_bmp_routes: 1,
  });
  await step(() => router.down(B), '-');
  expect((await metrics(daemon.httpPort))['eped_steering_unusable_prefixes{rule="video"}']).toBe(1);
  await daemon.logged(/^steering "video": 198.51.100.0\/24 moved from a to b, label 1002: drained/);
  await daemon.logged(
    /^steering "video": 198.51.100.0\/24 left b, and no exit is usable: the session is down/,
  );

  // Its routes ended with its session.
  router.send(unicastPeerUp(A), endOfRib(A));
  await expect.poll(() => reasons(api)).toContain('it does not announce this prefix');
  expect(historyOf(ingress)).toEqual(history);
});

test.each([
  ['exact', 1003, [64503]],
  ['covering', 1002, [64502, 64511]],
  ['session', 1001, [64501]],
])('require: %s', async (require, label, path) => {
  const { ingress } = await steered(
    config([rule({ via: ['a', 'b', 'c'], require })]),
    announce(A, '198.51.100.0/25'),
    announce(B, '0.0.0.0/0'),
    announce(B, '198.51.0.0/16', { path: [64502, 64511] }),
    announce(C, PREFIX),
  );
  expect(ingress.routes[PREFIX]).toMatchObject({ label, path });
});

test.each([
  ["a route server's", { nextHop: '198.18.0.99' }, /next hop is 198.18.0.99, not the peer/],
  ['one that leads back to us', { path: [64501, 64496, 64510] }, /back through AS 64496/],
  ['one too long to send on', { path: Array(900).fill(64501) }, /more than 200 numbers/],
  ["another view's", { view: 'pre-policy' }, /sends none of its post-policy/],
  ["the Adj-RIB-Out's", { flags: 0x10 }, /does not announce/],
])('%s route does not count', async (_, options, reason) => {
  const { ingress, api } = await steered(config([rule()]), announce(A, PREFIX, options), BOTH[1]);
  expect([historyOf(ingress), await reasons(api)]).toEqual([
    [1002],
    [expect.stringMatching(reason), null],
  ]);
});

test('a router that sends none of the view is told the line to add', async () => {
  const site = new Site(config([rule()]));
  const daemon = await site.start();
  (await FakeRouter.start(daemon.bmpPort)).send(unicastPeerUp(A));
  expect(historyOf(await Ingress.sync(daemon.port))).toEqual([]);
  expect((await reasons(new Api(site)))[0]).toContain('"bmp monitor ipv4 unicast post-policy"');
});

test('a set needs the prefix from every member that is up, and an adjacency from its peer', async () => {
  const file = config([rule({ via: ['both', 'east'] })]);
  const { ingress, router, api } = await steered(file, ...BOTH);
  expect([historyOf(ingress), await reasons(api)]).toEqual([
    [1011],
    ['member c: it does not announce this prefix', null],
  ]);
  router.send(announce(C, PREFIX, { path: [64503, 64510] }));
  await expect
    .poll(() => ingress.routes[PREFIX])
    .toMatchObject({ label: 1060, path: [64503, 64510] });
  router.down(C);
  await expect.poll(() => ingress.routes[PREFIX]).toMatchObject({ label: 1060, path: [64502] });
  router.down(B);
  await expect.poll(() => historyOf(ingress)).toEqual([1011, 1060, 1060, 1011]);
});

test('each consumer gets its own rule, and the first exit that its filter allows', async () => {
  const consumers = [
    consumer(1),
    consumer(2, { export: { 'exclude-peers': ['a'] } }),
    consumer(3),
    consumer(4),
  ];
  const rules = [
    rule({ consumers: ['ingress-1', 'ingress-2'] }),
    rule({ name: 'other', via: ['c'], consumers: ['ingress-3'] }),
  ];
  const { daemon, ingress } = await steered(
    config(rules, { consumers }),
    ...BOTH,
    announce(C, PREFIX),
  );
  const others = await Promise.all(
    [2, 3, 4].map((n) => Ingress.sync(daemon.port, { from: `127.0.0.${n}` })),
  );
  expect([ingress, ...others].map((each) => historyOf(each))).toEqual([[1001], [1002], [1003], []]);
});

test("a rule for a peer's own address wins over its host route, which returns without it", async () => {
  const host = `${B.address}/32`;
  const { ingress, router } = await steered(
    config([rule({ prefixes: [host], via: ['a'], require: 'session' })]),
  );
  router.down(A);
  await expect.poll(() => historyOf(ingress, host).slice(-2)).toEqual([1001, 1002]);
});

test('a discovered peer can be an exit', async () => {
  const D = peer(4);
  const file = config([rule({ via: [D.address, 'b'] })], { bmp: { discover: [{ match: {} }] } });
  const { ingress, router } = await steered(file, BOTH[1]);
  router.send(unicastPeerUp(D), announce(D, PREFIX));
  await expect.poll(() => historyOf(ingress)).toEqual([1002, 100000]);
});

test('a reload adds, changes and removes a rule at once, and a wrong one changes nothing', async () => {
  const { ingress, site, api } = await steered(config([]), ...BOTH);
  const reload = (...rules) => site.write(config(rules)) && api.call('POST', '/v1/reload');
  expect((await reload(rule())).body.sections).toEqual(['steering']);
  expect((await reload(rule({ via: ['nobody'] }))).status).toBe(422);
  expect(await api.get('steering')).toMatchObject([{ via: 'a' }]);
  expect((await reload(rule())).body.sections).toEqual([]);
  await reload(rule({ name: 'renamed', via: ['b', 'a'] }));
  await reload();
  await expect.poll(() => historyOf(ingress)).toEqual([1001, 1002, '-']);
});

test('turning bmp.routes on by reload makes the router dump again, and says so', async () => {
  const { ingress, site, router, daemon } = await steered(config([], { bmp: { routes: 'off' } }));
  const { stdout } = await site.write(config([rule()])).cli('reload');
  expect(stdout).toContain('dumps its routes');
  await router.ended();
  await dump(daemon, BOTH[1], BOTH[0]);
  await expect.poll(() => historyOf(ingress)).toEqual([1001]);
});

test('at a start, neither the second exit nor End-of-RIB goes out while the first is dumped', async () => {
  const site = new Site(config([rule({ prefixes: [PREFIX, '203.0.113.0/24'] })]));
  const daemon = await site.start();
  const ingress = await Ingress.connect(daemon.port);
  const router = await FakeRouter.start(daemon.bmpPort);
  router.send(unicastPeerUp(A), unicastPeerUp(B), BOTH[1], endOfRib(B));
  // A prefix that the first exit has already need not wait.
  await expect
    .poll(() => router.send(announce(A, '203.0.113.0/24')) && historyOf(ingress, '203.0.113.0/24'))
    .toEqual([1001]);
  expect([historyOf(ingress), ingress.peer.endsOfRib]).toEqual([[], 0]);
  router.send(BOTH[0], endOfRib(A));
  await ingress.peer.endOfRib(2);
  expect(historyOf(ingress)).toEqual([1001]);
});

test('routes stand while BMP is lost, and through the dump that follows', async () => {
  const { ingress, router, daemon, api } = await steered(config([rule()]), ...BOTH);
  await router.close();
  await dump(daemon, BOTH[1], BOTH[0]);
  await daemon.logged(/has listed/, 2);
  await api.post('drain', 'a');
  await expect.poll(() => historyOf(ingress)).toEqual([1001, 1002]);
});

test('thousands of prefixes move together, in full UPDATEs and one log line', async () => {
  const prefixes = Array.from({ length: 3000 }, (_, i) => `10.${i >> 8}.${i & 255}.0/24`);
  const { ingress, router, daemon } = await steered(
    config([rule({ prefixes })]),
    announce(A, prefixes),
    announce(B, prefixes),
  );
  const before = ingress.peer.updates.length;
  router.down(A);
  await expect
    .poll(() => Object.values(ingress.labels).filter((label) => label === 1002).length)
    .toBe(3001);
  expect(ingress.heard.filter((each) => each.startsWith('-'))).toEqual([`-${A.address}/32`]);
  expect(ingress.peer.updates.length - before).toBeLessThan(12);
  await daemon.logged(/3000 prefixes, such as 10.0.0.0\/24, moved from a to b/);
});
