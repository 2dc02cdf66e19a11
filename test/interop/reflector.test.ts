/** How eped scales: one for each egress router, and a route reflector that fans the routes out. */
import { expect, test } from 'vitest';
import { launchEped, peer, Site } from '../support/eped.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';
import { freePort, until } from '../support/sandbox.js';

const CLIENT = {
  'route-reflector': {
    config: { 'route-reflector-client': true, 'route-reflector-cluster-id': '192.0.2.200' },
  },
};

/** Egress router n. Both routers meet the same peer, as at an exchange, and give it one label. */
function egress(n, port) {
  return new Site({
    router: { asn: 64496, 'router-id': `192.0.2.${n}` },
    speaker: { 'connect-retry': '100ms' },
    peers: [
      peer(1, { 'local-address': `198.19.0.${n}` }),
      peer(10 * n, { name: 'own', label: 1000 + n }),
    ],
    consumers: [{ address: '127.0.0.1', port, 'local-address': `127.0.0.${n}` }],
  });
}

/** What a running `eped watch --json` holds by now: one sorted "router label" a route. */
function tableOf(watcher) {
  const table = new Map();
  for (const line of watcher.stdout.split('\n').slice(0, -1)) {
    const { event, nlri, attribute } = JSON.parse(line);
    if (event === 'withdraw') table.delete(nlri.hex);
    if (event === 'announce') {
      table.set(nlri.hex, `${nlri.local.routerId} ${attribute.sids[0].label}`);
    }
  }
  return [...table.values()].sort();
}

describeWith(['gobgp'], 'two epeds behind a GoBGP reflector', () => {
  test("give one consumer both routers' segments, and come and go apart", async () => {
    const port = await freePort();
    const clients = ['127.0.0.3', '127.0.0.4', '127.0.0.9'];
    const reflector = await GoBgp.start({
      port,
      neighbors: clients.map((address) => neighbor(address, 64496, CLIENT)),
    });
    const [first, second] = [egress(3, port), egress(4, port)];
    const [daemon] = await Promise.all([first.start(), second.start()]);

    // GoBGP turns a neighbour away while it is Idle.
    await until('GoBGP to accept the watcher', async () =>
      /ACTIVE/.test(await reflector.cli('neighbor', '127.0.0.9')),
    );
    const identity = ['--asn=64496', '--router-id=192.0.2.9', '--local-address=127.0.0.9'];
    const watcher = launchEped(['watch', `127.0.0.1:${port}`, ...identity, '--json']);
    const tableBecomes = (...rows) => expect.poll(() => tableOf(watcher)).toEqual(rows);
    const ofFirst = ['192.0.2.3 100000', '192.0.2.3 1003'];
    await tableBecomes(...ofFirst, '192.0.2.4 100000', '192.0.2.4 1004');

    await second.json('drain', 'own');
    await tableBecomes(...ofFirst, '192.0.2.4 100000');

    await daemon.stop();
    await tableBecomes('192.0.2.4 100000');

    await first.start();
    await tableBecomes(...ofFirst, '192.0.2.4 100000');
    expect(watcher.stderr).toBe('');
  });
});
