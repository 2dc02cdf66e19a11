/** Real routers report their sessions over BMP, and GoBGP consumes what eped makes of them. */
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { listed } from '../support/bmp.js';
import { notification } from '../support/bytes.js';
import { ROUTER, Site } from '../support/eped.js';
import { Frr, keepPeering, loopbackPeer } from '../support/frr.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';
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
});

describeWith(['gobgp'], 'GoBGP as the egress router', () => {
  async function start(bmpPort) {
    const port = await freePort();
    const gobgp = await GoBgp.start({
      id: ROUTER['router-id'],
      port,
      neighbors: PEERS.map(({ address, asn }) =>
        neighbor(address, asn, { families: ['ipv4-unicast'] }),
      ),
      // GoBGP finds a station gone only by writing to it. Statistics make it write.
      'bmp-servers': [
        { config: { address: '127.0.0.1', port: bmpPort, 'statistics-timeout': 15 } },
      ],
    });
    return Object.assign(gobgp, { port });
  }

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
});
