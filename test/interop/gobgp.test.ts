import { expect, test } from 'vitest';
import {
  example,
  launchEped,
  listening,
  peer,
  ROUTER,
  Site,
  startDaemon,
} from '../support/eped.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';
import { freePort, until } from '../support/sandbox.js';

const PUBLISHED = ['adj 1032', 'adj 1042', 'node 1012', 'node 1022 set 1060', 'node 1052 set 1060'];
const attributeOf = (path, type) => path.attrs.find((each) => each.type === type);

/** eped in AS 1, and a GoBGP that it dials or that dials it. */
async function pair(config, { dialler, asn }) {
  const port = await freePort();
  const consumer = { address: '127.0.0.1', asn, 'allow-external': asn !== 1 };
  const site = new Site(
    dialler === 'eped'
      ? { ...config, speaker: { 'connect-retry': '100ms' }, consumers: [{ ...consumer, port }] }
      : {
          ...config,
          speaker: { listen: [`127.0.0.1:${port}`] },
          consumers: [{ ...consumer, passive: true }],
        },
  );
  const daemon = await site.start();
  const gobgp = await GoBgp.start(
    dialler === 'eped'
      ? { asn, port, neighbors: [neighbor('127.0.0.1', 1)] }
      : { asn, neighbors: [neighbor('127.0.0.1', 1, { port })] },
  );
  return { site, daemon, gobgp };
}

describeWith(['gobgp'], 'GoBGP as the consumer', () => {
  test.each([
    { name: 'rfc9087', dialler: 'GoBGP', asn: 1, path: [] },
    { name: 'draft-02', dialler: 'eped', asn: 64511, path: [1] },
  ])('shows $name in AS $asn when $dialler dials, and again after each restarts', async (row) => {
    const { site, daemon, gobgp } = await pair(example(row.name).config, row);
    await expect.poll(() => gobgp.sids()).toEqual(PUBLISHED);
    for (const path of Object.values(await gobgp.rib())) {
      expect(attributeOf(path, 2).as_paths.flatMap(({ asns }) => asns)).toEqual(row.path);
    }

    await gobgp.restart('SIGKILL');
    await expect.poll(() => gobgp.sids()).toEqual(PUBLISHED);

    await daemon.stop();
    await expect.poll(() => gobgp.sids()).toEqual([]);
    expect(gobgp.run.stdout).toContain('eped is stopping');
    await site.start();
    await expect.poll(() => gobgp.sids()).toEqual(PUBLISHED);
  });

  test.each([
    { dialler: 'eped', asn: 1 },
    { dialler: 'GoBGP', asn: 4200000000 },
  ])('shows flags and weights in AS $asn when $dialler dials', async (row) => {
    const { gobgp } = await pair(
      {
        router: { ...ROUTER, asn: 1 },
        labels: { srgb: '16000-23999' },
        'peer-sets': [{ name: 'transit', label: 1060 }],
        peers: [
          peer(1, {
            label: 1012,
            weight: 5,
            sets: [{ name: 'transit', weight: 3 }],
            adjacencies: [{ 'link-id': 1, address: '198.51.100.2', index: 12, weight: 255 }],
          }),
        ],
      },
      row,
    );
    await expect.poll(() => gobgp.sids()).toEqual(['adj 12', 'node 1012 set 1060']);
    const segments = Object.values(await gobgp.rib()).map(
      (path) => attributeOf(path, 29).bgp_peer_segment,
    );
    const label = { value: true, local: true, backup: false, persistent: true };
    expect(Object.assign({}, ...segments)).toEqual({
      bgp_peer_node_sid: { flags: label, weight: 5, sid: 1012 },
      bgp_peer_set_sid: { flags: label, weight: 3, sid: 1060 },
      bgp_peer_adjacency_sid: {
        flags: { ...label, value: false, local: false },
        weight: 255,
        sid: 12,
      },
    });
  });

  test('keeps a PeerAdj apart from its PeerNode, since no local-address is filled in', async () => {
    const session = peer(1, { label: 1012 });
    const adjacencies = [{ 'link-id': 1, address: session.address, label: 1032 }];
    const config = listening({
      router: { ...ROUTER, asn: 1 },
      peers: [{ ...session, adjacencies }],
    });
    const { gobgp } = await pair(config, { dialler: 'eped', asn: 1 });
    await expect.poll(() => gobgp.sids()).toEqual(['adj 1032', 'node 1012']);
  });

  test('reflects the routes byte for byte to eped watch', async () => {
    const { config, expected } = example('draft-02');
    const port = await freePort();
    const client = {
      'route-reflector': {
        config: { 'route-reflector-client': true, 'route-reflector-cluster-id': '192.0.2.200' },
      },
    };
    const gobgp = await GoBgp.start({
      asn: 1,
      port,
      neighbors: [neighbor('127.0.0.2', 1, client), neighbor('127.0.0.3', 1, client)],
    });
    await startDaemon({
      ...config,
      speaker: { 'connect-retry': '100ms' },
      consumers: [{ address: '127.0.0.1', port, 'local-address': '127.0.0.2' }],
    });
    await expect.poll(() => gobgp.sids()).toEqual(PUBLISHED);
    // GoBGP turns a neighbour away while it is Idle.
    await until('GoBGP to accept the watcher', async () =>
      /ACTIVE/.test(await gobgp.cli('neighbor', '127.0.0.3')),
    );

    const identity = ['--asn', '1', '--router-id', '192.0.2.201', '--local-address', '127.0.0.3'];
    const watcher = launchEped(['watch', `127.0.0.1:${port}`, ...identity, '--json']);
    const announced = () =>
      watcher.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .filter(({ event }) => event === 'announce');
    await expect.poll(() => [announced().length, watcher.stderr]).toEqual([expected.length, '']);
    const seen = announced().map(({ nlri, attribute }) => [
      nlri.hex,
      attribute.sids.map(({ kind, label, flags }) => `${kind} ${label} ${flags}`).join(),
    ]);
    const sids = [
      'peer-node 1012 VLP',
      'peer-node 1022 VLP,peer-set 1060 VLP',
      'peer-node 1052 VLP,peer-set 1060 VLP',
      'peer-adj 1032 VLP',
      'peer-adj 1042 VLP',
    ];
    expect(seen.sort()).toEqual(expected.map(({ nlri }, i) => [nlri, sids[i]]).sort());
  });
});
