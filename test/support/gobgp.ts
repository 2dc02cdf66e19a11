/** A real gobgpd on loopback, driven through its own CLI. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tool } from './needs.js';
import { execute, freePort, launch, tempDir, until } from './sandbox.js';

/**
 * A neighbour of GoBGP. With `port` GoBGP dials it; without, it waits. `more` is merged in as
 * GoBGP's own configuration.
 */
export function neighbor(address, asn, { port, from, families = ['ls'], config, ...more } = {}) {
  return {
    config: { 'neighbor-address': address, 'peer-as': asn, ...config },
    transport: {
      config: port ? { 'remote-port': port, 'local-address': from } : { 'passive-mode': true },
    },
    timers: { config: { 'connect-retry': 1, 'idle-hold-time-after-reset': 1 } },
    'afi-safis': families.map((name) => ({ config: { 'afi-safi-name': name } })),
    ...more,
  };
}

export class GoBgp {
  /**
   * It listens at `address` if `port` is given. `global` and `more` join its configuration.
   * `version` is 3 for the need 'gobgp', and 4 for 'gobgp4'.
   */
  static async start({
    version = 3,
    asn = 64496,
    id = '192.0.2.200',
    address = '127.0.0.1',
    port = -1,
    neighbors,
    global,
    ...more
  }) {
    const gobgp = new GoBgp();
    gobgp.suffix = version === 4 ? '4' : '';
    gobgp.api = await freePort();
    gobgp.file = join(tempDir(), 'gobgpd.json');
    const config = { as: asn, 'router-id': id, port, 'local-address-list': [address] };
    writeFileSync(
      gobgp.file,
      JSON.stringify({ global: { config, ...global }, neighbors, ...more }),
    );
    gobgp.neighborCount = neighbors.length;
    return gobgp.launch();
  }

  async launch() {
    const api = ['--api-hosts', `127.0.0.1:${this.api}`, '--pprof-disable'];
    this.run = launch(tool(`gobgpd${this.suffix}`), ['-t', 'json', '-f', this.file, ...api]);
    await until('gobgpd to read its configuration', () => {
      if (this.run.done) throw new Error(`gobgpd exited: ${this.run.stdout}${this.run.stderr}`);
      return this.run.stdout.split('Add a peer configuration').length > this.neighborCount;
    });
    return this;
  }

  async restart(signal) {
    await this.run.stop(signal);
    await this.launch();
  }

  async cli(...args) {
    const target = ['-u', '127.0.0.1', '-p', String(this.api)];
    const { code, stdout, stderr } = await execute(tool(`gobgp${this.suffix}`), [
      ...target,
      ...args,
    ]);
    if (code !== 0) throw new Error(`gobgp ${args.join(' ')} failed: ${stdout}${stderr}`);
    return stdout;
  }

  /** The best path of each BGP-LS route, by GoBGP's name for it. */
  async rib() {
    const rib = JSON.parse(await this.cli('-j', 'global', 'rib', '-a', 'ls'));
    return Object.fromEntries(Object.entries(rib ?? {}).map(([name, [path]]) => [name, path]));
  }

  /** One sorted line a link, such as "node 1022 set 1060". */
  async sids() {
    return sidsOf(Object.values(await this.rib()));
  }
}

export function sidsOf(paths) {
  const kinds = {
    node: 'bgp_peer_node_sid',
    adj: 'bgp_peer_adjacency_sid',
    set: 'bgp_peer_set_sid',
  };
  const lines = paths.map(({ attrs }) => {
    const segment = attrs.find(({ type }) => type === 29)?.bgp_peer_segment ?? {};
    const present = Object.entries(kinds).filter(([, field]) => segment[field]);
    return present.map(([kind, field]) => `${kind} ${segment[field].sid}`).join(' ');
  });
  return lines.filter(Boolean).sort();
}
