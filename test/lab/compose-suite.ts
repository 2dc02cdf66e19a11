/** docker-compose.yml, judged by GoBGP's own table. The walk of docs/lab.md starts the lab and
 * removes it, and each test between leaves it as it found it. */
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFailed, onTestFinished, test } from 'vitest';
import { sidsOf } from '../support/gobgp.js';
import { missingFiles, STEPS, walk } from './walk.js';

const WALK_LIMIT_MS = 400_000;

const SIDS = {
  'peer-d': ['node 100000'],
  'peer-e': ['node 1022 set 1060'],
  'peer-f': ['adj 1032', 'adj 1042', 'node 1052 set 1060'],
};
const EVERY_SID = Object.values(SIDS).flat().sort();

export function composeSuite(engine) {
  const compose = (...args) => engine.docker('compose', ...args);
  const exec = (service, ...command) => engine.docker('exec', `eped-lab-${service}-1`, ...command);
  const json = async (...args) => JSON.parse(await exec(...args));

  async function table() {
    const rib = await json('controller', 'gobgp', '-j', 'global', 'rib', '-a', 'ls');
    return Object.entries(rib ?? {}).map(([name, [path]]) => ({ name, ...path }));
  }
  const tableBecomes = (sids) => expect.poll(async () => sidsOf(await table())).toEqual(sids);
  const byLink = async () =>
    Object.fromEntries((await table()).map((path) => [path.name, sidsOf([path])[0]]));

  /** What would show a reset or a needless announcement, as the controller and the router count. */
  async function counters() {
    const [{ state }] = await json('controller', 'gobgp', '-j', 'neighbor');
    const { open, update } = state.messages.received;
    const summary = await json('router', 'vtysh', '-c', 'show bgp summary json');
    const peers = Object.values(summary.ipv4Unicast.peers).filter(({ desc }) => desc !== 'A');
    return { open, update, peerings: peers.map((peer) => peer.connectionsEstablished) };
  }
  const announced = async () =>
    (await json('eped', 'eped', 'show', 'consumers', '--json'))[0].sent.announced;

  /** Saves as most editors do, by renaming a new file over the old. */
  function editConfig(from, to) {
    const file = join(engine.checkout, 'config/lab/eped/eped.yaml');
    const original = readFileSync(file, 'utf8');
    expect(original).toContain(from);
    writeFileSync(`${file}.new`, original.replace(from, to));
    renameSync(`${file}.new`, file);
    onTestFinished(async () => {
      writeFileSync(file, original);
      await exec('eped', 'eped', 'reload');
    });
  }

  let isUp = false;
  beforeEach(async () => {
    onTestFailed(async () => console.log(await compose('logs', '--tail', '30')));
    if (isUp) await tableBecomes(EVERY_SID);
  });

  test('does what its walk says, at every step', { timeout: WALK_LIMIT_MS }, async () => {
    expect(missingFiles()).toEqual([]);
    // The walk undoes its edits with git.
    expect(await engine.shell('git init -q && git add config/lab')).toMatchObject({ code: 0 });
    await walk(engine, STEPS.slice(0, -1));
    isUp = true;
  });

  test('gives the controller every SID, each on its link', async () => {
    const link = (peer, addresses) =>
      `NLRI { LINK { LOCAL_NODE: 192.0.2.3 REMOTE_NODE: ${peer} LINK: ${addresses}} }`;
    expect(await byLink()).toEqual({
      [link('192.0.2.4', '203.0.113.3->203.0.113.4')]: 'node 100000',
      [link('192.0.2.5', '2001:db8:ce::c->2001:db8:ce::e')]: 'node 1022 set 1060',
      [link('192.0.2.6', '2001:db8:c::c->2001:db8:f::f')]: 'node 1052 set 1060',
      [link('192.0.2.6', '1->0')]: 'adj 1032',
      [link('192.0.2.6', '2->0')]: 'adj 1042',
    });
    const routes = JSON.parse(
      await exec('router', 'ip', '-j', '-6', 'route', 'show', '2001:db8:f::f'),
    );
    expect(new Set(routes[0].nexthops.map(({ dev }) => dev)).size).toBe(2);
  });

  test('lets nothing out, and publishes only the page, on loopback', async () => {
    const { networks, services } = JSON.parse(await compose('config', '--format', 'json'));
    expect(Object.values(networks).filter(({ internal }) => !internal)).toMatchObject([
      { driver_opts: { 'com.docker.network.bridge.enable_ip_masquerade': 'false' } },
    ]);
    expect(Object.values(services).flatMap(({ ports = [] }) => ports)).toMatchObject([
      { host_ip: '127.0.0.1', published: '9179' },
    ]);

    // The host here is the engine's own namespace.
    const [address] = /http:\S+/.exec(await compose('logs', 'router'));
    const get = 'fetch(process.argv[1]).then((response) => response.text()).then(console.log)';
    const onHost = ['run', '--rm', '--network=host', '--entrypoint=node', 'eped'];
    expect(await engine.docker(...onHost, '-e', get, address)).toMatch(/^<!doctype html>/i);
  });

  test.each(Object.keys(SIDS))(
    'withdraws the routes of %s alone while it is stopped, then restores its labels',
    async (peer) => {
      const before = { links: await byLink(), announced: await announced(), ...(await counters()) };
      await compose('stop', peer);
      await tableBecomes(EVERY_SID.filter((sid) => !SIDS[peer].includes(sid)));

      await compose('start', peer);
      await expect.poll(byLink).toEqual(before.links);
      expect(await announced()).toBe(before.announced + SIDS[peer].length);
      expect((await counters()).open).toBe(before.open);
    },
  );

  test('keeps every label when the eped container is made anew', async () => {
    const before = { links: await byLink(), ...(await counters()) };
    await compose('rm', '--stop', '--force', 'eped');
    await tableBecomes([]);

    // An eped that had lost its state would give this newcomer the label that D has.
    editConfig('peers:\n', 'peers:\n  - { name: new, address: 198.51.100.99, asn: 64502 }\n');
    await compose('up', '--detach', 'eped');
    await expect.poll(byLink).toEqual(before.links);
    const [newcomer] = await json('eped', 'eped', 'show', 'peers', 'new', '--json');
    expect(newcomer.label).toBe(100001);
    expect((await counters()).peerings).toEqual(before.peerings);
  });

  test('gives a restarted controller the whole table again', async () => {
    const before = await byLink();
    await compose('restart', 'controller');
    await expect.poll(byLink).toEqual(before);
    expect((await counters()).open).toBe(1);
  });

  test('changes one route on a reload, and resets no session', async () => {
    // End-of-RIB counts as an UPDATE, so it must be in before the count.
    await expect
      .poll(() => exec('controller', 'gobgp', '-j', 'neighbor'))
      .toContain('"end_of_rib_received":true');
    const sent = await announced();
    const before = { links: await byLink(), ...(await counters()) };
    editConfig('label: 1022\n', 'label: 1022\n    weight: 10\n');
    expect(await exec('eped', 'eped', 'reload')).toContain('1 route announced, 0 withdrawn');

    const weights = async () =>
      (await table())
        .map(({ attrs }) => attrs.find(({ type }) => type === 29).bgp_peer_segment)
        .flatMap((segment) => Object.values(segment))
        .filter(({ weight }) => weight !== 0)
        .map(({ sid, weight }) => ({ sid, weight }));
    await expect.poll(weights).toEqual([{ sid: 1022, weight: 10 }]);
    expect(await announced()).toBe(sent + 1);
    expect({ links: await byLink(), ...(await counters()) }).toEqual({
      ...before,
      update: before.update + 1,
    });
  });

  test('follows the router into its new namespace when that restarts', async () => {
    const before = await byLink();
    const { open } = await counters();
    await compose('restart', 'router');
    await expect.poll(async () => (await counters()).open).toBeGreaterThan(open);
    await expect.poll(byLink).toEqual(before);
  });

  test("leaves nothing behind after the walk's last step", async () => {
    await walk(engine, STEPS.slice(-1));
    for (const kind of [['container', '--all'], ['network'], ['volume'], ['image']]) {
      expect(await engine.docker(kind[0], 'ls', ...kind.slice(1))).not.toContain('eped-lab');
    }
  });
}
