/** Parties that misbehave, while a healthy consumer stays up and the daemon's memory levels off. */
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Api, http } from '../support/api.js';
import { FakeRouter, following, peerDown, peerUp } from '../support/bmp.js';
import { announcement, bytes, KEEPALIVE, open, ROUTE_REFRESH } from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { example, peer, Site } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';
import { launch, until } from '../support/sandbox.js';
import { hooked, LIMIT, report, seeded, sized, times } from './soak.js';

const PEERS = times(1000, (n) => peer(n + 1));
const [WITNESS, ABUSER, LATECOMER] = [0, 1, 2].map(loopback);
const MB = 2 ** 20;
/** The first third of the rounds warms up. */
const ROUNDS = sized(2, 30);
const [{ nlri: NLRI, attribute: ATTRIBUTE }] = example('rfc9087').expected;

async function scene() {
  const site = new Site(
    following({
      bmp: { discover: [{ match: {} }] },
      http: { listen: '127.0.0.1:0' },
      peers: [],
      consumers: passiveConsumers([{ 'hold-time': 3 }, { 'hold-time': 0 }, {}]),
    }),
  );
  const daemon = await site.start(hooked('memory'));
  const api = new Api(site);
  const router = await FakeRouter.start(daemon.bmpPort, PEERS);
  const script = [join(import.meta.dirname, 'witness.js'), String(daemon.port), WITNESS];
  const witness = launch(process.execPath, [...script, open({ holdTime: 3 }), KEEPALIVE]);
  await api.until('consumers', ([{ routes }]) => routes === PEERS.length);
  const abuser = async () => (await api.get('consumers'))[1];
  return { daemon, api, router, witness, abuser, random: seeded() };
}

async function memoryOf({ run }) {
  const lines = () => run.stderr.split('\n').slice(0, -1);
  const seen = lines().length;
  run.child.kill('SIGUSR2');
  return JSON.parse(await until('a measure of memory', () => lines()[seen]));
}

/** `prepare` gets the scene, and returns one round of abuse. */
function withstands(what, prepare) {
  test(`it withstands ${what}`, LIMIT, async () => {
    const stage = await scene();
    const { daemon, api, witness } = stage;
    const round = await prepare(stage);
    const memory = [];
    // Long enough for a hold timer to have run out.
    const outlasted = async () => (await api.get('consumers'))[0].uptimeSeconds > sized(3, 30);
    while (memory.length < ROUNDS || !(await outlasted())) {
      await round();
      expect(witness.stdout).not.toContain('down');
      memory.push(await memoryOf(daemon));
    }

    const [warm, last] = [memory[Math.ceil(memory.length / 3) - 1], memory.at(-1)];
    expect(last.held - warm.held).toBeLessThan(3 * MB);
    expect(last.rss).toBeLessThan(400 * MB);
    expect((await RawPeer.sync(daemon.port, { from: LATECOMER })).table.size).toBe(PEERS.length);
    const [healthy] = await api.until('consumers', ([{ pending }]) => pending === 0);
    expect(healthy).toMatchObject({ state: 'Established', sessions: 1, routes: PEERS.length });
    expect(witness.stdout).not.toContain('down');
    const megabytes = [warm.held, last.held, last.rss].map((n) => Number((n / MB).toFixed(1)));
    const longestSilenceMs = Number(witness.stdout.trim().split('\n').at(-1));
    report(what, { rounds: memory.length, megabytes, longestSilenceMs });
  });
}

/** A bare connection, which reads nothing unless it is resumed. */
function dial(options) {
  const socket = connect({ host: '127.0.0.1', ...options }).on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  return socket.setNoDelay(true);
}

async function established({ daemon, abuser }) {
  const socket = dial({ port: daemon.port, localAddress: ABUSER });
  socket.write(bytes(open(), KEEPALIVE));
  await until('the session', async () => (await abuser()).state === 'Established');
  return socket;
}

/** Sends `count` messages in `block`, and waits until the daemon has counted them. */
async function flood({ abuser }, socket, type, block, count) {
  const received = async () => (await abuser()).received.messages[type];
  const goal = (await received()) + count;
  socket.write(block);
  await until(`${count} messages`, async () => (await received()) === goal);
}

/** Takes down a random half of the peers and brings them back, `flaps` times over. */
async function flap({ router, api, random }, flaps) {
  const announced = async () => (await api.get('consumers'))[0].routes;
  const [marker, ...rest] = PEERS;
  for (let i = 0; i < flaps; i++) {
    const some = i === 0 ? rest : rest.filter(() => random.below(2));
    router.send(...some.map((each) => peerDown(each)), ...some.map((each) => peerUp(each)));
  }
  // The one peer that was left alone shows when the daemon has read it all.
  const isUp = async () => (await api.get('peers', marker.address))[0].advertised;
  router.down(marker);
  await until('the last Peer Down', async () => !(await isUp()));
  router.up(marker);
  await until('every route', async () => (await isUp()) && (await announced()) === PEERS.length);
}

withstands('a consumer that stops reading while routes change', async (stage) => {
  const socket = await established(stage);
  // The table again and again, until the kernel's buffers are full, whatever their size.
  let idle = 0;
  for (let sent; idle < 5;) {
    await flood(stage, socket, 'ROUTE-REFRESH', bytes(ROUTE_REFRESH), 1);
    const { announced } = (await stage.abuser()).sent;
    [idle, sent] = [announced === sent ? idle + 1 : 0, announced];
  }
  return async () => {
    await flap(stage, 2);
    expect((await stage.abuser()).pending).toBeLessThanOrEqual(PEERS.length);
  };
});

withstands('a consumer that sends a byte at a time', async (stage) => {
  const socket = dial({ port: stage.daemon.port, localAddress: ABUSER }).resume();
  const trickle = async (...messages) => {
    for (const octet of bytes(...messages)) {
      socket.write(Buffer.of(octet));
      await turn();
    }
  };
  await trickle(open(), KEEPALIVE);
  let updates = 0;
  return async () => {
    await trickle(announcement(NLRI, ATTRIBUTE).repeat(30));
    updates += 30;
    await until('the UPDATEs', async () => (await stage.abuser()).received.nlris === updates);
  };
});

withstands('a flood of UPDATEs, sound and malformed', async (stage) => {
  const socket = (await established(stage)).resume();
  return async () => {
    const update = () => {
      // Each is another route, so that any that were kept would show.
      const nlri = NLRI.slice(0, -8) + (2 ** 31 + stage.random.below(2 ** 31)).toString(16);
      return announcement(nlri, stage.random.below(4) ? ATTRIBUTE : `${ATTRIBUTE}00`);
    };
    await flood(stage, socket, 'UPDATE', bytes(times(20_000, update).join('')), 20_000);
    expect((await stage.abuser()).received.erroredUpdates).toBeGreaterThan(0);
  };
});

withstands('a flood of ROUTE-REFRESHes', async (stage) => {
  const socket = (await established(stage)).resume();
  const block = bytes(ROUTE_REFRESH.repeat(50_000));
  return () => flood(stage, socket, 'ROUTE-REFRESH', block, 50_000);
});

withstands('a consumer that reconnects in a loop', ({ daemon, random }) => {
  const GREETINGS = [open(), open() + KEEPALIVE, open().slice(0, 30), '00'.repeat(19)];
  return async () => {
    for (let i = 0; i < 300; i++) {
      const socket = connect({ host: '127.0.0.1', port: daemon.port, localAddress: ABUSER });
      socket.write(bytes(random.pick(GREETINGS)));
      await once(socket, 'data');
      if (random.below(2)) socket.resetAndDestroy();
      else socket.destroy();
    }
  };
});

withstands('1,000 idle connections on each listener', ({ daemon, api }) => {
  const listeners = [
    { port: daemon.port, localAddress: ABUSER },
    { port: daemon.port, localAddress: '127.0.2.1' },
    { port: daemon.bmpPort },
    { port: daemon.httpPort },
    { path: api.socketPath },
  ];
  const descriptors = () => readdirSync(`/proc/${daemon.run.child.pid}/fd`).length;
  const atRest = descriptors();
  return async () => {
    const sockets = [];
    // In fifties, which a listener's queue always holds.
    for (let i = 0; i < 20; i++) {
      const batch = listeners.flatMap((at) =>
        times(50, () => connect({ host: '127.0.0.1', ...at })),
      );
      await Promise.all(batch.map((socket) => once(socket, 'connect')));
      sockets.push(...batch.map((socket) => socket.on('error', () => undefined).resume()));
      await api.get('consumers');
    }
    expect((await http(daemon.httpPort, '/readyz')).status).toBe(200);
    // 128 on each HTTP listener, 16 for BMP, and one for the consumer.
    await until('the surplus to be closed', () => descriptors() <= atRest + 2 * 128 + 16 + 1);
    for (const socket of sockets) socket.destroy();
    await until('all to be closed', () => descriptors() <= atRest);
  };
});

withstands('BMP flapping 1,000 peers', async (stage) => {
  const labels = await stage.api.states();
  return async () => {
    await flap(stage, sized(5, 20));
    expect(await stage.api.states()).toEqual(labels);
  };
});
