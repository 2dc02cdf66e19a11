import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { tempDir } from '../support/sandbox.js';

const TEXT =
  '# Zürich\nrouter:\n  asn: 64496\n  router-id: 192.0.2.3\npeer-sets:\n  - name: Zürich\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

function load(content) {
  const file = join(tempDir(), 'eped.yaml');
  writeFileSync(file, content);
  return loadConfig(file);
}

test.each([
  ['a byte order mark', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['UTF-16LE', (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
  ['UTF-16LE without a mark', utf16],
  ['UTF-16BE without a mark', (text) => utf16(text).swap16()],
])('a file with %s has the same values and places', async (_, save) => {
  expect(await load(save(TEXT))).toMatchObject({
    router: { asn: 64496 },
    peerSets: [{ name: 'Zürich' }],
  });
  await expect(load(save(TEXT.replace('64496', '0')))).rejects.toThrow('eped.yaml:3:8: router.asn');
});

test('a legacy code page passes in a comment, but not in a name', async () => {
  const latin1 = (text) => Buffer.from(text, 'latin1');
  expect((await load(latin1(TEXT.replace(': Zürich', ': z')))).peerSets).toHaveLength(1);
  await expect(load(latin1(TEXT))).rejects.toThrow(/:6:11: .*save the file as UTF-8/);
});

test.each([
  ['a missing file', () => loadConfig(join(tempDir(), 'none')), 'no such file'],
  ['a folder', () => loadConfig(tempDir()), 'it is a folder'],
  ['an empty file', () => load(''), 'the file is empty'],
  ['a file of comments', () => load('# later\n'), 'the file is empty'],
  ['UTF-32', () => load(Buffer.from('fffe000072000000', 'hex')), 'save it as UTF-8'],
  ['a device without end', () => loadConfig('/dev/zero'), 'larger than the limit'],
])('%s is refused with its cause', async (_, attempt, cause) => {
  await expect(attempt()).rejects.toMatchObject({
    problems: [{ line: 1, column: 1, message: expect.stringContaining(cause) }],
  });
});
