// The routers that network.sh started, as seen from the ingress router. It prefers sockets and /proc
// to commands, because a new process is slow to start under emulation.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { on } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { promisify } from 'node:util';
import { ControlClient } from '../../dist/control/client.js';

const LAB = '/run/lab';
const PEERS = ['transit-a', 'transit-b', 'transit-c'];
const DISCARD_PORT = 9;
const PATIENCE_MS = 300_000;

const read = (path) => readFileSync(path, 'utf8');

/** Waits for `probe` to be true. An error counts as false, since a daemon may still be starting. */
export async function until(what, probe) {
  const deadline = Date.now() + PATIENCE_MS;
  for (let cause; ; await pause(250)) {
    try {
      if (await probe()) return;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`, { cause });
  }
}

export const ip = (line) => execFileSync('ip', line.split(' '), { encoding: 'utf8' });

/** The output of the last of these commands, sent to one FRR daemon as vtysh would send them. */
export async function vty(router, commands, daemon = 'bgpd') {
  const socket = connect(`/run/frr/${router}/${daemon}.vty`).setEncoding('utf8');
  const chunks = on(socket, 'data', { close: ['close'] });
  try {
    let output;
    for (const command of ['enable', ...commands]) {
      socket.write(`${command}\0`);
      // An answer ends with three zero bytes and a status.
      let answer = '';
      while (answer.slice(-4, -1) !== '\0\0\0') answer += (await chunks.next()).value[0];
      output = answer.slice(0, -4);
      if (answer.at(-1) !== '\0') throw new Error(`${router} refused "${command}": ${output}`);
    }
    return output;
  } finally {
    socket.destroy();
  }
}

export const show = async (router, what) => JSON.parse(await vty(router, [`show ${what} json`]));

/** Applies lines of FRR's configuration. */
export const configure = (router, text, daemon) =>
  vty(router, ['configure terminal', ...text.trim().split(/\s*\n\s*/), 'end'], daemon);

export const eped = new ControlClient(`${LAB}/state`);

/** Replaces some text in eped's file, and reloads it. */
export async function editEped(from, to) {
  const file = `${LAB}/eped.yaml`;
  if (!read(file).includes(from)) throw new Error(`${file} does not have "${from}"`);
  writeFileSync(file, read(file).replace(from, to));
  await eped.post('reload');
}

/** Nothing listens on the discard port, so a peer's kernel counts each packet under "NoPorts". */
function received(peer, family) {
  const net = `/proc/${read(`${LAB}/${peer}.bgpd.pid`).trim()}/net`;
  const [file, counter] =
    family === 4 ? ['snmp', /^Udp: \d+ (\d+)/m] : ['snmp6', /^Udp6NoPorts\s+(\d+)/m];
  return Number(counter.exec(read(`${net}/${file}`))[1]);
}

const sockets = { 4: createSocket('udp4').unref(), 6: createSocket('udp6').unref() };

const send = (family, address) =>
  promisify(sockets[family].send).call(sockets[family], 'eped', DISCARD_PORT, address);

/**
 * Sends packets, and says how many each peer got, such as { 'transit-a': 10 }. Within one kernel
 * they mostly arrive before the send returns, so those still missing after `waitMs` are lost.
 */
export async function deliver(address, { count = 1, waitMs = 0 } = {}) {
  const family = address.includes(':') ? 6 : 4;
  const before = PEERS.map((peer) => received(peer, family));
  for (let n = 0; n < count; n++) await send(family, address);
  for (const deadline = Date.now() + waitMs; ; await pause(50)) {
    const arrived = PEERS.map((peer, i) => [peer, received(peer, family) - before[i]]);
    const total = arrived.reduce((sum, [, packets]) => sum + packets, 0);
    if (total >= count || Date.now() >= deadline) {
      return Object.fromEntries(arrived.filter(([, packets]) => packets > 0));
    }
  }
}

/** What helps to explain a step that did not end as it should. */
export async function diagnosis() {
  const logs = readdirSync(LAB)
    .filter((name) => name.endsWith('.log') && !name.startsWith('transit'))
    .map((name) => `--- ${name}\n${read(`${LAB}/${name}`).split('\n').slice(-25).join('\n')}`);
  const tables = ['ingress', 'egress'].flatMap((router) =>
    ['ip', 'ipv6'].map(async (family) => {
      const routes = await vty(router, [`show ${family} route`], 'zebra').catch(String);
      return `--- ${router}\n${routes}`;
    }),
  );
  return [...logs, ...(await Promise.all(tables))].join('\n');
}
