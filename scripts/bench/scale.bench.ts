/** Ten times the peers should cost about ten times as much, and no more. */
import { test } from 'vitest';
import { Api } from '../../test/support/api.js';
import { FakeRouter, following, peerUp } from '../../test/support/bmp.js';
import { bytes } from '../../test/support/bytes.js';
import { listening, Site } from '../../test/support/eped.js';
import { median, repeat, report } from './report.js';
import { Counter, counters, peers } from './rig.js';

async function compare(what, measure) {
  const [few, many] = [median(await measure(peers(1000))), median(await measure(peers(10_000)))];
  report(`${what}, 10,000 peers`, 'ms', many, '1,000 peers', few, 12);
}

async function established(daemon) {
  const consumer = await Counter.open(daemon.port);
  consumer.establish();
  return consumer;
}

test('start', () =>
  compare('Start to End-of-RIB', (all) =>
    repeat(5, async () => {
      const site = new Site(listening({ peers: all, consumers: counters(1) }));
      const start = performance.now();
      const daemon = await site.start();
      const end = await (await established(daemon)).reach(3 * all.length + 1);
      await daemon.stop();
      return end - start;
    }),
  ));

test.each([
  ['listed', (all) => ({ peers: all }), 3],
  ['discovered', () => ({ peers: [], bmp: { discover: [{ match: {} }] } }), 1],
])('a burst of %s Peer Ups', (kind, config, routesEach) =>
  compare(`A burst of Peer Ups, ${kind}`, (all) =>
    repeat(5, async () => {
      const daemon = await new Site(following({ ...config(all), consumers: counters(1) })).start();
      const { socket } = await FakeRouter.start(daemon.bmpPort);
      const consumer = await established(daemon);
      await consumer.reach(1);
      const burst = bytes(all.map((peer) => peerUp(peer)).join(''));
      const start = performance.now();
      socket.write(burst);
      const end = await consumer.reach(1 + routesEach * all.length);
      await daemon.stop();
      return end - start;
    }),
  ),
);

test('reload', () =>
  compare('Reload with one change', async (all) => {
    const config = listening({ peers: all, consumers: counters(1) });
    const site = new Site(config);
    const consumer = await established(await site.start());
    await consumer.reach(3 * all.length + 1);
    return repeat(5, async (n) => {
      all[0].weight = n + 1;
      site.write(config);
      const changed = consumer.reach(consumer.updates + 1);
      const start = performance.now();
      await Promise.all([new Api(site).post('reload'), changed]);
      return performance.now() - start;
    });
  }));
