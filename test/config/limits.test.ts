import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/config/limits.js';
import { loadConfig } from '../../src/config/load.js';
import { peer } from '../support/eped.js';
import { tempDir } from '../support/sandbox.js';
import { errorsOf, read, refusal, ROUTER_LINE } from './reading.js';

const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
const pastLimits = (config) => errorsOf(config).filter((error) => error.includes('the limit of'));

/** A list of exactly `n` values, itself included, made of aliases to a list of 1000. */
const aliased = (n) =>
  `[${'*k,'.repeat(Math.floor((n - 1) / 1000))}${'*v,'.repeat((n - 1) % 1000)}]`;
const ANCHORS = `a: &k [&v v${',v'.repeat(998)}]\n`;

test.each([
  ['nesting', '32 levels', (n) => `${'['.repeat(n)}a${']'.repeat(n)}`],
  ['nesting', '32 levels', (n) => '['.repeat(n) + ']'.repeat(n)],
  ['nesting', '32 levels', (n) => times(n, (i) => `${' '.repeat(i)}a:\n`).join('')],
  ['valueLength', '4,096 characters', (n) => `a: ${'v'.repeat(n)}`],
  ['listEntries', '25,000 peers', (n) => `a:\n${'- v\n'.repeat(n)}`],
  ['entryValues', '50,000 values', (n) => `${ANCHORS}b: [${aliased(n)}]`],
  [
    'entryValues',
    '50,000 values',
    (n) => `b: [[${['[]', `[${'v,'.repeat(24_998)}]`, `[${'v,'.repeat(n - 25_002)}]`]}]]`,
  ],
  // Besides the list there are the root, two keys and the anchored 1000.
  ['expandedValues', '2,000,000 values', (n) => `${ANCHORS}b: ${aliased(n - 1003)}`],
  ['errors', '1,000 errors', (n) => ROUTER_LINE + times(n, (i) => `key-${i}:\n`).join('')],
  [
    'srlgsPerLink',
    '256 entries',
    (n) => ({ peers: [peer(1, { link: { srlgs: times(n, Number) } })] }),
  ],
  ['setsPerLink', '64 entries', (n) => ({ peers: [peer(1, { sets: times(n, (i) => `s${i}`) })] })],
])('%s ends at %s', (name, stated, make) => {
  expect(pastLimits(make(LIMITS[name]))).toEqual([]);
  expect(pastLimits(make(LIMITS[name] + 1))).toEqual([expect.stringContaining(stated)]);
});

test('a file ends at 16 MiB', async () => {
  const file = join(tempDir(), 'eped.yaml');
  writeFileSync(file, ROUTER_LINE.padEnd(LIMITS.fileBytes, '#'));
  expect((await loadConfig(file)).router.asn).toBe(64496);
  writeFileSync(file, '#', { flag: 'a' });
  await expect(loadConfig(file)).rejects.toThrow('larger than the limit of 16 MiB');
});

test('a file ends at 4,000,000 tokens', () => {
  // The start of the document is a token too. Nesting ends the parse that the count lets through.
  const text = '['.repeat(LIMITS.tokens - 1);
  expect(errorsOf(text)).toEqual([expect.stringContaining('nested deeper')]);
  expect(errorsOf(`${text}[`)).toEqual([expect.stringContaining('4,000,000 YAML tokens')]);
});

const repeated = (entry, n) => `${ROUTER_LINE}peers:\n- &p ${entry}\n${'- *p\n'.repeat(n)}`;

test.each([
  [
    'aliases of aliases',
    /limit of .* values/,
    () =>
      `a0: &a0 v\n${times(40, (i) => `a${i + 1}: &a${i + 1} {x: *a${i}, y: *a${i}}\n`).join('')}`,
  ],
  [
    'aliases of a long value',
    /limit of 2,000,000 values/,
    () => repeated(`[&v ${'v'.repeat(4000)}${', *v'.repeat(500)}]`, 100),
  ],
  ['deep block lists', /nested deeper/, () => '- '.repeat(100_000)],
  ['stray brackets', /stopped at/, () => ']'.repeat(1_000_000)],
  ['stray commas', /stopped at/, () => `[${','.repeat(20_000)}]`],
  ['bad escapes', /longer than the limit/, () => `"${'\\q'.repeat(1_000_000)}"`],
  ['repeated keys', /stopped at/, () => 'a:\n'.repeat(2000)],
  [
    'a million missing keys',
    /stopped at/,
    () => repeated(`{adjacencies: [${'{},'.repeat(2000)}]}`, 500),
  ],
  ['a million unknown keys', /stopped at/, () => repeated(`{${times(1000, (i) => `k${i}`)}}`, 990)],
  ['thousands of duplicates', /stopped at/, () => repeated(JSON.stringify(peer(1)), 5000)],
])('%s are refused with a bounded report', (_, message, make) => {
  const error = refusal(make());
  expect(error.message).toMatch(message);
  expect(error.problems.length).toBeLessThanOrEqual(LIMITS.errors + 1);
});

test('20,000 peers with two adjacencies each load in block style', () => {
  const entry = (n) => {
    const keys = Object.entries(peer(n, { name: `peer-${n}` })).map(
      ([key, value]) => `${key}: ${value}`,
    );
    const links = [1, 2].map(
      (id) => `      - link-id: ${id}\n        address: 10.${id}.${n >> 8}.${n & 255}\n`,
    );
    return `  - ${keys.join('\n    ')}\n    adjacencies:\n${links.join('')}`;
  };
  const { peers } = read(`${ROUTER_LINE}peers:\n${times(20_000, entry).join('')}`);
  expect(peers).toHaveLength(20_000);
  expect(peers.at(-1)).toMatchObject({
    name: 'peer-19999',
    adjacencies: [{ linkId: 1 }, { address: '10.2.78.31' }],
  });
});
