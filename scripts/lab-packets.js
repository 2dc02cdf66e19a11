// `npm run lab:packets`: runs scripts/lab-packets/ where there is MPLS. That is this machine if its
// kernel has it and we are root, and otherwise the guest of the forwarding tests.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

const ROOT = join(import.meta.dirname, '..');
const TOOLS = process.env.EPED_TOOLS ?? join(homedir(), '.cache', 'eped');

const LAB = [
  ...['env', `EPED_TOOLS=${TOOLS}`],
  ...['unshare', '--net', '--mount', '--pid', '--fork', '--kill-child', '--mount-proc'],
  ...['bash', join(ROOT, 'scripts/lab-packets/network.sh')],
  ...[process.execPath, join(ROOT, 'scripts/lab-packets/steps.js')],
];

function canForwardHere() {
  const tryMpls = `sysctl net.mpls.platform_labels && ip link add type veth && ip link set lo up &&
    ip route add 192.0.2.0/24 encap mpls 16 dev lo`;
  return spawnSync('unshare', ['--net', 'sh', '-c', tryMpls]).status === 0;
}

function need(path) {
  if (existsSync(join(TOOLS, path))) return;
  console.error(`The lab needs ${join(TOOLS, path)}: run sudo -E scripts/install-tools.sh`);
  process.exit(2);
}

async function runHere() {
  const [command, ...args] = LAB;
  const lab = spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit'] });
  process.once('exit', () => lab.kill('SIGKILL'));
  const [code] = await once(lab, 'exit');
  return code ?? 1;
}

/** The tests' Guest class, compiled first because Node 20 cannot import a .ts file. */
async function importGuest() {
  const { build } = await import('esbuild');
  const outfile = join(ROOT, 'dist/lab/guest.js');
  await build({
    entryPoints: [join(ROOT, 'test/packets/guest.ts')],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    define: { 'import.meta.dirname': JSON.stringify(join(ROOT, 'test/packets')) },
  });
  return import(pathToFileURL(outfile).href);
}

async function runInGuest() {
  need('guest/initramfs.gz');
  console.log(`MPLS needs root and the modules mpls_router and mpls_iptunnel. Without them, the lab
runs in an emulated guest, which takes a few minutes.`);
  const { Guest } = await importGuest();
  const guest = await Guest.boot();
  try {
    await guest.load('veth', 'mpls_router', 'mpls_iptunnel');
    await guest.call('launch', 'sh', '-c', '"$@"; echo $? >/run/exit-code', 'sh', ...LAB);
    for (let shown = 0, running = true; running;) {
      await pause(2000);
      const job = await guest.call('job');
      process.stdout.write(job.output.slice(shown));
      [shown, running] = [job.output.length, job.running];
    }
    return Number(await guest.sh('cat /run/exit-code'));
  } finally {
    await guest.stop();
  }
}

// Leaving through process.exit() is what ends the lab or the guest.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

need('debian-13/usr/lib/frr/zebra');
process.exitCode = await (canForwardHere() ? runHere() : runInGuest());
