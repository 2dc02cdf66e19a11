/** How long a reload of 10,000 peers holds up the withdrawal of one that goes down meanwhile. */
import { test } from 'vitest';
import { Api } from '../../test/support/api.js';
import { FakeRouter, following, peerDown, peerUp } from '../../test/support/bmp.js';
import { bytes } from '../../test/support/bytes.js';
import { peer, Site } from '../../test/support/eped.js';
import { median, repeat, report } from './report.js';
import { Counter, peers } from './rig.js';

const CHANGES = {
  'one weight': (config, n) => (config.peers[1].weight = n + 1),
  'one new peer': (config, n) => config.peers.push(peer(20_000 + n)),
  'a section that bears on every peer': (config, n) =>
    (config.labels = { 'reuse-after': `${n + 2}h` }),
};

test.each(Object.keys(CHANGES))('the longest pause in a reload of %s', async (what) => {
  const all = peers(10_000);
  const flapping = all[0];
  // It hears only of the peer that flaps, so each UPDATE answers the last BMP message.
  const consumers = [
    {
      address: '127.0.1.1',
      passive: true,
      export: { peers: [flapping.address], sids: ['peer-node'] },
    },
  ];
  const config = following({ peers: all, consumers });
  const site = new Site(config);
  const daemon = await site.start();
  const { socket } = await FakeRouter.start(daemon.bmpPort, all);
  const consumer = await Counter.open(daemon.port);
  consumer.establish();
  await consumer.reach(2);
  const messages = [peerDown, peerUp].map((message) => bytes(message(flapping)));

  const runs = await repeat(3, async (n) => {
    CHANGES[what](config, n);
    site.write(config);
    let [longest, reload] = [0, undefined];
    const begun = performance.now();
    const done = new Api(site).post('reload').then(() => (reload = performance.now() - begun));
    while (reload === undefined) {
      for (const message of messages) {
        const answered = consumer.reach(consumer.updates + 1);
        const start = performance.now();
        socket.write(message);
        longest = Math.max(longest, (await answered) - start);
        await new Promise((resolve) => setTimeout(resolve, 2));
      }
    }
    await done;
    return [longest, reload];
  });
  const [longest, reload] = [0, 1].map((i) => median(runs.map((run) => run[i])));
  report(`Longest pause in a reload of ${what}`, 'ms', longest, 'the reload', reload, 1 / 20);
});
