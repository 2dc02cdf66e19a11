/** How soon a Peer Down becomes a withdrawal, and how fast Route Monitoring is skipped. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished, test } from 'vitest';
import { Api } from '../../test/support/api.js';
import {
  BMP,
  bmpMessage,
  FakeRouter,
  following,
  peerDown,
  peerHeader,
  peerUp,
} from '../../test/support/bmp.js';
import { bytes } from '../../test/support/bytes.js';
import { peer, Site } from '../../test/support/eped.js';
import { median, quantile, repeat, report } from './report.js';
import { baseline, Counter, counters, flapOnce, memoryOf, peers } from './rig.js';

const ROUNDS = 10;
const FLAPS = 500;

/** Returns a function that flaps a peer, and gives the microseconds until its withdrawal. */
async function epedFlapper(count) {
  const all = peers(count);
  const daemon = await new Site(following({ peers: all, consumers: counters(1) })).start();
  const { socket } = await FakeRouter.start(daemon.bmpPort, all);
  const consumer = await Counter.open(daemon.port);
  consumer.establish();
  await consumer.reach(3 * count + 1);
  return (n) => flapOnce(socket, consumer, all[(n * 37) % count]);
}

async function relayFlapper() {
  const [input, output] = await baseline('relay');
  const { socket } = await FakeRouter.connect(input);
  let heard;
  const onread = { buffer: Buffer.alloc(4096), callback: () => heard(performance.now()) };
  const next = () => new Promise((resolve) => (heard = resolve));
  const far = connect({ host: '127.0.0.1', port: output, onread });
  onTestFinished(() => void far.destroy());
  await next();
  const pass = async (message) => {
    const arrived = next();
    const start = performance.now();
    socket.write(message);
    return 1000 * ((await arrived) - start);
  };
  return async (n) => {
    const [down, up] = [peerDown, peerUp].map((message) => bytes(message(peer(n))));
    const elapsed = await pass(down);
    await pass(up);
    return elapsed;
  };
}

test('Peer Down to withdrawal', async () => {
  const flappers = [
    await relayFlapper(),
    await epedFlapper(100),
    await epedFlapper(1000),
    await epedFlapper(10_000),
  ];
  const samples = flappers.map(() => []);
  // They take turns, so that a slow moment of the machine falls on each.
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, flap] of flappers.entries())
      samples[i].push(...(await repeat(FLAPS, (n) => flap(round * FLAPS + n))));
  }
  const [relay, few, usual, many] = samples;
  report(
    'Peer Down to withdrawal at 1,000 peers, median',
    'µs',
    median(usual),
    'relay',
    median(relay),
    1.8,
  );
  report('The same, p99', 'µs', quantile(usual, 0.99), 'relay', quantile(relay, 0.99));
  report('At 10,000 peers, median', 'µs', median(many), 'relay', median(relay), 1.8);
  report('The same', 'µs', median(many), '100 peers', median(few), 1.5);
  report('The same, p99', 'µs', quantile(many, 0.99), '100 peers', quantile(few, 0.99));
});

test('skipping Route Monitoring', async () => {
  // The size of an UPDATE for one prefix with a few ASes and communities.
  const message = bytes(bmpMessage(BMP.routes, peerHeader(peer(1)) + '00'.repeat(80)));
  const million = Buffer.alloc(1e6 * message.length, message);
  /** The far end closes once it has read it all. */
  const pour = async (port) => {
    const { socket } = await FakeRouter.start(port);
    const start = performance.now();
    await once(socket.end(million), 'close');
    return performance.now() - start;
  };
  const site = new Site(following());
  const daemon = await site.start();
  const [discard] = await baseline('discard');
  const runs = await repeat(9, async () => [
    await pour(daemon.bmpPort),
    await pour(discard),
    memoryOf(daemon).now,
  ]);
  const counted = (await new Api(site).get('status')).bmp.messages['route-monitoring'];
  if (counted !== 9e6) throw new Error(`eped counted ${counted} messages`);
  const [ours, theirs, memory] = [0, 1, 2].map((i) => runs.map((run) => run[i]));
  report(
    'Skipping a million Route Monitoring messages',
    'ms',
    median(ours),
    'discarding',
    median(theirs),
    1 / 0.7,
  );
  report('Resident memory after nine million', 'MB', memory.at(-1), 'after one', memory[0]);
});
