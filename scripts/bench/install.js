// Runs on router C in the guest: eped's installer and one `ip -batch`, in turns, on the same entries.
import { execFileSync } from 'node:child_process';
import { Installer } from '../../dist/linux/installer.js';
import { MplsFib } from '../../dist/linux/fib.js';
import { Interfaces } from '../../dist/linux/interfaces.js';
import { Netlink } from '../../dist/linux/netlink.js';

const COUNT = 10_000;
const netlink = new Netlink();
const fib = new MplsFib({ netlink, interfaces: new Interfaces(netlink) });
fib.highestExpected = 20_000;
const entries = Array.from({ length: COUNT }, (_, n) => [100 + n, `10.10.0.${2 + (n % 200)}`]);
const ip = (input) =>
  execFileSync('ip', ['-M', '-force', '-batch', '-'], { input, maxBuffer: Infinity });
const lines = (line) => entries.map(line).join('');

async function timed(install) {
  const start = performance.now();
  await install();
  const elapsed = performance.now() - start;
  // This fails unless every entry is there.
  ip(lines(([label]) => `route del ${label}\n`));
  return elapsed;
}

async function withEped() {
  const installer = new Installer(fib, { writtenLater() {} });
  for (const [label, address] of entries)
    installer.want(label, [{ address, interface: 'cd', weight: 1 }]);
  installer.resume();
  await installer.settled();
}

const adds = lines(
  ([label, address]) => `route add ${label} proto 209 via inet ${address} dev cd\n`,
);
const runs = [];
for (let n = 0; n < 5; n++) runs.push([await timed(withEped), await timed(() => ip(adds))]);
console.log(JSON.stringify(runs));
