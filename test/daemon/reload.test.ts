import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Api, http } from '../support/api.js';
import { FakeRouter, following, listed } from '../support/bmp.js';
import { TYPE } from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { listening, peer, Site, startDaemon } from '../support/eped.js';
import { caughtUp, changesSeen, follow } from '../support/followed.js';
import { RawPeer } from '../support/raw-peer.js';

const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name, n) => peer(n + 1, { name }));
const NOTHING = { announced: 0, withdrawn: 0 };

async function running(config) {
  const daemon = await startDaemon(listening(config));
  const consumer = await RawPeer.sync(daemon.port);
  return { daemon, consumer, site: daemon.site, api: new Api(daemon.site) };
}

test('only the routes that changed are sent, and the command says what changed', async () => {
  const { site, consumer, api } = await running({ peers: [a, b, c] });
  site.write(listening({ peers: [d, { ...b, weight: 5 }, a] }));
  expect(await site.cli('reload')).toMatchObject({
    code: 0,
    stdout:
      'Peers added: d\nPeers removed: c\nPeers changed: b\nReloaded: 2 routes announced, 1 withdrawn.\n',
  });
  expect(changesSeen(await caughtUp(api, consumer))).toEqual({ announced: 2, withdrawn: 1 });
  expect(consumer.labels).toEqual([100000, 100001, 100003]);
  expect(consumer.endsOfRib).toBe(1);
});

test('SIGHUP reloads, and a file that only moved its lines changes nothing', async () => {
  const pinned = { ...a, label: 16, backup: 'none', link: { bandwidth: '1G' } };
  const labels = { srgb: '16000-23999' };
  const { site, daemon, consumer, api } = await running({ labels, peers: [pinned] });
  site.write(listening({ labels, peers: [b, pinned] }));
  daemon.run.child.kill('SIGHUP');
  await expect.poll(() => consumer.labels).toEqual([16, 100000]);
  site.write(`# moved\n${readFileSync(site.file, 'utf8')}`);
  expect((await site.cli('reload')).stdout).toBe('Reloaded: nothing changed.\n');
  expect(changesSeen(await caughtUp(api, consumer))).toEqual({ announced: 1, withdrawn: 0 });
});

test('a refused file changes nothing, whichever step refuses it', async () => {
  const { site, daemon, consumer, api } = await running({ peers: [a, b] });
  const taken = `127.0.0.1:${(await RawPeer.listen()).port}`;
  const state = async () => {
    const { listen, http, bmp } = await api.get('status');
    const store = readFileSync(join(site.stateDir, 'labels.json'), 'utf8');
    return { listen, http, bmp, store, peers: await api.get('peers') };
  };
  const before = await state();
  // Each would also drop the consumer and a peer, and open listeners.
  const drastic = (more) =>
    following({ peers: [a, c], consumers: [], http: { listen: '127.0.0.1:0' }, ...more });

  for (const [spoil, code, why] of [
    [() => site.write(drastic({ peers: [{ ...a, wieght: 1 }] })), 2, /eped.yaml:\d+:\d+: .*weight/],
    [
      () => site.write(drastic({ peers: [a, { ...c, label: 100001 }] })),
      2,
      /cannot have label 100001/,
    ],
    [() => site.write(drastic({ bmp: { listen: taken } })), 1, `cannot listen on ${taken}`],
    [() => rmSync(site.file), 2, /eped.yaml/],
  ]) {
    spoil();
    const result = await site.cli('reload');
    expect(result).toMatchObject({ code, stdout: '' });
    expect(result.stderr).toMatch(why);
    expect(await state()).toEqual(before);
    expect((await api.get('status')).lastReload).toMatchObject({
      succeeded: false,
      error: expect.stringMatching(why),
    });
  }

  site.write('router: [');
  daemon.run.child.kill('SIGHUP');
  await api.until('status', ({ lastReload }) => /eped.yaml:\d/.test(lastReload.error));
  expect(await daemon.logged(/^reload refused/, 5)).toMatchObject({ level: 'error' });
  expect(changesSeen(await caughtUp(api, consumer))).toEqual(NOTHING);
  expect(consumer.closed).toBe(false);
  // Nothing that a refused file opened is left to keep the process alive.
  expect(await daemon.stop()).toMatchObject({ code: 0 });
});

test('only a consumer whose session must change is reset, with the fitting Cease', async () => {
  const names = ['same', 'filtered', 'paced', 'retimed', 'moved', 'gone'];
  const config = (keys) =>
    listening({
      peers: [a, b],
      consumers: passiveConsumers(keys.map((more, n) => ({ name: names[n], ...more }))),
    });
  const daemon = await startDaemon(config(names.map(() => ({}))));
  const api = new Api(daemon.site);
  const sync = (n) => RawPeer.sync(daemon.port, { from: loopback(n) });
  const [same, filtered, paced, retimed, moved, gone] = await Promise.all(
    names.map((_, n) => sync(n)),
  );

  daemon.site.write(
    config([
      {},
      { export: { peers: ['b'] } },
      { 'max-rate': 500 },
      { 'hold-time': 30 },
      { 'next-hop': '127.9.9.9' },
    ]),
  );
  expect((await daemon.site.cli('reload')).stdout.split('\n')).toEqual([
    'Consumers removed: gone',
    'Consumers changed: filtered, paced',
    'Consumers reset: retimed, moved',
    'Reloaded.',
    '',
  ]);
  expect(await gone.notified()).toMatchObject({ code: 6, subcode: 3 });
  expect(await retimed.notified()).toMatchObject({ code: 6, subcode: 6 });
  expect(await moved.notified()).toMatchObject({ code: 6, subcode: 6 });
  expect((await sync(4)).updates[0].nextHop).toBe('7f090909');
  expect(changesSeen(await caughtUp(api, same, 'same'))).toEqual(NOTHING);
  expect(changesSeen(await caughtUp(api, paced, 'paced'))).toEqual(NOTHING);
  expect(changesSeen(await caughtUp(api, filtered, 'filtered'))).toEqual({
    announced: 0,
    withdrawn: 1,
  });
  expect([same, filtered, paced].map(({ closed }) => closed)).toEqual([false, false, false]);
});

test('BMP and HTTP can be turned on and off', async () => {
  const { site, consumer, api } = await running({ peers: [a, b] });
  const portOf = (endpoint) => Number(endpoint.split(':')[1]);
  site.write(following({ peers: [a, b], http: { listen: '127.0.0.2:0' } }));
  expect(await api.post('reload')).toMatchObject({
    sections: ['bmp', 'http'],
    routes: { withdrawn: 2 },
  });
  const bmpPort = portOf((await api.get('status')).bmp.listen);
  const router = await FakeRouter.start(bmpPort, [b]);
  await expect.poll(() => consumer.labels).toEqual([100001]);

  site.write(listening({ peers: [a, b], http: { listen: '127.0.0.1:0' } }));
  await api.post('reload');
  await router.ended();
  await expect.poll(() => consumer.labels).toEqual([100000, 100001]);
  await expect(FakeRouter.connect(bmpPort)).rejects.toThrow('ECONNREFUSED');
  expect((await http(portOf((await api.get('status')).http), '/readyz')).status).toBe(200);
});

test('withdrawals and KEEPALIVEs go on while a file of 10,000 peers is read', async () => {
  const config = (peers) => following({ peers, speaker: { 'hold-time': 9 } });
  const large = Array.from({ length: 10_000 }, (_, n) =>
    listed(peer(n + 1), { name: `peer-${n}`, link: { 'te-metric': n } }),
  );
  const { site, router, consumer, api } = await follow(new Site(config(large.slice(0, 1))), [a]);
  site.write(JSON.stringify(config(large)));

  let result;
  const reloading = api.post('reload').then((answer) => (result = answer));
  const keepalives = consumer.ofType(TYPE.KEEPALIVE).length;
  const flaps = [performance.now()];
  while (!result) {
    router.down(a);
    await consumer.until('the withdrawal', () => consumer.table.size === 0);
    router.up(a);
    await consumer.until('the route', () => consumer.table.size === 1);
    flaps.push(performance.now());
  }
  await reloading;
  expect(result.peers.added).toHaveLength(9999);

  // Shares of the reload, not times: reading the file is nearly all of it.
  const whole = flaps.at(-1) - flaps[0];
  const longest = Math.max(...flaps.slice(1).map((time, n) => time - flaps[n]));
  expect(longest).toBeLessThan(0.6 * whole);
  expect(consumer.ofType(TYPE.KEEPALIVE).length - keepalives).toBeGreaterThanOrEqual(
    Math.floor((whole - longest) / 6000),
  );
});
