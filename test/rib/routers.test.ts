/** Real routers report what scripted peers announce to them. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { Bird } from '../support/bird.js';
import { FakeRouter } from '../support/bmp.js';
import { attribute, bytes, CAPABILITY, KEEPALIVE, open, tlv8 } from '../support/bytes.js';
import { ROUTER } from '../support/eped.js';
import { Frr, loopbackPeer } from '../support/frr.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';
import {
  announce,
  announcing,
  FLAG,
  segments,
  unicastPeerUp,
  withdrawing,
} from '../support/route-monitoring.js';
import { freePort, until } from '../support/sandbox.js';
import { observed } from './rig.js';

const [plain, old, multipath] = [1, 2, 3].map((n) => loopbackPeer(n));
const PEERS = [plain, old, multipath];
const [P, Q, P6] = ['198.51.100.0/24', '203.0.113.128/25', '2001:db8:abcd::/48'];
const VIEWS = ['pre-policy', 'post-policy'];

async function listen(routes) {
  const view = observed({ routes, settleMs: 200 });
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket);
    view.station.accept(socket, '127.0.0.1');
  });
  await once(server.listen(await freePort(), '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { ...view, sockets, port: server.address().port };
}

/** Dials until the router has sent its KEEPALIVE. Returns a function that sends it messages. */
async function establish(port, peer) {
  const capabilities = [
    tlv8(1, '0001 00 01'),
    tlv8(1, '0002 00 01'),
    peer === old ? '' : CAPABILITY.fourOctetAs(peer.asn),
    peer === multipath ? tlv8(69, '0001 01 02') : '',
  ];
  const hello = open({ asn: peer.asn, id: peer['router-id'], holdTime: 180, capabilities });
  const socket = await until(`a session for ${peer.address}`, () => {
    const attempt = connect({ host: '127.0.0.1', port, localAddress: peer.address });
    onTestFinished(() => void attempt.destroy());
    attempt.on('error', () => undefined).write(bytes(hello));
    return new Promise((resolve) => {
      attempt.on('data', (chunk) => chunk.includes(bytes(KEEPALIVE)) && resolve(attempt));
      attempt.on('close', () => resolve(undefined));
    });
  });
  socket.write(bytes(KEEPALIVE));
  return Object.assign((...messages) => socket.write(bytes(...messages)), { socket });
}

async function followsItsPeers(start, routes, { dumpsAgain = true } = {}) {
  const { station, port, sockets, asPath, path, seen } = await listen(routes);
  const router = await start(port, routes);
  await until('BMP to connect', () => station.connections.length > 0);
  const [first, second, third] = await Promise.all(PEERS.map((p) => establish(router.port, p)));
  // Routers refuse a next hop on loopback, where these peers are.
  const nextHop = '192.0.2.77';
  const as4Path = attribute(0xc0, 17, segments([65546]));
  first(
    announcing(plain, [P, Q], { path: [plain.asn, 4200000001, [64510, 64511]], nextHop }),
    announcing(plain, [P6], { nextHop: '2001:db8::1' }),
  );
  const twoOctet = { path: [old.asn, 23456], more: as4Path, flags: FLAG.twoOctetAs, nextHop };
  second(announcing(old, [P], twoOctet));
  third(announcing(multipath, [`${P}#1`, `${Q}#2`], { nextHop }));

  const table = () => PEERS.map((peer) => [P, Q, P6].map((prefix) => asPath(peer, prefix) ?? '-'));
  const LONG = '64501 4200000001 {64510,64511}';
  await expect.poll(table).toEqual([
    [LONG, LONG, '64501'],
    ['64502 65546', '-', '-'],
    ['64503', '64503', '-'],
  ]);
  expect(path(plain, P)).toMatchObject({ nextHop, nextHopIsPeer: false });
  expect(path(plain, P6)).toMatchObject({ nextHop: '2001:db8::1', nextHopIsPeer: true });

  first(withdrawing(4, [Q]));
  third(withdrawing(4, [`${P}#1`]));
  const rest = [
    [LONG, '-', '64501'],
    ['64502 65546', '-', '-'],
    ['-', '64503', '-'],
  ];
  await expect.poll(table).toEqual(rest);

  if (dumpsAgain) {
    const { updates } = station.routes.stats;
    sockets[0].emit('end');
    await until('a new dump to end', () => {
      // A router may notice the loss only when it has something to say.
      second(announcing(old, [P], { ...twoOctet, origin: Date.now() % 2 }));
      expect(table()).toEqual(rest);
      const sessions = station.sessions.entries().map(({ session }) => station.routes.of(session));
      const isDumped = sessions.every((each) => each.status(4).state === 'complete');
      return sockets.length > 1 && station.routes.stats.updates >= updates + 4 && isDumped;
    });
    expect(table()).toEqual(rest);
  }

  first.socket.destroy();
  await expect.poll(() => station.routes.stats.routes).toBe(2);
  expect(seen.faults).toEqual([]);
}

test('a dump that is read over many turns loses nothing, though the router closes at once', async () => {
  const { port, station } = await listen('post-policy');
  const prefixes = Array.from({ length: 50_000 }, (_, n) => `10.${n >> 8}.${n & 255}.0/24`);
  const router = await FakeRouter.start(port);
  await router.send(unicastPeerUp(plain), announce(plain, prefixes)).close();
  expect(station.routes.stats).toMatchObject({ routes: 50_000, updates: 250, unreadable: 0 });
});

describeWith(['frr'], "FRR's Route Monitoring", () => {
  async function start(bmpPort, view) {
    const frr = await Frr.start({ peers: PEERS, bmpPort });
    const each = (line) => PEERS.map(({ address }) => `neighbor ${address} ${line}`);
    const family = (name) => [
      `address-family ${name} unicast`,
      ...each('activate'),
      ...each('soft-reconfiguration inbound'),
      'exit-address-family',
    ];
    await frr.configure(
      'no bgp ebgp-requires-policy',
      ...each('ebgp-multihop'),
      ...family('ipv4'),
      ...family('ipv6'),
      'bmp targets eped',
      `bmp monitor ipv4 unicast ${view}`,
      `bmp monitor ipv6 unicast ${view}`,
    );
    return frr;
  }
  test.each(VIEWS)('%s', (view) => followsItsPeers(start, view));
});

describeWith(['gobgp'], "GoBGP's Route Monitoring", () => {
  async function start(bmpPort, view) {
    const port = await freePort();
    const families = ['ipv4-unicast', 'ipv6-unicast'];
    const more = { families, 'add-paths': { config: { receive: true } } };
    const station = { address: '127.0.0.1', port: bmpPort, 'route-monitoring-policy': view };
    await GoBgp.start({
      id: ROUTER['router-id'],
      port,
      neighbors: PEERS.map(({ address, asn }) => neighbor(address, asn, more)),
      'bmp-servers': [{ config: station }],
    });
    return { port };
  }
  test.each(VIEWS)('%s', (view) => followsItsPeers(start, view));
});

describeWith(['bird'], "BIRD's Route Monitoring", () => {
  function start(bmpPort, view) {
    const channel = '{ import all; export none; import table on; add paths rx; };';
    const bmp = `monitoring rib in ${view.replace('-', '_')};`;
    return Bird.start({ peers: PEERS, bmpPort, bmp, channels: `ipv4 ${channel} ipv6 ${channel}` });
  }
  // After a reconnection BIRD lists no sessions.
  test.each(VIEWS)('%s', (view) => followsItsPeers(start, view, { dumpsAgain: false }));
});
