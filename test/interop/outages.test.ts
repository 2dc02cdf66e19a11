/**
 * nftables drops every packet of a connection, in a network namespace, and then lets them through.
 * The outages take real minutes, so one test runs them all at once, each on ports of its own.
 */
import { setTimeout as pause } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Host } from '../security/network.js';
import { Api } from '../support/api.js';
import { FakeRouter, following, listed, statistics } from '../support/bmp.js';
import { TYPE } from '../support/bytes.js';
import { listening, peer, Site } from '../support/eped.js';
import { Frr, keepPeering, loopbackPeer } from '../support/frr.js';
import { describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { until } from '../support/sandbox.js';

const [a, b] = [loopbackPeer(1), loopbackPeer(2)];

/** Resolves with the function that ends the outage. */
async function cut(host, port) {
  const table = `table inet port${port}`;
  const rules = `tcp sport ${port} drop; tcp dport ${port} drop;`;
  await host.run(
    'nft',
    `${table} { chain input { type filter hook input priority 0; ${rules} }; }`,
  );
  return () => host.run('nft', `delete ${table}`);
}

async function outage(host, port, seconds) {
  const mend = await cut(host, port);
  await pause(1000 * seconds);
  await mend();
}

/** An eped whose hold time is too short to hide a connection that it has given up. */
async function station(host) {
  const bmp = { 'hold-time': '5s', 'settle-time': '2s' };
  const site = new Site(following({ peers: [listed(a), listed(b)], bmp }));
  const daemon = await site.start({ wrapper: host.wrapper });
  const consumer = await RawPeer.connect(await host.tunnel(daemon.port));
  await consumer.establish({ holdTime: 0 });
  const sees = (...labels) => expect.poll(() => consumer.labels).toEqual(labels);
  const withdrawals = () => consumer.updates.flatMap(({ withdrawn }) => withdrawn);
  return { daemon, sees, withdrawals, api: new Api(site), port: await host.tunnel(daemon.bmpPort) };
}

async function quietRouterOutlasts40Seconds(host) {
  const { daemon, sees, withdrawals, api } = await station(host);
  const frr = await Frr.start({ peers: [a, b], bmpPort: daemon.bmpPort, wrapper: host.wrapper });
  const session = keepPeering(await host.tunnel(frr.port, a.address), a);
  keepPeering(await host.tunnel(frr.port, b.address), b);
  await sees(100000, 100001);
  const { connections } = (await api.get('status')).bmp;

  await outage(host, daemon.bmpPort, 40);
  expect(withdrawals()).toEqual([]);
  session.stop();
  await sees(100001);
  expect((await api.get('status')).bmp.connections).toEqual(connections);
}

async function statisticsThatAnOutageDelaysWithdrawNothing(host) {
  const { daemon, sees, withdrawals, api, port } = await station(host);
  const router = await FakeRouter.start(port, [a], { name: 'GoBGP' });
  const timer = setInterval(() => router.send(statistics(a)), 4000);
  onTestFinished(() => clearInterval(timer));
  await sees(100000);
  await api.until('status', ({ bmp }) => bmp.messages.statistics >= 2);

  await outage(host, daemon.bmpPort, 40);
  await api.until('status', ({ bmp }) => bmp.messages.statistics >= 12);
  expect(withdrawals()).toEqual([]);
}

async function restartedRouterIsBelieved(host) {
  const { daemon, sees, api, port } = await station(host);
  const old = await FakeRouter.start(port, [a]);
  await sees(100000);
  const mend = await cut(host, daemon.bmpPort);
  old.socket.destroy();
  const sockets = () => host.run('ss', '-Htn', `dport = ${daemon.bmpPort}`);
  await until("the router's socket to be gone", async () => (await sockets()) === '');
  await mend();

  // The two lists have no session in common, so only TCP can tell this from a second connection.
  await FakeRouter.start(port, [b]);
  await sees(100001);
  expect((await api.states())[a.address]).toContain('the router no longer reports it');
}

async function deadRouterIsGivenUp(host) {
  const { daemon, sees, withdrawals, api, port } = await station(host);
  await FakeRouter.start(port, [a]);
  await sees(100000);
  await cut(host, daemon.bmpPort);
  const start = performance.now();
  await until('the withdrawal', () => withdrawals().length > 0, 200_000);
  expect(performance.now() - start).toBeGreaterThan(100_000);
  expect((await api.get('status')).bmp.state).toBe('disconnected');
}

async function bgpSessionOutlasts105Seconds(host) {
  const site = new Site(listening({ speaker: { 'hold-time': '600s' } }));
  const daemon = await site.start({ wrapper: host.wrapper });
  const consumer = await RawPeer.sync(await host.tunnel(daemon.port), { holdTime: 600 });

  await outage(host, daemon.port, 105);
  const api = new Api(site);
  expect(await api.get('consumers')).toMatchObject([{ state: 'Established', lastError: null }]);
  await api.post('drain', peer(1).address);
  await consumer.until('the withdrawal', () => consumer.table.size === 0);
  expect(consumer.ofType(TYPE.NOTIFICATION)).toEqual([]);
}

describeWith(['netns', 'nftables', 'frr'], 'outages of the path', () => {
  test(
    'BMP and BGP outlast them, and a dead router is given up',
    { timeout: 300_000 },
    async () => {
      const host = await Host.make();
      const outages = [
        quietRouterOutlasts40Seconds,
        statisticsThatAnOutageDelaysWithdrawNothing,
        restartedRouterIsBelieved,
        deadRouterIsGivenUp,
        bgpSessionOutlasts105Seconds,
      ];
      const results = await Promise.allSettled(outages.map((run) => run(host)));
      const failures = results.flatMap(({ reason }, n) =>
        reason ? [[outages[n].name, reason]] : [],
      );
      expect(failures).toEqual([]);
    },
  );
});
