/** No route is made of half a reload, or of half a dump. */
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter } from '../support/bmp.js';
import { listening, peer, Site } from '../support/eped.js';
import { Ingress } from '../support/labeled.js';
import { announce, endOfRib, unicastPeerUp, withdraw } from '../support/route-monitoring.js';
import { A, B, C, config, consumer, dump, historyOf, PREFIX, rule, steered } from './site.js';

const ALL = [A, B, C].map((each) => announce(each, PREFIX));
const many = (count, more) => Array.from({ length: count }, (_, i) => peer(100 + i, more(i)));

/** Waits until the ingress has read all that it has been sent, and nothing more is to come. */
async function caughtUp(api, ingress) {
  const [{ sent }] = await api.until('consumers', ([{ pending }]) => pending === 0);
  await expect.poll(() => ingress.peer.updates.length).toBe(sent.messages.UPDATE);
}

test.each([
  ['exclude-peers', 1002],
  ['peers', 1001],
])('renaming a peer that %s names sends nothing', async (key, label) => {
  const file = (name) =>
    config([rule({ via: [name, 'b'] })], {
      peers: [{ ...A, name }, B, C],
      consumers: [consumer(1, { export: { [key]: [name] } })],
    });
  const { site, api, ingress } = await steered(file('a'), ...ALL);
  site.write(file('renamed'));
  await api.post('reload');
  await caughtUp(api, ingress);
  expect(historyOf(ingress)).toEqual([label]);
});

test('renaming hundreds of peers never shows the one that is excluded', async () => {
  const file = (stem) =>
    listening({
      peers: many(600, (i) => ({ name: `${stem}-${i}` })),
      consumers: [consumer(1, { export: { 'exclude-peers': [`${stem}-599`] } })],
    });
  const site = new Site(file('old'));
  const ingress = await Ingress.sync((await site.start()).port);
  const api = new Api(site.write(file('new')));
  await api.post('reload');
  await caughtUp(api, ingress);
  expect(ingress.heard).toHaveLength(599 + 2);
});

test('a new first exit is waited for while its label is saved', async () => {
  const D = peer(4, { name: 'd', label: 1004 });
  const { site, api, ingress, router } = await steered(config([rule({ via: ['a'] })]), ...ALL);
  router.send(unicastPeerUp(D), announce(D, PREFIX), endOfRib(D));
  await api.until('status', ({ bmp }) => bmp.routes.routes === 4);
  site.write(config([rule({ via: ['d', 'b'] })], { peers: [A, B, C, D] }));
  await api.post('reload');
  await expect.poll(() => historyOf(ingress)).toEqual([1001, 1004]);
});

test('a set is judged by its new members, however long the reload', async () => {
  const file = (via, sets, weight) =>
    config([rule({ via })], { peers: [A, B, ...many(600, () => ({ weight })), { ...C, sets }] });
  const { site, api, ingress } = await steered(file(['a'], [], 1), ALL[0], ALL[1]);
  site.write(file(['both', 'a'], ['both'], 2));
  await api.post('reload');
  await caughtUp(api, ingress);
  expect(historyOf(ingress)).toEqual([1001]);
});

test('a prefix that one reload drops and the next puts back is steered', async () => {
  const file = (...prefixes) => config([rule({ prefixes })]);
  const site = new Site(file(PREFIX, '10.1.0.0/16', '10.2.0.0/16'));
  const daemon = await site.start();
  for (const prefix of ['10.3.0.0/16', PREFIX])
    await new Api(site.write(file(prefix))).post('reload');
  await dump(daemon, ...ALL);
  expect(historyOf(await Ingress.sync(daemon.port))).toEqual([1001]);
});

test('with no data plane, a drained member of a set must still announce the prefix', async () => {
  const { api, ingress } = await steered(config([rule({ via: ['both', 'a'] })]), ALL[0], ALL[1]);
  await api.post('drain', 'c');
  await caughtUp(api, ingress);
  expect(historyOf(ingress)).toEqual([1001]);
});

test("at a start, a filtered consumer's route waits for the dump of its own first exit", async () => {
  const consumers = [consumer(1, { export: { 'exclude-peers': ['a'] } })];
  const site = new Site(config([rule({ via: ['a', 'b', 'c'] })], { consumers }));
  const [daemon, api] = [await site.start(), new Api(site)];
  const ingress = await Ingress.connect(daemon.port);
  const router = await FakeRouter.start(daemon.bmpPort);
  router.send(...[A, B, C].map((each) => unicastPeerUp(each)), ALL[0], endOfRib(A));
  await api.until('steering', ([{ via }]) => via === 'a');
  router.send(ALL[2], endOfRib(C));
  await api.until('status', ({ bmp }) => bmp.routes.routes === 2);
  router.send(ALL[1], endOfRib(B));
  await ingress.peer.endOfRib(2);
  expect(historyOf(ingress)).toEqual([1002]);
});

test('a withdrawal counts on the older of two connections, once the newer is lost', async () => {
  const { daemon, router, ingress } = await steered(config([rule()]), ...ALL);
  const newer = await FakeRouter.start(daemon.bmpPort, [], { from: '127.0.0.2' });
  await newer.send(unicastPeerUp(A), ALL[0], endOfRib(A)).close();
  router.send(withdraw(A, PREFIX));
  await expect.poll(() => historyOf(ingress)).toEqual([1001, 1002]);
});

test('with graceful restart, an empty list from BMP does not release End-of-RIB', async () => {
  const site = new Site(
    config([rule({ require: 'session' })], { speaker: { 'graceful-restart': '2m' } }),
  );
  const daemon = await site.start();
  const ingress = await Ingress.connect(daemon.port);
  await FakeRouter.start(daemon.bmpPort, [], { from: '127.0.0.2' });
  await daemon.logged(/has listed/);
  await dump(daemon);
  await ingress.peer.endOfRib(2);
  expect(ingress.heard.indexOf('end 1/4')).toBeGreaterThan(
    ingress.heard.indexOf(`+${PREFIX} 1001`),
  );
});
