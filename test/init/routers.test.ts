/** What `eped init --router` prints, given as it is to the real programs. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { eped, Site } from '../support/eped.js';
import { keepPeering, loopbackPeer } from '../support/frr.js';
import { describeWith, tool } from '../support/needs.js';
import { freePort, launch, tempDir } from '../support/sandbox.js';

const PEER = loopbackPeer(1);

/** Each has one passive neighbour, and nothing about BMP but the printed lines. */
const PROGRAMS = {
  frr: {
    base: () => `router bgp 64496
 bgp router-id 192.0.2.3
 neighbor ${PEER.address} remote-as ${PEER.asn}
 neighbor ${PEER.address} passive
exit`,
    command: (file, dir, port) => [
      ...['bgpd', '-M', 'bmp', '-Z', '-S', '-P', '0', '-l', '127.0.0.1', '-p', String(port)],
      ...['-f', file, '-i', join(dir, 'pid'), '--vty_socket', dir, '--log', 'stdout'],
    ],
  },
  gobgp: {
    base: (port) => `[global.config]
  as = 64496
  router-id = "192.0.2.3"
  port = ${port}
  local-address-list = ["127.0.0.1"]
[[neighbors]]
  [neighbors.config]
    neighbor-address = "${PEER.address}"
    peer-as = ${PEER.asn}
  [neighbors.transport.config]
    passive-mode = true`,
    command: (file, dir) => [
      ...['gobgpd', '-t', 'toml', '-f', file],
      ...['--api-hosts', `unix://${join(dir, 'api')}`, '--pprof-disable'],
    ],
  },
  bird: {
    base: (port) => `router id 192.0.2.3;
protocol device {}
protocol bgp {
  local 127.0.0.1 port ${port} as 64496; neighbor ${PEER.address} as ${PEER.asn};
  strict bind; multihop; passive;
  ipv4 { import all; export none; };
}`,
    command: (file, dir) => ['bird', '-f', '-c', file, '-s', join(dir, 'control')],
  },
};

/** Starts eped on the written file and the router on the printed lines, and brings a session up. */
async function setUp(kind) {
  const [dir, bgpPort, bmpPort] = [tempDir(), await freePort(), await freePort()];
  const flags = `--asn 64496 --router-id 192.0.2.3 --router ${kind} --bmp localhost:${bmpPort}`;
  const { stdout } = await eped(['init', ...flags.split(' ')], { cwd: dir });
  const text = readFileSync(join(dir, 'eped.yaml'), 'utf8');
  const site = new Site(text.replace('listen: 127.0.0.1:1179', 'listen: 127.0.0.1:0'));
  const daemon = await site.start();

  const file = join(dir, 'router.conf');
  writeFileSync(file, `${PROGRAMS[kind].base(bgpPort)}\n${stdout}`);
  const [name, ...args] = PROGRAMS[kind].command(file, dir, bgpPort);
  const router = launch(tool(name), args);
  // BIRD reports only the sessions that come up later.
  await expect
    .poll(async () => (await new Api(site).get('status')).bmp.connections)
    .toHaveLength(1);
  keepPeering(bgpPort, PEER);
  const peers = () => expect.poll(() => new Api(site).states());
  return { site, daemon, router, peers };
}

const ADVERTISED = { [PEER.address]: 100000 };

for (const kind of ['gobgp', 'bird']) {
  describeWith([kind], kind, () => {
    test('its session gets a label', async () => {
      const { peers } = await setUp(kind);
      await peers().toEqual(ADVERTISED);
    });
  });
}

describeWith(['frr'], 'frr', () => {
  test('its session gets a label, which returns when eped restarts', async () => {
    const { site, daemon, router, peers } = await setUp('frr');
    await peers().toEqual(ADVERTISED);
    // FRR logs a line that it does not know, and goes on.
    expect(router.stdout).not.toMatch(/No such command|Unknown command|on config line/i);
    await daemon.stop();
    await site.start();
    await peers().toEqual(ADVERTISED);
  });
});
