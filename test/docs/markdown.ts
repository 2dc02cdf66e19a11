/** Just enough Markdown for the tests of the manual. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/needs.js';

const FENCED = /^ *```(\w*)\n([^]*?)^ *```$/gm;

export const read = (path) => readFileSync(join(ROOT, path), 'utf8');

export const withoutBlocks = (text) => text.replace(FENCED, '');

export const blocks = (text, language) =>
  [...text.matchAll(FENCED)].filter((match) => match[1] === language).map((match) => match[2]);

/** The text under a heading of level 2. */
export const section = (text, heading) =>
  text.split(/^## /m).find((part) => part.startsWith(`${heading}\n`));

/** Each line of the `sh` blocks, less its comment. */
export const commands = (text) =>
  blocks(text, 'sh')
    .flatMap((block) => block.trim().split('\n'))
    .map((line) => line.replace(/ +#.*/, ''));

/** The anchors that GitHub gives the headings. */
export const anchors = (text) =>
  [...withoutBlocks(text).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );

/** Where its links and images point, apart from those to other sites. */
export const relativeLinks = (text) =>
  [...withoutBlocks(text).matchAll(/\]\(([^)\s]+)\)|\b(?:src|srcset|href)="([^"]+)"/g)]
    .map(([, markdown, html]) => markdown ?? html)
    .filter((target) => !/^\w+:/.test(target));
