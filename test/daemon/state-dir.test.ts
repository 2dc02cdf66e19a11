import { mkdirSync, readFileSync, rmdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eped, listening, Site } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

test.each([
  ['damaged', '{"version":1,"sha256":"', /is damaged.*Restore it from a backup/],
  ['newer', '{"version":99}', /format version 99.*Run the newer eped/],
])('a %s store stops the start, and stays as it is', async (_, content, advice) => {
  const site = new Site(listening());
  const file = join(site.stateDir, 'labels.json');
  mkdirSync(site.stateDir);
  writeFileSync(file, content);
  const { code, stderr } = await site.cli('run');
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringMatching(advice)]);
  expect(code).toBe(1);
  expect(readFileSync(file, 'utf8')).toBe(content);
});

test('a second daemon is refused under any name of the folder; a killed one blocks nothing', async () => {
  const site = new Site(listening());
  const first = await site.start();
  const alias = join(site.dir, 'alias');
  symlinkSync(site.stateDir, alias);
  expect(await eped(['run', '-c', site.file, '--state-dir', alias])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another eped is already running'),
  });
  expect((await RawPeer.sync(first.port)).labels).toEqual([100000]);

  await first.stop('SIGKILL');
  expect((await RawPeer.sync((await site.start()).port)).labels).toEqual([100000]);
});

test('a label that cannot be saved is not advertised until it is', async () => {
  const site = new Site(listening());
  // A folder in the draft's place fails the write for root too.
  const draft = join(site.stateDir, 'labels.json.new');
  mkdirSync(draft, { recursive: true });
  const consumer = await RawPeer.sync((await site.start()).port);
  expect(consumer.labels).toEqual([]);

  rmdirSync(draft);
  await consumer.until('the route', () => consumer.table.size > 0);
  expect(readFileSync(join(site.stateDir, 'labels.json'), 'utf8')).toContain('"label":100000');
});

test("a file in the state folder's place is refused with the fix", async () => {
  const site = new Site(listening());
  writeFileSync(site.stateDir, '');
  expect(await site.cli('run')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^eped: cannot use the state folder .*--state-dir\n$/),
  });
});
