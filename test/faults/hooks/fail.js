// An I/O error at the disk step that the file FAIL_FILE names, for as long as it does.
import { readFileSync } from 'node:fs';
import { onDiskStep } from './disk-steps.js';

onDiskStep((name) => {
  if (readFileSync(process.env.FAIL_FILE, 'utf8') !== name) return;
  throw Object.assign(new Error('EIO: i/o error, fsync'), { code: 'EIO' });
});
