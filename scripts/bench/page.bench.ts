/** How soon a Peer Down becomes a withdrawal with a page open, and with one that has stalled. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { FakeRouter, following } from '../../test/support/bmp.js';
import { Site } from '../../test/support/eped.js';
import { launch, until } from '../../test/support/sandbox.js';
import { median, quantile, repeat, report } from './report.js';
import { Counter, counters, flapOnce, peers } from './rig.js';

const PEERS = 10_000;
const ROUNDS = 6;
/** Each is long enough for several of the page's updates. */
const TURN_MS = 1500;

/** A page's stream, read by another process, as a browser would. It prints when it has every peer. */
const READER = `
  const response = await fetch(process.argv[1]);
  console.log('connected');
  for await (const chunk of response.body)
    if (Buffer.from(chunk).includes('isComplete')) console.log('complete');`;

/** Each opens a page of its kind, and returns the function that closes it. */
const PAGES = {
  none: async () => () => undefined,
  open: async (port, whileLoading) => {
    const url = `http://127.0.0.1:${port}/page/stream`;
    const reader = launch(process.execPath, ['--input-type=module', '-e', READER, url]);
    await until('the page to connect', () => reader.stdout);
    while (!reader.stdout.includes('complete') && !reader.done) await whileLoading();
    return () => (expect(reader.done).toBe(false), reader.stop());
  },
  // The peers come to more than the sockets hold, so the daemon's writes soon block.
  stalled: async (port) => {
    const socket = connect({ host: '127.0.0.1', port });
    onTestFinished(() => void socket.destroy());
    socket.write('GET /page/stream HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n');
    await once(socket, 'readable');
    return () => socket.destroy();
  },
};

test('Peer Down to withdrawal, with a page', async () => {
  const all = peers(PEERS);
  const http = { listen: '127.0.0.1:0', ui: true };
  const daemon = await new Site(following({ http, peers: all, consumers: counters(1) })).start();
  const { socket } = await FakeRouter.start(daemon.bmpPort, all);
  const consumer = await Counter.open(daemon.port);
  consumer.establish();
  await consumer.reach(3 * PEERS + 1);

  let flaps = 0;
  const flap = () => flapOnce(socket, consumer, all[(flaps++ * 37) % PEERS]);
  await repeat(2000, flap);

  // They take turns on one daemon, so that a slow moment of the machine falls on each.
  const samples = { none: [], open: [], stalled: [], loading: [] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const [kind, openPage] of Object.entries(PAGES)) {
      const close = await openPage(daemon.httpPort, async () => samples.loading.push(await flap()));
      for (const end = performance.now() + TURN_MS; performance.now() < end;)
        samples[kind].push(await flap());
      await close();
    }
  }
  for (const kind of ['open', 'stalled', 'loading']) {
    const [ours, without] = [samples[kind], samples.none];
    const what = `Peer Down to withdrawal at 10,000 peers with a page ${kind}, median`;
    report(what, 'µs', median(ours), 'no page', median(without));
    report('The same, p99', 'µs', quantile(ours, 0.99), 'no page', quantile(without, 0.99));
  }
});
