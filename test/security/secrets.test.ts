import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { errorsOf, read, refusal, ROUTER_LINE } from '../config/reading.js';
import { Api, http } from '../support/api.js';
import { listening, Site } from '../support/eped.js';
import { tempDir } from '../support/sandbox.js';

const consumerWith = (lines) => `${ROUTER_LINE}consumers:\n  - address: 127.0.0.1\n    ${lines}\n`;
const keyOf = ({ consumers: [{ password }] }) => Buffer.from(password).toString();

test.each([
  ['" two  spaces "', ' two  spaces '],
  ['007', '007'],
  ['1.10', '1.10'],
  ['True', 'True'],
  ["'a\\b #c'", 'a\\b #c'],
  ['e\u0301', 'e\u0301'],
  ['é'.repeat(40), 'é'.repeat(40)],
])('password: %s keeps its exact text', (written, key) => {
  expect(keyOf(read(consumerWith(`password: ${written}`)))).toBe(key);
});

test.each([
  ['password:', /has no value/],
  ['password: ""', /is empty/],
  [`password: ${'é'.repeat(40)}a`, /limit of 80 octets/],
  ['password: "a\\nb"', /one line/],
  ['password: a\n    password-file: b', /not both/],
  ['password-file:', /has no value/],
  ['password-file: absent', /no such file or directory; a relative path starts/],
  ['password-file: /', /not a regular file/],
  ['password-file: "a\\0b"', /not a path/],
  ['ttl-security: 0', /from 1 to 254/],
  ['ttl-security: 255', /from 1 to 254/],
])('%s is refused', (lines, message) => {
  expect(errorsOf(consumerWith(lines))).toEqual([expect.stringMatching(message)]);
});

test('a password-file is found beside the configuration, and loses only its line end', async () => {
  const site = new Site(consumerWith('password-file: key'));
  const load = (content) => {
    writeFileSync(join(site.dir, 'key'), content);
    return loadConfig(site.file).then(keyOf);
  };
  expect(await load(' a ')).toBe(' a ');
  expect(await load(' a \n')).toBe(' a ');
  expect(await load(`${'k'.repeat(80)}\r\n`)).toBe('k'.repeat(80));
  await expect(load(`${'k'.repeat(80)}\r\nmore`)).rejects.toThrow('limit of 80 octets');
  await expect(load('a\nb\n')).rejects.toThrow('one line');
  await expect(load('\n')).rejects.toThrow('is empty');
});

test('a pipe for a password-file is refused, not waited for', () => {
  const pipe = join(tempDir(), 'pipe');
  spawnSync('mkfifo', [pipe]);
  expect(refusal(consumerWith(`password-file: ${pipe}`)).message).toMatch('not a regular file');
});

test('a system without TCP MD5 or GTSM refuses the file', async () => {
  const site = new Site(consumerWith('password: a\n    ttl-security: 1'));
  await loadConfig(site.file);
  const { platform } = process;
  Object.defineProperty(process, 'platform', { value: 'darwin' });
  const error = await loadConfig(site.file).catch((error) => error);
  Object.defineProperty(process, 'platform', { value: platform });
  expect(error.problems.map(({ message }) => message)).toEqual([
    'TCP MD5 is not available on this system: it needs Linux',
    'GTSM is not available on this system: it needs Linux',
  ]);
});

test('no error repeats any part of a password, however it is mistyped', () => {
  const punctuation = fc.string({
    unit: fc.constantFrom(...'!"#%&\'*,-:<>?@[\\]`{|} \t'),
    maxLength: 2,
  });
  const secret = fc.tuple(punctuation, punctuation, punctuation, punctuation);
  const key = fc.constantFrom(
    'password: ',
    'password:',
    'password=',
    'password ',
    'pasword: ',
    'Password: ',
    'password-file: ',
  );
  const layout = fc.constantFrom(
    (entry) => consumerWith(entry),
    (entry) => consumerWith(`  ${entry}`),
    (entry) => consumerWith(`${entry}\n    name: "a"`),
    (entry) => consumerWith(`name: "a\n    ${entry}`),
    (entry) => `${ROUTER_LINE}consumers:\n  - ${entry}`,
    (entry) => `${ROUTER_LINE}consumers: [{address: 127.0.0.1, ${entry}}]`,
    (entry) => `${ROUTER_LINE}speaker:\n  ${entry}`,
  );
  const property = fc.property(layout, key, secret, (lay, key, [a, b, c, d]) => {
    const text = lay(`${key}${a}ZQ1${b}ZQ2${c}ZQ3${d}`);
    expect(refusal(text)?.message ?? '', text).not.toMatch(/ZQ|\\Z/i);
  });
  fc.assert(property, { numRuns: 3000 });
});

test('a running daemon shows its secrets nowhere', async () => {
  const [first, second] = ['first-ZQ-secret', 'second-ZQ-secret'];
  const config = (password, more) =>
    listening({
      http: { listen: '127.0.0.1:0' },
      consumers: [{ address: '127.0.0.1', passive: true, password, ...more }],
    });
  const site = new Site(config(first));
  const daemon = await site.start({ wrapper: ['env', 'EPED_LOG_LEVEL=debug'] });
  const outputs = [await site.cli('check'), await site.cli('check', '--json')];
  site.write(config(second));
  outputs.push(await site.cli('reload'), await site.write(config(first)).cli('reload', '--json'));
  outputs.push(await site.cli('show', 'consumers'), await site.cli('show', 'status'));
  expect(outputs.filter(({ code }) => code !== 0)).toEqual([]);
  outputs.push(await site.write(config(second, { asn: 'x' })).cli('reload'));
  expect(outputs.at(-1).code).toBe(2);
  for (const view of ['peers', 'consumers', 'labels', 'routes', 'topology', 'status']) {
    outputs.push(await new Api(site).get(view));
  }
  outputs.push(await http(daemon.httpPort, '/metrics'), await daemon.stop());
  expect(daemon.run.stderr).toBe('');

  // "ZQ" as text, in hex, and as the numbers of an array or an object.
  expect(JSON.stringify(outputs)).not.toMatch(/ZQ|2d5a512d|\b90,\D*(\d+\D+)?81\b/);
});
