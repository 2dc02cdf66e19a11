/** The working tree as a new clone would have it, for tests that build, edit or install it. */
import { cpSync } from 'node:fs';
import { relative } from 'node:path';
import { ROOT } from './needs.js';

const GENERATED = ['.git', '.state', 'dist', 'node_modules'];

export function copyCheckout(to) {
  cpSync(ROOT, to, {
    recursive: true,
    filter: (path) => !GENERATED.includes(relative(ROOT, path)),
  });
  return to;
}
