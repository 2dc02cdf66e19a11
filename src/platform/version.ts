import { readFileSync } from 'node:fs';
import { isRecord } from './state-file.js';

const manifest: unknown = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
);

export const VERSION = isRecord(manifest) ? String(manifest.version) : 'unknown';
