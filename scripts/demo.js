// `npm start`: the daemon on config/demo.yaml, a stand-in router that reports to it, and what to try.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { hostAndPort } from '../dist/config/address-values.js';
import { ControlClient } from '../dist/control/client.js';
import { canonical, locateDaemons } from '../dist/control/locate.js';
import { report } from './demo-router.js';

const FILE = 'config/demo.yaml';
const STATE_DIR = '.state';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const api = new ControlClient(STATE_DIR);

/** The daemon's status, once it passes `test`. Waiting for it does not keep the process alive. */
async function statusWhen(test) {
  for (;;) {
    await setTimeout(100, undefined, { ref: false });
    const status = await api.get('status').catch(() => undefined);
    // Another `npm start` may be running on this folder.
    if (status?.pid === process.pid && test(status)) return status;
  }
}

/** Like a real router, it connects again when eped closes the connection, as some reloads do. */
async function runRouter() {
  for (;;) {
    const { bmp } = await statusWhen((status) => status.bmp);
    const socket = connect(hostAndPort(bmp.listen)).unref().resume();
    socket.write(report());
    await once(socket, 'close').catch(() => undefined);
  }
}

async function printGuide() {
  const { listen, http } = await statusWhen((status) => status.ready);
  const drained = (await api.get('peers')).filter((peer) => peer.drained);
  // With another eped on this machine, a command that names no folder could drain a real peer.
  const { running } = await locateDaemons([]);
  const isAlone = !process.env.EPED_STATE_DIR && running.every((at) => at === canonical(STATE_DIR));
  const eped = isAlone ? 'npx eped' : `npx eped --state-dir ${STATE_DIR}`;
  const reminders = drained.map(
    ({ name, address }) => `\n${name ?? address} is still drained from an earlier run.\n`,
  );

  console.log(`
eped is running. A stand-in router has reported four peers and their routes over BMP.
It is a script, not a real router: no packet is forwarded, and nothing leaves this machine.

The status page is at http://${http}/

In a second terminal, in this folder, try:

  ${eped} show peers         # each exit and its label
  ${eped} show steering      # 198.51.100.0/24 leaves by transit-a
  ${eped} drain transit-a    # it moves to transit-b: see this log, or the page
  ${eped} undrain transit-a  # and back

To see the routes as a controller or an ingress router receives them, connect as the
consumer "watcher", which the page shows as down until you do:

  npx eped watch ${listen[0]} --asn 64496 --router-id 192.0.2.200
${reminders.join('')}
The configuration is ${FILE}, and the labels are kept in ${STATE_DIR}/. Ctrl-C stops it.
`);
}

void runRouter();
void printGuide();

// The executable itself, in this process, so that the daemon and the stand-in end together.
process.argv.splice(2, Infinity, 'run', FILE, '--state-dir', STATE_DIR);
await import('../dist/main.js');

if (process.exitCode === 1) {
  console.error(
    `The example cannot run. If a port is in use, stop the program that has it, or change the port in ${FILE}.`,
  );
}
