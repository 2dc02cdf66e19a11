/** The package, installed outside the checkout. These tests reach npm's registry. */
import { readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { copyCheckout } from '../support/checkout.js';
import { Daemon, listening, Site } from '../support/eped.js';
import { ROOT } from '../support/needs.js';
import { execute, launch, tempDir } from '../support/sandbox.js';

const LIMIT_MS = 600_000;

// `npm test` describes this checkout to its children, which a user's shell would not.
const OWN_SETTINGS = /^npm_(package_|lifecycle_|config_(local_|global_)?prefix$)|^NODE_ENV$/;
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !OWN_SETTINGS.test(name)),
);
const FRUGAL = ['--prefer-offline', '--no-audit', '--no-fund'];

async function succeed(cwd, command, ...args) {
  const { code, stdout, stderr } = await execute(command, args, { cwd, env });
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stderr}`);
  return stdout;
}

async function gitUrl() {
  const repository = copyCheckout(tempDir());
  const git = (...args) => succeed(repository, 'git', ...args);
  await git('init');
  await git('add', '.');
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  await git(...identity, 'commit', '--no-gpg-sign', '--no-verify', '-m', 'The working tree');
  return `git+file://${repository}`;
}

/** Runs the daemon from `executable`, and reads its table over BGP. */
async function expectToServe(executable) {
  const site = new Site(listening());
  const options = { cwd: site.dir, env: { PATH: dirname(process.execPath) } };
  const run = launch(executable, ['run', '-c', site.file, '--state-dir', site.stateDir], options);
  const daemon = new Daemon(site, run);
  daemon.started = await daemon.logged(/^started/);

  const watch = ['watch', `127.0.0.1:${daemon.port}`, '--asn=64496', '--router-id=192.0.2.200'];
  const { stdout } = await execute(executable, [...watch, '--once'], options);
  expect(stdout).toMatch(/PeerNode .* 100000/);
  expect(await daemon.stop()).toMatchObject({ code: 0, stderr: '' });
}

function expectContents(installed) {
  const own = readdirSync(installed, { recursive: true }).filter(
    (path) => !path.startsWith('node_modules'),
  );
  expect(own).toEqual(
    expect.arrayContaining([
      'LICENSE',
      'dist/main.js',
      'dist/THIRD-PARTY-LICENSES.txt',
      'config/demo.yaml',
      'config/eped.schema.json',
      'config/systemd/eped.service',
    ]),
  );
  const allowed = /^(LICENSE|[A-Z]+\.md|package\.json|(dist|config|docs)(\/.*)?)$/;
  expect(own.filter((path) => !allowed.test(path) || /\.test\.|\.ts$/.test(path))).toEqual([]);
}

test(
  "runs when installed globally from npm pack's file",
  async () => {
    const prefix = tempDir();
    const packed = await succeed(ROOT, 'npm', 'pack', '--silent', '--pack-destination', prefix);
    await succeed(
      prefix,
      'npm',
      'install',
      '--global',
      '--prefix',
      prefix,
      ...FRUGAL,
      packed.trim(),
    );
    expectContents(join(prefix, 'lib/node_modules/eped'));
    await expectToServe(join(prefix, 'bin/eped'));
  },
  LIMIT_MS,
);

test(
  'builds itself and runs when installed from a git URL',
  async () => {
    const project = tempDir();
    writeFileSync(join(project, 'package.json'), '{}');
    await succeed(project, 'npm', 'install', ...FRUGAL, await gitUrl());
    expectContents(join(project, 'node_modules/eped'));
    await expectToServe(join(project, 'node_modules/.bin/eped'));
  },
  LIMIT_MS,
);

test(
  'runs when installed globally from a git URL',
  async () => {
    const prefix = tempDir();
    await succeed(
      prefix,
      'npm',
      'install',
      '--global',
      '--prefix',
      prefix,
      ...FRUGAL,
      await gitUrl(),
    );
    expect(readdirSync(join(prefix, 'lib/node_modules'))).toEqual(['eped']);
    expectContents(join(prefix, 'lib/node_modules/eped'));
    await expectToServe(join(prefix, 'bin/eped'));
  },
  LIMIT_MS,
);
