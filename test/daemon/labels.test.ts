/** Labels through restarts and edits, as a consumer sees them. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listening, peer, Site } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

/** One run on this configuration, ended by `signal` once a consumer has the table. */
async function run(site, config, signal) {
  const daemon = await site.write(listening(config)).start();
  const { table, labels } = await RawPeer.sync(daemon.port);
  await daemon.stop(signal);
  return { table, labels, warnings: daemon.logs.map(({ msg }) => msg).join('\n') };
}

const storeOf = (site) => readFileSync(join(site.stateDir, 'labels.json'), 'utf8');
const [a, b] = [peer(1, { name: 'a' }), peer(2, { name: 'b' })];

test('labels are the same after kill -9, a restart, a reordered file and a rename', async () => {
  const site = new Site('');
  const adjacencies = [
    { 'link-id': 1, sets: ['x'] },
    { 'link-id': 2, sets: ['y'] },
  ];
  const sets = [{ name: 'x' }, { name: 'y' }];
  const config = { peers: [{ ...a, adjacencies }, b], 'peer-sets': sets };
  const first = await run(site, config, 'SIGKILL');
  expect(first.labels).toHaveLength(6);

  const peers = [
    { ...b, name: 'a' },
    { ...a, name: 'c', adjacencies: adjacencies.toReversed() },
  ];
  expect((await run(site, { peers, 'peer-sets': sets.toReversed() })).table).toEqual(first.table);
  expect((await run(site, config)).table).toEqual(first.table);
});

test('a new router ID or advertise: false keeps a label; another AS gets another', async () => {
  const site = new Site('');
  const labels = { 'reuse-after': 0 };
  expect((await run(site, { labels, peers: [{ ...a, advertise: false }, b] })).labels).toEqual([
    100001,
  ]);
  const peers = [
    { ...a, 'router-id': '10.9.9.9' },
    { ...b, asn: 1 },
  ];
  expect((await run(site, { labels, peers })).labels).toEqual([100000, 100002]);
});

test('a released label rests across restarts, and goes back to its owner', async () => {
  const site = new Site('');
  const labels = { range: '100-100' };
  const { table } = await run(site, { labels, peers: [a] });
  await run(site, { labels, peers: [] }, 'SIGKILL');
  expect((await run(site, { labels, peers: [b] })).labels).toEqual([]);
  expect((await run(site, { labels, peers: [b, a] })).table).toEqual(table);
});

test('a newcomer is advertised when the rest that it waits for ends', async () => {
  const site = new Site('');
  const labels = { range: '100-100', 'reuse-after': '1s' };
  await run(site, { labels, peers: [a] });
  const start = performance.now();
  const daemon = await site.write(listening({ labels, peers: [b] })).start();
  const consumer = await RawPeer.sync(daemon.port);
  await consumer.until('the route', () => consumer.table.size > 0);
  expect(performance.now() - start).toBeGreaterThanOrEqual(1000);
  expect(consumer.labels).toEqual([100]);
});

test("a pin on another's label is refused, naming both, until it is moved on purpose", async () => {
  const site = new Site('');
  await run(site, { peers: [a] });
  const before = storeOf(site);
  const thief = { ...b, label: 100000 };
  for (const [peers, why] of [
    [[thief, a], 'holds it'],
    [[thief], 'reuse-after: 0'],
  ]) {
    const { code, stderr } = await site.write(listening({ peers })).cli('run');
    expect(stderr).toMatch(
      /eped.yaml:\d+:\d+: peers\[0\].label: PeerNode "b" .*100000.*PeerNode "a"/,
    );
    expect(stderr).toContain(why);
    expect(code).toBe(2);
    expect(storeOf(site)).toBe(before);
  }

  const peers = [thief, { ...a, label: 16 }];
  const moved = await run(site, { peers, labels: { 'reuse-after': 0 } });
  expect(moved.labels).toEqual([16, 100000]);
  expect((await run(site, { peers })).table).toEqual(moved.table);
});

test('a narrowed range keeps what is out, and a full one withholds only the newcomer', async () => {
  const site = new Site('');
  const first = await run(site, { labels: { range: '100-101' }, peers: [a, b] });
  const second = await run(site, { labels: { range: '100-100' }, peers: [peer(3), a, b] });
  expect(second.table).toEqual(first.table);
  expect(second.warnings).toMatch(/"b" .* keeps label 101, outside labels.range/);
  expect((await site.json('check')).peers[0].reason).toMatch(/no label is free in 100-100/);
});
