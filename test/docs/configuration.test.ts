import { expect, test } from 'vitest';
import { read } from './markdown.js';

function keysOf(schema) {
  if (!(schema instanceof Object)) return [];
  const own = Object.keys(schema.properties ?? {});
  return [...own, ...Object.values(schema).flatMap(keysOf)];
}

test('docs/configuration.md names every key of the schema', () => {
  const keys = new Set(keysOf(JSON.parse(read('config/eped.schema.json'))));
  const named = read('docs/configuration.md').match(/(?<=`)[^`\s]+(?=`)|(?<=^## ).*/gm);
  expect(keys.size).toBeGreaterThan(50);
  expect([...keys].filter((key) => !named.includes(key))).toEqual([]);
});
