// Installs and builds whatever is missing or stale, so that a fresh clone needs only Node.
// With --force it builds in any case.
import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command, ...args) {
  // Standard output stays clean for callers such as `npm pack --json`.
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (error) console.error(`cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(1);
}

const compiler = 'node_modules/typescript/bin/tsc';
if (
  !modified(compiler) ||
  modified('node_modules/.package-lock.json') < modified('package-lock.json')
) {
  console.error('Installing dependencies...');
  run('npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
}

const sources = readdirSync('src', { recursive: true }).map((name) => `src/${name}`);
const built = modified('dist/main.js');
const stale = ['src', 'tsconfig.json', ...sources].some((path) => modified(path) > built);
if (stale || process.argv.includes('--force')) {
  console.error('Building...');
  rmSync('dist', { recursive: true, force: true });
  run(process.execPath, compiler);
  chmodSync('dist/main.js', 0o755);
}
