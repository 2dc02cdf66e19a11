import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/needs.js';

const text = (...path) => readFileSync(join(ROOT, ...path), 'utf8');

test('every test that docs/rfc9086.md names exists', () => {
  const rows = text('docs/rfc9086.md').match(/^\| \d.*/gm);
  const missing = rows.filter((row) => {
    const [file, name] = row
      .split('|')
      .slice(-3, -1)
      .map((cell) => cell.trim());
    const source = text('test', file.replaceAll('`', ''));
    return !source.includes(`test('${name}',`) && !source.includes(`test("${name}",`);
  });
  expect(missing).toEqual([]);
});
