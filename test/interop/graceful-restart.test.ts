import { expect, test } from 'vitest';
import { following, listed } from '../support/bmp.js';
import { Site } from '../support/eped.js';
import { Frr, keepPeering, loopbackPeer } from '../support/frr.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { freePort } from '../support/sandbox.js';

describeWith(['gobgp', 'frr'], 'graceful restart, with FRR as the router', () => {
  test('GoBGP keeps every route through SIGTERM and kill -9, but not a dead peer or eped stop', async () => {
    const [port, bmpPort] = [await freePort(), await freePort()];
    const peers = [1, 2].map((n) => loopbackPeer(n));
    const frr = await Frr.start({ peers, bmpPort });
    const [, mortal] = peers.map((peer) => keepPeering(frr.port, peer));
    const enabled = { config: { enabled: true } };
    const gobgp = await GoBgp.start({
      port,
      neighbors: [
        neighbor('127.0.0.2', 64496, {
          'graceful-restart': enabled,
          'afi-safis': [{ config: { 'afi-safi-name': 'ls' }, 'mp-graceful-restart': enabled }],
        }),
        neighbor('127.0.0.3', 64496, {
          'route-reflector': {
            config: { 'route-reflector-client': true, 'route-reflector-cluster-id': '192.0.2.200' },
          },
        }),
      ],
    });
    const site = new Site(
      following({
        speaker: { listen: [], 'graceful-restart': '10m', 'connect-retry': '200ms' },
        bmp: { listen: `127.0.0.1:${bmpPort}`, 'settle-time': '2s' },
        peers: peers.map((peer, i) => listed(peer, { label: 1001 + i })),
        consumers: [{ address: '127.0.0.1', port, 'local-address': '127.0.0.2' }],
      }),
    );
    let daemon = await site.start();
    await expect.poll(() => gobgp.sids()).toEqual(['node 1001', 'node 1002']);
    // A client of GoBGP hears of every route that leaves its table, however briefly.
    const witness = await RawPeer.connect(port, { from: '127.0.0.3' });
    await witness.establish({ id: '192.0.2.201' });
    await expect.poll(() => witness.labels).toEqual([1001, 1002]);
    const withdrawals = () => witness.updates.flatMap(({ withdrawn }) => withdrawn).length;
    const stale = async () => Object.values(await gobgp.rib()).map((path) => path.stale === true);

    await daemon.stop('SIGTERM');
    await expect.poll(stale).toEqual([true, true]);
    daemon = await site.start();
    await daemon.logged(/has listed the router's sessions/);
    await expect.poll(stale).toEqual([false, false]);
    await expect.poll(() => gobgp.cli('neighbor', '127.0.0.2')).not.toMatch(/peer restarting/i);

    await daemon.stop('SIGKILL');
    await expect.poll(stale).toEqual([true, true]);
    mortal.stop();
    expect(withdrawals()).toBe(0);
    await site.start();
    await expect.poll(() => witness.labels).toEqual([1001]);
    expect([await gobgp.sids(), await stale(), withdrawals()]).toEqual([['node 1001'], [false], 1]);

    await site.cli('stop');
    await expect.poll(() => gobgp.sids()).toEqual([]);
  });
});
