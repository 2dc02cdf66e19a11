import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { labelStore } from '../../src/labels/store.js';
import { Failure } from '../../src/platform/failure.js';
import { ROOT } from '../support/needs.js';
import { tempDir } from '../support/sandbox.js';

// Its checksum is that of `jq -cj .data`. Every later eped must read this file.
const V1 = readFileSync(join(ROOT, 'test/fixtures/state/labels-v1.json'), 'utf8');
const { holdings, next } = JSON.parse(V1).data;
const TABLE = { bindings: holdings, next };
const [FIRST] = holdings;

function setUp(content) {
  const dir = tempDir();
  const file = join(dir, 'labels.json');
  if (content !== undefined) writeFileSync(file, content);
  return { dir, file, store: labelStore(dir) };
}

function withGoodChecksum(...holdings) {
  const data = { holdings, next: 0 };
  const sha256 = createHash('sha256').update(JSON.stringify(data)).digest('hex');
  return JSON.stringify({ version: 1, sha256, data });
}

test('format 1 is read, with every kind of owner and a resting label', async () => {
  expect(await setUp(V1).store.load()).toMatchObject(TABLE);
});

test('a first start finds no labels, and reading writes nothing', async () => {
  const { dir, store } = setUp();
  expect((await store.load()).bindings).toEqual([]);
  expect(readdirSync(dir)).toEqual([]);
});

test("a save replaces a crash's half-written draft, and leaves none", async () => {
  const { dir, file, store } = setUp();
  writeFileSync(`${file}.new`, V1.repeat(2));
  await store.save(TABLE);
  expect(await store.load()).toMatchObject(TABLE);
  expect(readdirSync(dir)).toEqual(['labels.json']);
});

test('a save that fails leaves the old file whole', async () => {
  const { file, store } = setUp(V1);
  mkdirSync(`${file}.new`);
  await expect(store.save({ bindings: [], next: 0 })).rejects.toThrow('EISDIR');
  expect(readFileSync(file, 'utf8')).toBe(V1);
});

const DAMAGED = /is damaged: .*Restore it from a backup/;

test.each([
  ['empty', '', DAMAGED],
  ['truncated', V1.slice(0, 300), DAMAGED],
  ['zeroed', '\0'.repeat(512), DAMAGED],
  ['other JSON', '[]', DAMAGED],
  ['changed in one digit', V1.replace('1012', '1013'), /checksum does not match/],
  ['of version 0', V1.replace('"version": 1', '"version": 0'), DAMAGED],
  [
    'of a newer version',
    V1.replace('"version": 1', '"version": 99'),
    /version 99.*Run the newer eped/,
  ],
  ['giving a label two owners', withGoodChecksum(FIRST, { ...FIRST, releasedAt: 1 }), /two owners/],
  ['giving an owner two labels', withGoodChecksum(FIRST, { ...FIRST, label: 16 }), /has two\./],
  ['holding a reserved label', withGoodChecksum({ ...FIRST, label: 15 }), /15 is not a label/],
  ['lacking an owner', withGoodChecksum({ ...FIRST, owner: {} }), /incomplete/],
])('a store that is %s is refused and left untouched', async (_, content, message) => {
  const { file, store } = setUp(content);
  const error = await store.load().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(Failure);
  expect(error.message).toMatch(message);
  expect(error.message).toContain(file);
  expect(readFileSync(file, 'utf8')).toBe(content);
});

test('a store that cannot be read does not pass for a first start', async () => {
  const [folder, link] = [setUp(), setUp()];
  mkdirSync(folder.file);
  symlinkSync(join(link.dir, 'unmounted', 'labels.json'), link.file);
  await expect(folder.store.load()).rejects.toThrow('cannot read the label store');
  await expect(link.store.load()).rejects.toThrow(/a link to .*unmounted.*missing/);
});

test('a linked store is saved where the link leads', async () => {
  const [link, target] = [setUp(), setUp(V1)];
  symlinkSync(target.file, link.file);
  await link.store.save({ bindings: [FIRST], next: 0 });
  expect((await target.store.load()).bindings).toMatchObject([FIRST]);
});
