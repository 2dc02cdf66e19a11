/** Outside tools and data. A suite that lacks one is skipped under a name that says what to do. */
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { describe } from 'vitest';

export const ROOT = resolve(import.meta.dirname, '../..');
export const TOOLS = process.env.EPED_TOOLS ?? join(homedir(), '.cache', 'eped');
const CAPTURES = process.env.EPED_CAPTURES ?? resolve(ROOT, '../shared/captures');

/** The installer's copy if there is one, else whatever PATH has. */
export function tool(name) {
  const installed = join(TOOLS, 'bin', name);
  return existsSync(installed) ? installed : name;
}

function program(what, name, args, suits = /./) {
  return () => {
    const { status, stdout, stderr } = spawnSync(tool(name), args, { encoding: 'utf8' });
    const found = status === 0 && suits.test(stdout + stderr);
    return found ? undefined : `${what}: run sudo -E scripts/install-tools.sh`;
  };
}

const sameContent = (a, b) => existsSync(a) && readFileSync(a).equals(readFileSync(b));

const qemu = program('QEMU', 'qemu-system-x86_64', ['--version']);

const netns = () =>
  spawnSync('unshare', ['-n', 'ip', 'link']).status === 0
    ? undefined
    : 'network namespaces: run as root, with iproute2';

/** If the installer tried and failed, skip-reporter.ts knows these words and allows the skip. */
function gobgp4() {
  const missing = program('GoBGP 4', 'gobgpd4', ['--version'], /version 4\./)();
  const reason = join(TOOLS, 'gobgp4.unavailable');
  if (missing === undefined || !existsSync(reason)) return missing;
  return `GoBGP 4, which could not be installed: ${readFileSync(reason, 'utf8').trim()}`;
}

const NEEDS = {
  gobgp: program('GoBGP 3.36', 'gobgpd', ['--version'], /version 3\.(3[6-9]|[4-9]\d)/),
  frr: program('FRR 10', 'bgpd', ['--version'], /version 1\d\./),
  gobgp4,
  bird: program('BIRD 3', 'bird', ['--version'], /version 3\./),
  tshark: program('tshark 4.4', 'tshark', ['--version'], /\) (4\.[4-9]|[5-9])\./),
  nftables: program('nftables', 'nft', ['--version']),
  promtool: program('promtool', 'promtool', ['--version']),
  guest: () =>
    existsSync(join(TOOLS, 'guest', 'initramfs.gz'))
      ? qemu()
      : 'a guest kernel: run sudo -E scripts/install-tools.sh',
  netns,
  // The installer's last step copies the lock file that the stand-in image's packages are for.
  docker: () =>
    sameContent(join(TOOLS, 'lab/package-lock.json'), join(ROOT, 'package-lock.json'))
      ? netns()
      : 'a Docker engine and base images: run sudo -E scripts/install-tools.sh',
  systemd: program('systemd-analyze', 'systemd-analyze', ['--version']),
  shells: program('zsh, fish and tmux', 'sh', ['-c', 'which zsh fish tmux xxd hexdump']),
  chromium: program('Chromium', 'chromium', ['--version']),
  captures: () => (existsSync(CAPTURES) ? undefined : 'packet captures: set EPED_CAPTURES'),
};

/** `describe`, for a suite that needs some of NEEDS. */
export function describeWith(needs, name, body) {
  const missing = needs.flatMap((need) => NEEDS[need]() ?? []);
  if (missing.length === 0) describe(name, body);
  else describe.skip(`${name} [needs ${missing.join('; ')}]`, body);
}

export const capturePath = (name) => join(CAPTURES, name);

/** The rows of a .jsonl capture. Call it inside a test: the body of a skipped suite still runs. */
export function captureRows(name) {
  const lines = readFileSync(capturePath(name), 'utf8').trim().split('\n');
  return lines.map((line) => JSON.parse(line));
}
