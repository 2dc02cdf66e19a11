/** Sessions that the file does not list. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter, following, listed } from '../support/bmp.js';
import { message, open, TYPE } from '../support/bytes.js';
import { peer, ROUTER, startDaemon } from '../support/eped.js';
import { caughtUp, changesSeen, follow, followed } from '../support/followed.js';
import { until } from '../support/sandbox.js';

const [a, b, c, d] = [1, 2, 3, 4].map((n) => peer(n));
const everyone = (bmp, more) => ({
  peers: [],
  bmp: { discover: [{ match: {} }], ...bmp },
  ...more,
});
const DOWN = expect.stringContaining('the session is down');
const FULL = 'bmp.max-discovered is reached';

/** Whether the label store says that some peer is absent. */
const absenceIsSaved = (site) =>
  readFileSync(join(site.stateDir, 'labels.json'), 'utf8').includes('absentSince');

test('the first rule that fits gives its sets and weight; a listed peer is left to the file', async () => {
  const discover = [
    { match: { prefixes: ['198.18.0.0/30'], asns: [a.asn, d.asn] }, sets: ['ix'], weight: 7 },
    { match: { prefixes: ['198.18.0.0/30', '2001:db8::/32'] } },
  ];
  const v6 = { ...d, address: '2001:db8::1', 'local-address': '2001:db8::2' };
  const config = {
    peers: [listed(c, { asn: 65000 })],
    'peer-sets': [{ name: 'ix', label: 99 }],
    bmp: { discover },
  };
  const { consumer, api } = await followed(config, [a, b, c, d, v6]);
  expect(await api.get('peers')).toMatchObject([
    { address: c.address, discovered: false, advertised: false },
    { address: a.address, discovered: true, weight: 7, sets: [{ name: 'ix' }] },
    { address: b.address, discovered: true, weight: 0, sets: [] },
    { address: v6.address, discovered: true, localAddress: '2001:db8::2' },
  ]);
  expect(consumer.labels).toEqual([99, 100001, 100002, 100003]);
  expect(changesSeen(consumer)).toEqual({ announced: 0, withdrawn: 0 });
});

test("never an internal session, a VRF's, the Loc-RIB or another router's", async () => {
  const { router, consumer, api } = await followed(everyone(), []);
  const sentAs = (asn) => ({ sent: open({ asn, id: ROUTER['router-id'] }) });
  router
    .up(peer(11, { asn: ROUTER.asn }))
    .up(peer(12, { asn: ROUTER.asn }), { sent: message(TYPE.OPEN) })
    // Internal by `local-as`, as during a change of AS.
    .up(peer(13, { asn: 4200000000 }), sentAs(4200000000))
    .up(peer(14), { type: 1, distinguisher: '0000fbf0 00000001' })
    .up(peer(15), { type: 2, distinguisher: '00000000 00000001' })
    .up(peer(16), { type: 3 })
    .up(peer(17), { sent: open({ id: '192.0.2.99' }) })
    .up(a, sentAs(65000));
  await expect.poll(() => consumer.labels).toEqual([100000]);
  expect(await api.states()).toEqual({ [a.address]: 100000 });
  expect(await api.get('labels')).toHaveLength(1);
});

test('nor a session inside the confederation', async () => {
  const config = everyone({}, { router: { ...ROUTER, 'member-asn': 65001 }, consumers: [] });
  const daemon = await startDaemon(following(config));
  const sent = open({ asn: 65001, id: ROUTER['router-id'] });
  const router = await FakeRouter.start(daemon.bmpPort);
  router
    .up({ ...b, asn: 65001 }, { sent })
    .up({ ...c, asn: 65002 }, { sent })
    .up(a);
  await expect.poll(() => new Api(daemon.site).states()).toEqual({ [a.address]: 100000 });
});

test('a link-local session is shown, but has no label until it is listed', async () => {
  const { consumer, api } = await followed(everyone(), [
    { ...a, address: 'fe80::1', 'local-address': 'fe80::2' },
  ]);
  expect(await api.states()).toEqual({ 'fe80::1': expect.stringContaining('needs a link-id') });
  expect([consumer.labels, await api.get('labels')]).toEqual([[], []]);
});

test('a label outlasts flaps and kill -9, and another AS on the address gets another', async () => {
  const first = await followed(everyone({}, { labels: { 'reuse-after': 0 } }), [a, b, c]);
  expect(first.consumer.labels).toEqual([100000, 100001, 100002]);
  first.router.down(b);
  await expect.poll(() => first.consumer.labels).toEqual([100000, 100002]);
  await first.daemon.stop('SIGKILL');

  const { router, consumer, api } = await follow(first.site, [d, c, { ...a, asn: 65000 }]);
  expect(await api.states()).toMatchObject({
    [b.address]: 'BMP has not reported the session up',
    [c.address]: 100002,
  });
  expect(consumer.labels).toEqual([100002, 100003, 100004]);
  router.up(b).up(a);
  const ofD = (await api.states())[d.address];
  await expect.poll(() => consumer.labels).toEqual([100000, 100001, 100002, ofD]);
  for (const [nlri, attribute] of first.consumer.table)
    expect(consumer.table.get(nlri)).toBe(attribute);
});

test('listing a discovered peer, and unlisting it, sends nothing; dropping its rule withdraws it', async () => {
  const { site, consumer, api } = await followed(everyone(), [a]);
  const reload = async (config) => {
    site.write(following(config));
    await api.post('reload');
    return changesSeen(await caughtUp(api, consumer));
  };
  expect(await reload(everyone({}, { peers: [listed(a)] }))).toEqual({
    announced: 0,
    withdrawn: 0,
  });
  expect(await reload(everyone())).toEqual({ announced: 0, withdrawn: 0 });
  expect(await reload({ peers: [] })).toEqual({ announced: 0, withdrawn: 1 });
  expect(await api.get('labels')).toMatchObject([{ label: 100000, state: 'resting' }]);
  expect(await reload(everyone())).toEqual({ announced: 1, withdrawn: 1 });
  expect(consumer.labels).toEqual([100000]);
});

test('absent peers count towards the cap; a lowered cap drops nobody, and a raised one admits', async () => {
  const { site, router, consumer, api } = await followed(everyone({ 'max-discovered': 2 }), [
    a,
    b,
    c,
  ]);
  router.down(a);
  const states = { [a.address]: DOWN, [b.address]: 100001, [c.address]: FULL };
  await expect.poll(() => api.states()).toEqual(states);
  site.write(following(everyone({ 'max-discovered': 1 })));
  await api.post('reload');
  expect(await api.states()).toEqual(states);
  site.write(following(everyone({ 'max-discovered': 3 })));
  await api.post('reload');
  await expect.poll(() => consumer.labels).toEqual([100001, 100002]);
});

test('after keep-absent a label starts to rest, and the place goes to a peer that waited', async () => {
  const { router, consumer, api } = await followed(
    everyone({ 'keep-absent': '500ms', 'max-discovered': 2 }),
    [a, b, c],
  );
  const start = performance.now();
  router.down(a);
  await expect.poll(() => consumer.labels).toEqual([100001, 100002]);
  expect(performance.now() - start).toBeGreaterThan(490);
  expect(await api.states()).toEqual({ [b.address]: 100001, [c.address]: 100002 });
  expect(await api.get('labels', '100000')).toMatchObject([
    { address: a.address, state: 'resting' },
  ]);
});

test("a peer's absence is saved, and so is its return", async () => {
  const { site, daemon } = await followed(everyone(), [a, b]);
  await daemon.stop();
  expect(absenceIsSaved(site)).toBe(false);
  const { router } = await follow(site, [b]);
  expect(absenceIsSaved(site)).toBe(true);
  router.up(a);
  await until('the return to be saved', () => !absenceIsSaved(site));
});

test('while BMP is away nobody counts as absent', async () => {
  const { daemon, router, consumer, api } = await followed(
    everyone({ 'keep-absent': 0, 'hold-time': 0 }),
    [a, b],
  );
  await expect.poll(() => consumer.labels).toEqual([100000, 100001]);
  await router.close();
  await expect.poll(() => consumer.labels).toEqual([]);
  // Housekeeping runs four times a second here.
  const { uptimeSeconds } = await api.get('status');
  await api.until('status', (status) => status.uptimeSeconds >= uptimeSeconds + 2);
  expect(await api.get('labels')).toMatchObject([{ state: 'in-use' }, { state: 'in-use' }]);
  await FakeRouter.start(daemon.bmpPort, [b]);
  await expect
    .poll(() => api.get('labels'))
    .toMatchObject([{ state: 'resting' }, { state: 'in-use' }]);
});

test('a router with 500 peers needs no list', async () => {
  const many = Array.from({ length: 500 }, (_, n) => peer(n + 1));
  const first = await followed(everyone(), many);
  await expect.poll(() => first.consumer.labels.length).toBe(500);
  await first.daemon.stop('SIGKILL');
  const { consumer } = await follow(first.site, many.toReversed());
  await expect.poll(() => consumer.table.size).toBe(500);
  expect(consumer.table).toEqual(first.consumer.table);
});
