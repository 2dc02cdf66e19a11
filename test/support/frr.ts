/** FRR's bgpd alone on loopback, as the egress router, and neighbours for it to peer with. */
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join, relative } from 'node:path';
import { onTestFinished } from 'vitest';
import { bytes, CAPABILITY, KEEPALIVE, open, tlv8 } from './bytes.js';
import { ROUTER } from './eped.js';
import { tool, TOOLS } from './needs.js';
import { execute, freePort, launch, tempDir, until } from './sandbox.js';

/** The nth neighbour of a router at 127.0.0.1, with the keys of the configuration file. */
export const loopbackPeer = (n, more = {}) => ({
  address: `127.0.1.${n}`,
  'local-address': '127.0.0.1',
  asn: 64500 + n,
  'router-id': `10.0.0.${n}`,
  ...more,
});

/**
 * Keeps an IPv4 unicast session up with the router on `port`, dialling again whenever it ends.
 * `stop` ends it for good, after a last message if it is given one.
 */
export function keepPeering(port, peer) {
  const capabilities = [tlv8(1, '0001 00 01'), CAPABILITY.fourOctetAs(peer.asn)];
  const hello = open({ asn: peer.asn, id: peer['router-id'], holdTime: 0, capabilities });
  let socket, timer;
  const dial = () => {
    socket = connect({ host: peer['local-address'], port, localAddress: peer.address });
    socket.write(bytes(hello));
    socket.once('data', () => socket.write(bytes(KEEPALIVE)));
    socket.on('error', () => undefined).on('close', () => (timer = setTimeout(dial, 100)));
  };
  const stop = (farewell = '') => {
    clearTimeout(timer);
    socket.removeAllListeners('close').end(bytes(farewell));
  };
  dial();
  onTestFinished(() => {
    stop();
    socket.destroy();
  });
  return { stop };
}

/** The installer's vtysh authenticates by its package's PAM files, so it runs inside their tree. */
const TREE = join(TOOLS, 'debian-13');
const inTree = existsSync(TREE);

function folderForVtysh() {
  if (!inTree) return tempDir();
  const dir = mkdtempSync(join(TREE, 'tmp', 'eped-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export class Frr {
  dir = folderForVtysh();

  /**
   * It waits for `peers` on its `port`, and reports them to the station on `bmpPort`. `wrapper` is
   * a command to run it under.
   */
  static async start({ asn = ROUTER.asn, id = ROUTER['router-id'], wrapper = [], ...more }) {
    const frr = Object.assign(new Frr(), { asn, id, wrapper, ...more, port: await freePort() });
    writeFileSync(join(frr.dir, 'vtysh.conf'), '');
    return frr.launch();
  }

  /** `more` is further lines under `router bgp`, for this run. */
  async launch(...more) {
    const path = (name) => join(this.dir, name);
    const lines = [
      'hostname edge-1',
      `router bgp ${this.asn}`,
      ` bgp router-id ${this.id}`,
      ...this.peers.flatMap((peer) => [
        ` neighbor ${peer.address} remote-as ${peer.asn}`,
        ` neighbor ${peer.address} passive`,
      ]),
      ...more,
      ' bmp targets eped',
      `  bmp connect 127.0.0.1 port ${this.bmpPort} min-retry 100 max-retry 1000`,
      ' exit',
    ];
    writeFileSync(path('bgpd.conf'), `${lines.join('\n')}\n`);
    rmSync(path('bgpd.vty'), { force: true });
    const [command, ...args] = [...this.wrapper, tool('bgpd')];
    this.run = launch(command, [
      ...args,
      ...['-M', 'bmp', '-Z', '-S', '-P', '0', '-l', '127.0.0.1', '-p', String(this.port)],
      ...['-f', path('bgpd.conf'), '-i', path('bgpd.pid'), '--vty_socket', this.dir],
      ...['--log', 'stdout', '--v6-with-v4-nexthops'],
    ]);
    await until('bgpd to start', () => {
      if (this.run.done) throw new Error(`bgpd exited: ${this.run.stdout}${this.run.stderr}`);
      return existsSync(path('bgpd.vty'));
    });
    return this;
  }

  async vtysh(...commands) {
    const dir = inTree ? `/${relative(TREE, this.dir)}` : this.dir;
    const where = ['--vty_socket', dir, '--config_dir', dir, '-d', 'bgpd'];
    const args = [...where, ...commands.flatMap((command) => ['-c', command])];
    const { code, stdout, stderr } = await (inTree
      ? execute('chroot', [TREE, 'vtysh', ...args])
      : execute('vtysh', args));
    // When PAM refuses, vtysh runs nothing and still exits with 0.
    if (code !== 0 || stderr.includes('vtysh_pam')) {
      throw new Error(`vtysh ${commands.join('; ')} failed: ${stdout}${stderr}`);
    }
    return stdout;
  }

  /** Runs lines under `router bgp`. */
  configure(...lines) {
    return this.vtysh('configure terminal', `router bgp ${this.asn}`, ...lines);
  }
}
