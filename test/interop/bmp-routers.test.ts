/** Real routers report their sessions over BMP, and GoBGP consumes what eped makes of them. */
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { Bird } from '../support/bird.js';
import { following, listed } from '../support/bmp.js';
import { notification } from '../support/bytes.js';
import { ROUTER, Site, startDaemon } from '../support/eped.js';
import { Frr, keepPeering, loopbackPeer } from '../support/frr.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { freePort } from '../support/sandbox.js';

const transit = loopbackPeer(1);
const unlisted = loopbackPeer(2, { asn: 4200000002 });
const internal = loopbackPeer(3, { asn: ROUTER.asn });
const neverUp = loopbackPeer(4);
const PEERS = [transit, unlisted, internal, neverUp];

const TRANSIT = ['adj 100001', 'node 100000'];
const UNLISTED = ['node 100003 set 1060'];
const ALL = [...TRANSIT, ...UNLISTED];

/** eped, its consumer, and the router that `start` makes, with every session but one up. */
async function network(start) {
  const [bmpPort, port] = [await freePort(), await freePort()];
  const consumer = await GoBgp.start({ port, neighbors: [neighbor('127.0.0.1', ROUTER.asn)] });
  const site = new Site({
    router: ROUTER,
    speaker: { 'connect-retry': '100ms' },
    peers: [listed(transit, { adjacencies: [{ 'link-id': 1 }] }), listed(neverUp)],
    'peer-sets': [{ name: 'ix', label: 1060 }],
    consumers: [{ address: '127.0.0.1', port }],
    bmp: {
      listen: `127.0.0.1:${bmpPort}`,
      'hold-time': '1h',
      'settle-time': '300ms',
      discover: [{ match: {}, sets: ['ix'] }],
    },
  });
  const daemon = await site.start();
  const router = await start(bmpPort);
  const [session] = [transit, unlisted, internal].map((each) => keepPeering(router.port, each));
  const sees = (sids) => expect.poll(() => consumer.sids(), { interval: 200 }).toEqual(sids);
  await sees(ALL);
  return { site, daemon, router, consumer, session, sees, api: new Api(site) };
}

async function flapAndRestartEped({ site, daemon, router, consumer, session, sees, api }) {
  await api.until('status', ({ bmp }) => bmp.sessions === 3);
  expect(await api.get('peers')).toMatchObject([
    { address: transit.address, routerId: transit['router-id'], localAddress: '127.0.0.1' },
    { address: neverUp.address, reason: 'BMP has not reported the session up' },
    { address: unlisted.address, asn: unlisted.asn, discovered: true },
  ]);
  const routes = Object.keys(await consumer.rib()).sort();

  session.stop(notification(6, 2));
  await sees(UNLISTED);
  expect((await api.states())[transit.address]).toContain('the session is down');
  keepPeering(router.port, transit);
  await sees(ALL);
  expect((await api.get('status')).bmp.errors).toEqual({ badBody: 0, badHeader: 0, refused: 0 });

  await daemon.stop('SIGKILL');
  await sees([]);
  await site.start();
  await sees(ALL);
  expect(Object.keys(await consumer.rib()).sort()).toEqual(routes);
}

/** A crash says nothing over BMP, so the routes stand until the router has listed its sessions. */
async function crash({ router, sees, api }, standing) {
  await router.run.stop('SIGKILL');
  await api.until('status', ({ bmp }) => bmp.state === 'holding');
  await sees(standing);
}

describeWith(['frr', 'gobgp'], 'FRR as the egress router', () => {
  const start = (bmpPort) => Frr.start({ peers: PEERS, bmpPort });

  test('discovery, a flap and a restart of eped keep every label', async () => {
    await flapAndRestartEped(await network(start));
  });

  test('a neighbour that is shut, live or across a restart, leaves and returns with its label', async () => {
    const net = await network(start);
    const { router, sees } = net;
    await router.configure(`neighbor ${unlisted.address} shutdown`);
    await sees(TRANSIT);
    await router.configure(`no neighbor ${unlisted.address} shutdown`);
    await sees(ALL);
    await router.configure(`no neighbor ${unlisted.address}`);
    await sees(TRANSIT);

    await crash(net, TRANSIT);
    await router.launch(` neighbor ${transit.address} shutdown`);
    await sees(UNLISTED);
    await router.run.stop();
    await router.launch();
    await sees(ALL);
  });

  test('a VRF and a view each open a connection, and all three stand side by side', async () => {
    const { router, daemon, sees, api } = await network(start);
    const target = [
      'bmp targets eped',
      'bmp stats interval 200',
      `bmp connect 127.0.0.1 port ${daemon.bmpPort} min-retry 100 max-retry 1000`,
    ];
    await router.configure(...target.slice(0, 2));
    await router.vtysh('configure terminal', `router bgp ${ROUTER.asn} vrf red`, ...target);
    // The view's neighbour never comes up, and FRR reports that as a global peer's Peer Down.
    await router.vtysh(
      ...['configure terminal', `router bgp ${ROUTER.asn} view blue`],
      ...[`neighbor ${transit.address} remote-as ${transit.asn}`, ...target],
    );
    await daemon.logged(/has listed/, 3);
    const counted = (await api.get('status')).bmp.messages.statistics;
    const { bmp } = await api.until('status', ({ bmp }) => bmp.messages.statistics > counted + 20);

    expect(bmp).toMatchObject({ connections: [{}, {}, {}], sessions: 3 });
    expect(daemon.logs.filter(({ msg }) => /is down/.test(msg))).toEqual([]);
    await sees(ALL);
  });
});

/** GoBGP 4.8 gives the session's local address only if the neighbour has it configured. */
async function startGoBgp(version, { peers = PEERS, from = '127.0.0.1', ...more }) {
  const port = await freePort();
  const transport = { config: { 'passive-mode': true, 'local-address': from } };
  const neighbors = peers.map(({ address, asn }) =>
    neighbor(address, asn, { families: ['ipv4-unicast'], transport }),
  );
  const gobgp = await GoBgp.start({ version, id: ROUTER['router-id'], port, neighbors, ...more });
  return Object.assign(gobgp, { port });
}

/** The file's least interval for statistics is 15 s, and the command has none. */
const sendStatisticsEverySecond = (gobgp, port) =>
  gobgp.cli('bmp', 'add', `127.0.0.1:${port}`, '--statistics-timeout', '1');

async function deleteNeighbors(version) {
  const { router, sees, api } = await network(async (bmpPort) => {
    const gobgp = await startGoBgp(version, {});
    await sendStatisticsEverySecond(gobgp, bmpPort);
    return gobgp;
  });
  await router.cli('neighbor', 'del', unlisted.address);
  await sees(TRANSIT);
  await router.cli('neighbor', 'del', internal.address);
  await api.until('status', ({ bmp }) => bmp.sessions === 1);
  // After the last one, no statistics come at all.
  await router.cli('neighbor', 'del', transit.address);
  await sees([]);
  expect((await api.states())[transit.address]).toContain('statistics no longer count it');
  expect((await api.get('status')).bmp.messages['peer-down']).toBe(0);
}

describeWith(['gobgp'], 'GoBGP as the egress router', () => {
  // GoBGP finds a station gone only by writing to it. Statistics make it write.
  const start = (port) =>
    startGoBgp(3, {
      'bmp-servers': [{ config: { address: '127.0.0.1', port, 'statistics-timeout': 15 } }],
    });

  test('discovery, a flap and a restart of eped keep every label', async () => {
    await flapAndRestartEped(await network(start));
  });

  test('a neighbour that is disabled, or gone after a restart, leaves and returns with its label', async () => {
    const net = await network(start);
    const { router, session, sees } = net;
    await router.cli('neighbor', unlisted.address, 'disable');
    await sees(TRANSIT);
    await router.cli('neighbor', unlisted.address, 'enable');
    await sees(ALL);

    await crash(net, ALL);
    session.stop();
    await router.launch();
    await sees(UNLISTED);
    keepPeering(router.port, transit);
    await sees(ALL);
  });

  test('a deleted neighbour is withdrawn, though it gets no Peer Down', () => deleteNeighbors(3));
});

describeWith(['gobgp4', 'gobgp'], 'GoBGP 4 as the egress router', () => {
  test('discovery, a flap and a restart of eped keep every label', async () => {
    const net = await network(async (bmpPort) => {
      const gobgp = await startGoBgp(4, {});
      await sendStatisticsEverySecond(gobgp, bmpPort);
      return gobgp;
    });
    await flapAndRestartEped(net);
  });

  test('a deleted neighbour is withdrawn, though it gets no Peer Down', () => deleteNeighbors(4));

  test('a neighbour with no local-address is withheld, and the reason names the cure', async () => {
    const peers = [listed(transit, { 'local-address': '127.0.0.1' })];
    const daemon = await startDaemon(following({ peers, bmp: { discover: [{ match: {} }] } }));
    const router = await startGoBgp(4, { from: '0.0.0.0' });
    await sendStatisticsEverySecond(router, daemon.bmpPort);
    for (const each of [transit, unlisted]) keepPeering(router.port, each);
    await expect
      .poll(() => new Api(daemon.site).states())
      .toEqual({
        [transit.address]: 100000,
        [unlisted.address]: expect.stringMatching(/GoBGP.*local-address|local-address.*GoBGP/),
      });
  });
});

describeWith(['bird'], 'BIRD 3 as the egress router', () => {
  async function birdNetwork() {
    const peers = [listed(transit, { label: 101 }), listed(internal, { label: 103 })];
    const daemon = await startDaemon(following({ peers }));
    const router = await Bird.start({ peers: [transit, internal], bmpPort: daemon.bmpPort });
    await daemon.logged(/has listed/);
    const sessions = [transit, internal].map((each) => keepPeering(router.port, each));
    const consumer = await RawPeer.sync(daemon.port);
    const sees = (...labels) => expect.poll(() => consumer.labels).toEqual(labels);
    await sees(101, 103);
    return { router, sessions, sees, api: new Api(daemon.site) };
  }

  test('an external and an internal peer, which have different peer types, come and go', async () => {
    const { router, sessions, sees, api } = await birdNetwork();
    expect(await api.get('status')).toMatchObject({ ready: true, bmp: { errors: { badBody: 0 } } });
    await router.birdc('disable peer2');
    await sees(101);
    await router.birdc('enable peer2');
    await sees(101, 103);
    sessions[0].stop(notification(6, 2));
    await sees(103);
    expect((await api.states())[transit.address]).toContain('the session is down');
  });

  test('lists nothing when it reconnects, which is not ready until its sessions restart', async () => {
    const { router, sees, api } = await birdNetwork();
    await router.birdc('restart eped');
    await sees();
    expect(await api.get('status')).toMatchObject({
      ready: false,
      problems: [expect.stringContaining('BIRD')],
    });
    await router.birdc('restart "peer*"');
    await sees(101, 103);
    expect(await api.get('status')).toMatchObject({ ready: true });
  });
});
