/** Three full tables over BMP: their memory, the time to take them in, and the pauses meanwhile. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { onTestFinished, test } from 'vitest';
import { FakeRouter, following, peerDown, peerUp } from '../../test/support/bmp.js';
import { bytes, CAPABILITY, KEEPALIVE, open, tlv8 } from '../../test/support/bytes.js';
import { peer, Site } from '../../test/support/eped.js';
import { loopbackPeer } from '../../test/support/frr.js';
import { GoBgp, neighbor } from '../../test/support/gobgp.js';
import { describeWith } from '../../test/support/needs.js';
import { unicastPeerUp } from '../../test/support/route-monitoring.js';
import { freePort } from '../../test/support/sandbox.js';
import { fullTable, ROUTES } from './full-table.js';
import { median, repeat, report } from './report.js';
import { Counter, counters, memoryOf } from './rig.js';

const PEERS = [1, 2, 3].map((n) => loopbackPeer(n));
const ALL_ROUTES = PEERS.length * ROUTES;
const RUNS = 3;
const FREEING_MS = 1000;
const flapping = peer(9);

let made;
const tables = () => (made ??= PEERS.map(fullTable));

/** In ms, of all its threads. The kernel counts it in hundredths of a second. */
function cpuOf({ run }) {
  const fields = readFileSync(`/proc/${run.child.pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return 10 * (Number(fields[11]) + Number(fields[12]));
}

async function startEped() {
  const bmp = { routes: 'post-policy' };
  const site = new Site(following({ peers: [flapping], consumers: counters(1), bmp }));
  return site.start();
}

const listPeers = async ({ bmpPort }) =>
  (await FakeRouter.start(bmpPort)).send(...PEERS.map((each) => unicastPeerUp(each)));

/** The milliseconds until eped closes its side, which it does once it has read everything. */
async function dump(daemon) {
  const { socket } = await listPeers(daemon);
  const start = performance.now();
  for (const { bmp } of tables()) socket.write(bmp);
  await once(socket.end(), 'close');
  const elapsed = performance.now() - start;
  const fault = daemon.logs.find(({ msg }) => /cannot read|are unknown/.test(msg));
  if (fault) throw new Error(fault.msg);
  return elapsed;
}

async function intake() {
  const daemon = await startEped();
  const before = memoryOf(daemon).now;
  const cpuBefore = cpuOf(daemon);
  const ms = await dump(daemon);
  const cpu = cpuOf(daemon) - cpuBefore;
  const after = memoryOf(daemon).now;
  await daemon.stop();
  return { ms, cpu, before, after };
}

/** Returns a function that flaps a peer until `work` ends, and gives the longest wait for an UPDATE. */
async function flapper(daemon) {
  // On a connection of its own, or its messages would wait behind the dump in TCP's buffers.
  const { socket } = await FakeRouter.start(daemon.bmpPort, [flapping], { from: '127.0.0.2' });
  const consumer = await Counter.open(daemon.port);
  consumer.establish();
  await consumer.reach(2);
  const messages = [peerDown, peerUp].map((message) => bytes(message(flapping)));
  return async (work) => {
    let [longest, isDone] = [0, false];
    const result = work().finally(() => (isDone = true));
    while (!isDone) {
      for (const message of messages) {
        const heard = consumer.reach(consumer.updates + 1);
        const start = performance.now();
        socket.write(message);
        longest = Math.max(longest, (await heard) - start);
      }
    }
    return { longest, result: await result };
  };
}

async function pauses() {
  const daemon = await startEped();
  const during = await flapper(daemon);
  await during(() => pause(FREEING_MS));
  const idle = await during(() => pause(FREEING_MS));
  const dumping = await during(() => dump(daemon));
  const freeing = await during(async () => {
    (await listPeers(daemon)).send(...PEERS.map((each) => peerDown(each)));
    await pause(FREEING_MS);
  });
  await daemon.stop();
  return { ms: dumping.result, idle: idle.longest, dump: dumping.longest, free: freeing.longest };
}

async function gobgpIntake() {
  const port = await freePort();
  const families = ['ipv4-unicast', 'ipv6-unicast'];
  const gobgp = await GoBgp.start({
    port,
    neighbors: PEERS.map(({ address, asn }) => neighbor(address, asn, { families })),
    // It only takes the routes in, as eped does.
    global: { 'apply-policy': { config: { 'default-export-policy': 'reject-route' } } },
  });
  const sockets = PEERS.map(({ address, asn, 'router-id': id }) => {
    const capabilities = [tlv8(1, '00010001'), tlv8(1, '00020001'), CAPABILITY.fourOctetAs(asn)];
    const socket = connect({ host: '127.0.0.1', port, localAddress: address }).resume();
    onTestFinished(() => void socket.destroy());
    socket.write(bytes(open({ asn, id, capabilities }), KEEPALIVE));
    return socket.on('error', () => undefined);
  });
  await Promise.all(sockets.map((socket) => once(socket, 'data')));
  const start = performance.now();
  tables().forEach(({ bgp }, i) => sockets[i].write(bgp));
  const [{ last }] = tables();
  for (let paths = 0; paths < PEERS.length; await pause(500)) {
    if (sockets.some(({ closed }) => closed)) throw new Error('GoBGP closed a session');
    for (const socket of sockets) socket.write(bytes(KEEPALIVE));
    paths = JSON.parse(await gobgp.cli('-j', 'global', 'rib', last))?.[last]?.length ?? 0;
  }
  return { ms: performance.now() - start, cpu: cpuOf(gobgp) };
}

const medianOf = (runs, field) => median(runs.map((run) => run[field]));

test('memory for three million routes', async () => {
  tables();
  const runs = await repeat(RUNS, intake);
  const [before, after] = ['before', 'after'].map((field) => medianOf(runs, field) * 2 ** 20);
  report(
    'Resident memory for each of 3,000,000 routes',
    'bytes',
    after / ALL_ROUTES,
    'allowed',
    64,
    1,
  );
  report('The same, less an empty eped', 'bytes', (after - before) / ALL_ROUTES, 'allowed', 64);
});

test('pauses while three million routes come and go', async () => {
  tables();
  const runs = await repeat(RUNS, pauses);
  const [ms, idle, dumping, freeing] = ['ms', 'idle', 'dump', 'free'].map((f) => medianOf(runs, f));
  report('Longest wait for a BGP-LS UPDATE during the dump', 'ms', dumping, 'the dump', ms, 0.01);
  report('The same while the tables are freed', 'ms', freeing, 'the dump', ms, 0.01);
  report('The same with nothing else to do', 'ms', idle, 'the dump', ms);
});

describeWith(['gobgp'], 'against GoBGP', () => {
  test('taking in three million routes', async () => {
    tables();
    const [ours, theirs] = [await repeat(RUNS, intake), await gobgpIntake()];
    report('Taking in 3,000,000 routes', 'ms', medianOf(ours, 'ms'), 'GoBGP', theirs.ms, 0.2);
    report('The same in CPU time', 'ms', medianOf(ours, 'cpu'), 'GoBGP', theirs.cpu);
  });
});
