/**
 * Three network namespaces in a row, which last as long as the test:
 *
 *     home (eped) ---- near (a router) ---- far
 */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { onTestFinished } from 'vitest';
import { Api } from '../support/api.js';
import { ROUTER, peer, Site } from '../support/eped.js';
import { neighbor } from '../support/gobgp.js';
import { tool } from '../support/needs.js';
import { execute, launch, tempDir, until } from '../support/sandbox.js';

export const ADDRESSES = {
  4: { home: '10.1.0.1', near: '10.1.0.2', beyond: '10.2.0.1', far: '10.2.0.2' },
  6: { home: 'fd00:1::1', near: 'fd00:1::2', beyond: 'fd00:2::1', far: 'fd00:2::2' },
};

const KNOCK = `
  const socket = require('net').connect(179, process.argv[1]);
  socket.on('connect', () => console.log('connected')).on('data', () => console.log('heard'));
  socket.on('error', () => {}).on('close', () => console.log('closed'));`;

/** From a Unix socket to a port. When the Unix side closes, it resets, and leaves no socket behind. */
const RELAY = `
  const net = require('net');
  const [path, port, localAddress] = process.argv.slice(1);
  net.createServer((outer) => {
    const inner = net.connect({ host: '127.0.0.1', port, localAddress, noDelay: true });
    inner.on('error', () => outer.destroy()).pipe(outer);
    outer.on('error', () => {}).on('close', () => inner.destroyed || inner.resetAndDestroy());
    outer.pipe(inner, { end: false });
  }).listen(path, () => console.log('listening'));`;

export class Host {
  static async make() {
    const host = new Host();
    // It ends with its input, even if the test is killed.
    const holder = launch('unshare', ['-n', 'sh', '-c', 'echo made; exec cat'], { quiet: true });
    await until('a namespace', () => holder.stdout.includes('made'));
    host.pid = holder.child.pid;
    host.wrapper = ['nsenter', '-t', String(host.pid), '-n'];
    await host.sh('ip link set lo up; echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad');
    return host;
  }

  launch(...command) {
    return launch('nsenter', [...this.wrapper.slice(1), ...command]);
  }

  async run(...command) {
    const { code, stdout, stderr } = await execute('nsenter', [
      ...this.wrapper.slice(1),
      ...command,
    ]);
    if (code !== 0) throw new Error(`${command.join(' ')} failed: ${stdout}${stderr}`);
    return stdout;
  }

  sh(script) {
    return this.run('sh', '-ec', script);
  }

  /** One of the kernel's TCP counters, such as TCPMD5Failure. */
  async counter(name) {
    const [names, values] = (await this.sh('grep ^TcpExt /proc/net/netstat')).split('\n');
    return Number(values.split(' ')[names.split(' ').indexOf(name)]);
  }

  /** Resolves once the kernel has dropped another segment for this cause. */
  async drops(name) {
    const before = await this.counter(name);
    await until(name, async () => (await this.counter(name)) > before);
  }

  /** A plain TCP client, which prints "connected", "heard" and "closed". */
  knock(address) {
    return this.launch(process.execPath, '-e', KNOCK, address);
  }

  /** A port on the test's own loopback that leads to `port` on this host's, from the address `from`. */
  async tunnel(port, from = '127.0.0.1') {
    const path = join(tempDir(), 'tunnel');
    const relay = this.launch(process.execPath, '-e', RELAY, path, String(port), from);
    await until('the relay', () => relay.stdout.includes('listening'));
    const server = createServer((socket) =>
      pipeline(socket, connect(path), socket, () => undefined),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return server.address().port;
  }

  /** A GoBGP with one neighbour, which it dials or else waits for. */
  async gobgp(address, { dials, password, gtsm }) {
    const file = join(tempDir(), 'gobgpd.json');
    const eped = neighbor(address, ROUTER.asn, {
      port: dials ? 179 : undefined,
      config: { 'auth-password': password },
      'ttl-security': gtsm && { config: { enabled: true, 'ttl-min': gtsm } },
    });
    const config = { as: ROUTER.asn, 'router-id': '192.0.2.200', port: dials ? -1 : 179 };
    writeFileSync(file, JSON.stringify({ global: { config }, neighbors: [eped] }));
    const api = ['--api-hosts', '127.0.0.1:50051', '--pprof-disable'];
    const run = this.launch(tool('gobgpd'), '-t', 'json', '-f', file, ...api);
    const cli = (...args) => this.run(tool('gobgp'), '-u', '127.0.0.1', ...args);
    await until('gobgpd', () => run.stdout.includes('Add a peer configuration'));
    // The API answers only after the neighbour, and so its key, is in place.
    await cli('neighbor');
    const hasRoute = async () => (await cli('-j', 'global', 'rib', '-a', 'ls')).includes('100000');
    return { run, cli, learns: () => until('GoBGP to learn the route', hasRoute) };
  }

  async eped(consumers, listen) {
    const site = new Site(configOf(consumers, listen));
    const daemon = await site.start({ wrapper: this.wrapper });
    const api = new Api(site);
    const reload = (...config) => site.write(configOf(...config)) && api.call('POST', '/v1/reload');
    return { site, daemon, api, reload };
  }
}

export function configOf(consumers, listen = []) {
  const speaker = { listen, 'connect-retry': '200ms' };
  return { router: ROUTER, speaker, peers: [peer(1)], consumers };
}

export async function network() {
  const [home, near, far] = await Promise.all([Host.make(), Host.make(), Host.make()]);
  const attach = (link, role) =>
    `ip addr add ${ADDRESSES[4][role]}/24 dev ${link}; ` +
    `ip addr add ${ADDRESSES[6][role]}/64 dev ${link} nodad; ip link set ${link} up`;
  const route = (role) =>
    `ip route add default via ${ADDRESSES[4][role]}; ip -6 route add default via ${ADDRESSES[6][role]}`;
  await near.sh(`
    echo 1 > /proc/sys/net/ipv4/ip_forward; echo 1 > /proc/sys/net/ipv6/conf/all/forwarding
    ip link add to-home type veth peer name uplink netns ${home.pid}
    ip link add to-far type veth peer name uplink netns ${far.pid}
    ${attach('to-home', 'near')}; ${attach('to-far', 'beyond')}`);
  await home.sh(`${attach('uplink', 'home')}; ${route('near')}`);
  // Whatever far sends leaves with TTL 255: the best that a distant impostor can do.
  await far.sh(`
    ${attach('uplink', 'far')}; ${route('beyond')}
    echo 255 > /proc/sys/net/ipv4/ip_default_ttl; echo 255 > /proc/sys/net/ipv6/conf/uplink/hop_limit`);
  return { home, near, far };
}

/** Every way in which a session comes about: [name, family, eped's listeners]. */
export const WAYS = [
  ['dialled over IPv4', 4, []],
  ['dialled over IPv6', 6, []],
  ['accepted over IPv4', 4, ['0.0.0.0']],
  ['accepted over IPv6', 6, ['[fd00:1::1]']],
  ['accepted over IPv4 on "::"', 4, ['[::]']],
  ['accepted over IPv6 on "::"', 6, ['[::]']],
];
