// Installs and builds whatever is missing or stale, so that a fresh clone needs only Node.
// With --force it builds in any case. It is also npm's `prepare`, which builds an install from git.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command, ...args) {
  // Standard output stays clean for callers such as `npm pack --json`.
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (error) console.error(`cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(1);
}

// The flags undo what an outer npm passes down, and --ignore-scripts keeps this from recursing.
const npm = (...args) =>
  run('npm', ...args, '--no-global', '--no-dry-run', '--ignore-scripts', '--no-audit', '--no-fund');

// npm passes --global on to the install that it runs in its temporary clone. That replaces the
// package with a link to the clone, and would end in an error about some dependency's files.
const { npm_config_global: isGlobal, npm_config_install_links: copies } = process.env;
if (/\/git-clone\w+$/.test(process.cwd()) && isGlobal === 'true' && copies !== 'true') {
  console.error('npm cannot build eped from git during a global install. Pack it first:');
  console.error('  npm install --global "$(npm pack --silent GIT-URL)"');
  process.exit(1);
}

const sources = ['src', 'ui']
  .filter(existsSync)
  .flatMap((top) => [
    top,
    ...readdirSync(top, { recursive: true }).map((name) => `${top}/${name}`),
  ]);
const built = modified('dist/main.js');
const mustBuild =
  process.argv.includes('--force') ||
  ['package-lock.json', 'tsconfig.json', 'scripts/build.js', ...sources].some(
    (path) => modified(path) > built,
  );

const lacksCompiler = !existsSync('node_modules/esbuild');
const lockIsNewer = modified('node_modules/.package-lock.json') < modified('package-lock.json');
// As a hook of `npm ci` or `npm install`, it leaves node_modules as that command made it.
const isHook = process.env.npm_lifecycle_event === 'prepare';
const mustInstall = isHook ? mustBuild && lacksCompiler : lacksCompiler || lockIsNewer;

if (mustInstall) {
  console.error('Installing dependencies...');
  npm('ci', '--include=dev');
}

if (mustBuild) {
  console.error('Building...');
  const { buildAll } = await import('./build.js');
  await buildAll();
}

if (mustInstall && isHook) npm('prune', '--omit=dev', '--no-save');
