// Installs and builds whatever is missing or stale, so that a fresh clone needs only Node.
// With --force it builds in any case. It is also npm's `prepare`, which builds an install from git.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, realpathSync, statSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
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

// For `npm install --global GIT-URL`, npm runs an install in a temporary clone, runs this script once
// more, and unpacks the result into the package's folder. But it passes --global on to the inner
// install, which replaces that folder with a link to the clone. So the folder is put back here.
//
// The inner install would also throw away a dependency that was being unpacked there meanwhile. npm
// unpacks a package that has bundleDependencies before any other, so package.json lists a small one.
const installed = join(process.env.npm_config_global_prefix ?? '', 'lib/node_modules/eped');
const isClone = /\/git-clone\w+$/.test(process.cwd());
if (isClone && existsSync(installed) && realpathSync(installed) === process.cwd()) {
  const isInnerInstall = process.env._PACOTE_NO_PREPARE_ !== undefined;
  if (isInnerInstall) process.exit();
  unlinkSync(installed);
  mkdirSync(installed);
}

const sources = ['src', 'ui'].flatMap((top) => [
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
