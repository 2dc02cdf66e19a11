import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { following, listed } from '../support/bmp.js';
import { listening, peer, Site, startDaemon } from '../support/eped.js';
import { follow } from '../support/followed.js';
import { ROOT } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';

const [a, b] = [peer(1), peer(2)];
const DRAINED = 'drained by the operator';
const VERSION_1 = readFileSync(join(ROOT, 'test/fixtures/state/drained-v1.json'), 'utf8');
const fileOf = (site) => join(site.stateDir, 'drained.json');

function withDrains(config, text) {
  const site = new Site(listening(config));
  mkdirSync(site.stateDir);
  writeFileSync(fileOf(site), text);
  return site;
}

test('a drain outlasts flaps and kill -9, for a listed peer and a discovered one', async () => {
  const peers = [listed(a, { name: 'transit', adjacencies: [{ 'link-id': 1 }] })];
  const site = new Site(following({ peers, bmp: { discover: [{ match: {} }] } }));
  const first = await follow(site, [a, b]);
  const table = new Map(first.consumer.table);
  expect(await site.cli('drain', 'transit')).toMatchObject({
    code: 0,
    stdout: `transit is withheld: ${DRAINED}\n`,
  });
  await expect.poll(() => first.consumer.labels).toEqual([100002]);
  expect(await first.api.post('drain', b.address)).toMatchObject([
    { drained: true, label: 100002 },
  ]);
  await first.daemon.stop('SIGKILL');

  const { router, consumer, api } = await follow(site, [a, b]);
  router.down(a).up(a);
  await api.until('status', ({ bmp }) => bmp.messages['peer-up'] === 3);
  expect(await api.states()).toEqual({ [a.address]: DRAINED, [b.address]: DRAINED });
  expect(consumer.updates).toHaveLength(1);

  expect((await site.cli('undrain', a.address)).stdout).toBe('transit is advertised\n');
  await api.post('undrain', b.address);
  await expect.poll(() => consumer.table).toEqual(table);
});

test('version 1 of the file is read, and is what is written', async () => {
  const onLink = (n) => ({
    address: 'fe80::1',
    asn: 64500 + n,
    'router-id': `10.1.0.${n}`,
    'link-id': n,
    label: 100 + n,
  });
  const site = withDrains({ peers: [a, b, onLink(1), onLink(2)] }, VERSION_1);
  const consumer = await RawPeer.sync((await site.start()).port);
  expect(consumer.labels).toEqual([101, 100001]);
  const api = new Api(site);
  expect(await api.post('undrain', 'fe80::1%2')).toMatchObject([{ linkId: 2, advertised: true }]);
  expect(readFileSync(fileOf(site), 'utf8')).not.toContain('fe80');
  await api.post('drain', 'fe80::1%2');
  expect(readFileSync(fileOf(site), 'utf8')).toBe(VERSION_1);
});

test.each([
  [
    'damaged',
    VERSION_1.replace('0.1"', '0.2"'),
    /drained.json is damaged.*drain those peers again/,
  ],
  ['from a newer eped', VERSION_1.replace('"version":1', '"version":2'), /has format version 2/],
])('a file that is %s stops the start, and is left alone', async (_, text, why) => {
  const site = withDrains({}, text);
  expect(await site.cli('run')).toMatchObject({ code: 1, stderr: expect.stringMatching(why) });
  expect(readFileSync(fileOf(site), 'utf8')).toBe(text);
});

test("a drain outlasts its peer's removal, and can be undone without the peer", async () => {
  const { site } = await startDaemon(listening({ peers: [a, b] }));
  const api = new Api(site);
  for (const { address } of [a, b]) await api.post('drain', address);
  site.write(listening({ peers: [] }));
  await api.post('reload');
  expect((await site.cli('undrain', a.address)).stdout).toBe(
    'Done. No peer has that address now.\n',
  );
  site.write(listening({ peers: [a, b] }));
  await api.post('reload');
  expect(await api.states()).toEqual({ [a.address]: 100000, [b.address]: DRAINED });
});

test('a drain that cannot be saved takes effect, and says that it will not last', async () => {
  const { site } = await startDaemon(listening({ peers: [a] }));
  mkdirSync(`${fileOf(site)}.new`);
  expect(await site.cli('drain', a.address)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('a restart would undo it'),
  });
  expect(await new Api(site).states()).toEqual({ [a.address]: DRAINED });
});

test('several peers are drained as one change, and the reason outlasts a restart', async () => {
  const site = new Site(listening({ peers: [a, b, peer(3)] }));
  const daemon = await site.start();
  const consumer = await RawPeer.sync(daemon.port);
  const { stdout } = await site.cli('drain', a.address, 'AS64502', '--reason', 'fibre\x1b work');
  const [{ drain }] = await new Api(site).get('peers');
  const time = drain.time.replace(/\.\d+/, '');
  expect(stdout.replaceAll(/fibre.* work/g, 'TEXT')).toBe(
    [a, b].map(({ address }) => `${address} is withheld: ${DRAINED} at ${time}: TEXT\n`).join('') +
      '2 peers drained.\n',
  );
  expect(stdout).not.toContain('\x1b');
  await expect.poll(() => consumer.labels).toEqual([100002]);
  expect(consumer.updates.at(-1).withdrawn).toHaveLength(2);
  await daemon.stop('SIGKILL');

  await site.write(listening({ peers: [a] })).start();
  const api = new Api(site);
  expect(await api.post('drain', a.address)).toMatchObject([{ drain }]);
  await api.call('POST', '/v1/undrain?drained');
  expect(JSON.parse(readFileSync(fileOf(site), 'utf8')).data).toEqual({ peers: [] });
});

test('a file with notes is read, and is what is written', async () => {
  const text = readFileSync(join(ROOT, 'test/fixtures/state/drained-v1-notes.json'), 'utf8');
  const site = withDrains({ peers: [a, b] }, text);
  await site.start();
  expect(await new Api(site).post('drain', a.address)).toMatchObject([
    { drain: { time: '2026-03-02T09:14:07.000Z', reason: 'fibre work' } },
  ]);
  expect(readFileSync(fileOf(site), 'utf8')).toBe(text);
});
