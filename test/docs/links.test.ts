import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/needs.js';
import { anchors, read, relativeLinks } from './markdown.js';

const MANUAL = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

function resolves(page, link) {
  const [path, anchor] = link.split('#');
  const target = path === '' ? page : join(dirname(page), path);
  if (!existsSync(join(ROOT, target))) return false;
  return anchor === undefined || anchors(read(target)).includes(anchor);
}

test.each(['README.md', ...MANUAL])('every link and anchor in %s resolves', (page) => {
  expect(relativeLinks(read(page)).filter((link) => !resolves(page, link))).toEqual([]);
});

test('a missing page and a missing anchor are both found', () => {
  const links = relativeLinks('[a](labels.md#the-store) [b](labels.md#none) ![c](none.svg)');
  expect(links.map((link) => resolves('docs/bmp.md', link))).toEqual([true, false, false]);
});

test('the README leads to every page', () => {
  const links = relativeLinks(read('README.md'));
  expect(MANUAL.filter((page) => !links.includes(page))).toEqual([]);
});
