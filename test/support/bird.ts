/** BIRD 3 on loopback, as the egress router. Its neighbours come from `keepPeering` in frr.ts. */
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTER } from './eped.js';
import { tool } from './needs.js';
import { execute, freePort, launch, tempDir, until } from './sandbox.js';

export class Bird {
  dir = tempDir();
  file = join(this.dir, 'bird.conf');
  socket = join(this.dir, 'bird.ctl');

  /**
   * It waits for `peers` on its `port`, as the protocols peer1, peer2 and so on, and reports them
   * to the station on `bmpPort`. `bmp` is further lines for that protocol, and `channels` is each
   * BGP protocol's.
   */
  static async start({
    peers,
    bmpPort,
    asn = ROUTER.asn,
    id = ROUTER['router-id'],
    bmp = '',
    channels = 'ipv4 { import all; export none; };',
  }) {
    const bird = Object.assign(new Bird(), { port: await freePort() });
    const sessions = peers.map(
      (peer, n) => `protocol bgp peer${n + 1} {
        local 127.0.0.1 port ${bird.port} as ${asn}; neighbor ${peer.address} as ${peer.asn};
        strict bind; multihop; passive; error wait time 1, 1;
        ${channels}
      }`,
    );
    const station = `protocol bmp eped { station address ip 127.0.0.1 port ${bmpPort}; ${bmp} }`;
    const lines = ['log stderr all;', `router id ${id};`, 'protocol device {}', station];
    writeFileSync(bird.file, [...lines, ...sessions, ''].join('\n'));
    return bird.launch();
  }

  async launch() {
    rmSync(this.socket, { force: true });
    this.run = launch(tool('bird'), ['-f', '-c', this.file, '-s', this.socket]);
    await until('BIRD to start', () => {
      if (this.run.done) throw new Error(`BIRD exited: ${this.run.stdout}${this.run.stderr}`);
      return existsSync(this.socket);
    });
    return this;
  }

  async birdc(command) {
    const { code, stdout, stderr } = await execute(tool('birdc'), ['-s', this.socket, command]);
    if (code !== 0) throw new Error(`birdc ${command} failed: ${stdout}${stderr}`);
    return stdout;
  }
}
