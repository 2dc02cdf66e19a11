/** What docs/deployment.md promises of the image. */
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { listening, peer } from '../support/eped.js';
import { ROOT } from '../support/needs.js';
import { tempDir, until } from '../support/sandbox.js';

const LOCKED_DOWN = ['--read-only', '--cap-drop=ALL', '--security-opt=no-new-privileges'];
const CAPABILITY = { none: 0, netBindService: 1 << 10, netAdmin: 1 << 12 };

const onPort179 = (peers = [peer(1)]) =>
  stringify(listening({ speaker: { listen: ['127.0.0.1:179'] }, peers }));

/** Loaded into eped's own process, it does what the data plane does, and prints how that went. */
const DATA_PLANE_PROBE = `
  const { spawnSync } = require('node:child_process');
  const run = (command, line) => spawnSync(command, line.split(' '), { encoding: 'utf8' });
  console.error(JSON.stringify({
    add: run('ip', 'route add 198.51.100.0/24 dev lo').stderr,
    routes: run('ip', 'route').stdout,
    tc: run('tc', 'qdisc add dev lo root pfifo').stderr,
  }));
`;

export function imageSuite(engine) {
  /** A folder of files for /etc/eped, which the image's user can read. */
  function configFolder(files) {
    const dir = tempDir();
    chmodSync(dir, 0o755);
    const write = (name, text) => {
      writeFileSync(join(dir, name), text);
      chmodSync(join(dir, name), 0o644);
    };
    for (const [name, text] of Object.entries(files)) write(name, text);
    return { mount: `--volume=${dir}:/etc/eped:ro`, write };
  }

  async function create(...args) {
    const id = await engine.docker('run', '--detach', ...args);
    const logs = async () => {
      const { stdout, stderr } = await engine.attempt(['logs', id]);
      return stdout + stderr;
    };
    onTestFinished(() => engine.docker('rm', '--force', '--volumes', id));
    return { id, logs };
  }

  async function start(flags = LOCKED_DOWN, config = onPort179()) {
    const { mount, write } = configFolder({ 'eped.yaml': config });
    const { id, logs } = await create(...flags, mount, 'eped');
    let log = '';
    onTestFailed(() => console.log(log));
    await until('eped to start', async () => (log = await logs()).includes('"msg":"started'));
    return { id, write };
  }

  /** A consumer in a container of its own, once it has the table. */
  async function watch(id) {
    const command = ['watch', '127.0.0.1', '--asn=64496', '--router-id=192.0.2.200'];
    const watcher = await create(...LOCKED_DOWN, `--network=container:${id}`, 'eped', ...command);
    await expect.poll(watcher.logs).toContain('1 route from 127.0.0.1:179');
    return watcher;
  }

  async function credentials(id) {
    const status = await engine.docker('exec', id, 'cat', '/proc/1/status');
    const field = (name) => new RegExp(`^${name}:\\s+(\\w+)`, 'm').exec(status)[1];
    return { uid: Number(field('Uid')), capabilities: parseInt(field('CapEff'), 16) };
  }

  const labels = async (id) =>
    JSON.parse(await engine.docker('exec', id, 'eped', 'show', 'peers', '--json')).map(
      ({ address, label, advertised }) => ({ address, label, advertised }),
    );

  test('holds Node 24, the production dependencies and no others', async () => {
    const script =
      'node --version; cd /opt/eped; ls -d *; ls -d node_modules/*/package.json node_modules/@*/*/package.json';
    const output = await engine.docker('run', '--rm', '--entrypoint=sh', 'eped', '-c', script);
    const [version, ...files] = output.split('\n');
    const { dependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
    const present = (names) =>
      Object.keys(names).filter((name) => files.includes(`node_modules/${name}/package.json`));
    expect(version).toMatch(/^v24\./);
    expect(files.filter((file) => !file.includes('/'))).toEqual([
      'LICENSE',
      'dist',
      'node_modules',
      'package.json',
    ]);
    expect(present(dependencies)).toEqual(Object.keys(dependencies));
    expect(present(devDependencies)).toEqual([]);
  });

  test('serves port 179 as a plain user, read-only, with no capabilities', async () => {
    const { id } = await start();
    await watch(id);
    expect(await credentials(id)).toEqual({ uid: 9086, capabilities: CAPABILITY.none });
    expect(await engine.docker('exec', id, 'eped', 'show', 'peers')).toMatch(
      /PeerNode .*198\.18\.0\.1 .*100000 .*advertised/,
    );
  });

  test("keeps only NET_BIND_SERVICE of Docker's default capabilities", async () => {
    const { id } = await start([]);
    expect(await credentials(id)).toEqual({ uid: 9086, capabilities: CAPABILITY.netBindService });
  });

  // The host here is the engine's own namespace.
  test("needs NET_BIND_SERVICE for port 179 on the host's network, and nothing more", async () => {
    const flags = [...LOCKED_DOWN, '--network=host'];
    const { mount } = configFolder({ 'eped.yaml': onPort179() });
    expect(await engine.attempt(['run', '--rm', ...flags, mount, 'eped'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('cannot listen on 127.0.0.1:179'),
    });
    const { id } = await start([...flags, '--cap-add=NET_BIND_SERVICE']);
    await watch(id);
    expect(await credentials(id)).toEqual({ uid: 9086, capabilities: CAPABILITY.netBindService });
  });

  test('lets the children of eped change the network only with --cap-add NET_ADMIN', async () => {
    const { mount } = configFolder({ 'probe.cjs': DATA_PLANE_PROBE });
    const probe = async (...flags) => {
      const preload = '--env=NODE_OPTIONS=--require=/etc/eped/probe.cjs';
      const run = ['run', '--rm', '--network=none', ...LOCKED_DOWN, ...flags, mount, preload];
      return JSON.parse((await engine.attempt([...run, 'eped', '--version'])).stderr);
    };
    const refused = expect.stringContaining('Operation not permitted');
    expect(await probe()).toEqual({ add: refused, routes: '', tc: refused });
    expect(await probe('--cap-add=NET_ADMIN')).toEqual({
      add: '',
      routes: expect.stringContaining('198.51.100.0/24 dev lo'),
      tc: '',
    });

    const { id } = await start([...LOCKED_DOWN, '--cap-add=NET_ADMIN']);
    expect(await credentials(id)).toEqual({ uid: 9086, capabilities: CAPABILITY.netAdmin });
  });

  test('is healthy while the daemon answers, and unhealthy while it hangs', async () => {
    const often = ['interval=500ms', 'start-interval=500ms', 'retries=1'];
    const { id } = await start([...LOCKED_DOWN, ...often.map((flag) => `--health-${flag}`)]);
    const health = async () => (await engine.inspect(id)).State.Health.Status;
    await expect.poll(health).toBe('healthy');
    await engine.docker('kill', '--signal=STOP', id);
    await expect.poll(health).toBe('unhealthy');
    await engine.docker('kill', '--signal=CONT', id);
    await expect.poll(health).toBe('healthy');
  });

  test('ends its sessions with a Cease on docker stop, without being killed', async () => {
    const { id } = await start();
    const watcher = await watch(id);
    await engine.docker('stop', id);
    expect((await engine.inspect(id)).State.ExitCode).toBe(0);
    await expect.poll(watcher.logs).toMatch(/received NOTIFICATION 6\/2.*eped is stopping/);
  });

  test('reloads on docker kill -s HUP, within the same session and restart policy', async () => {
    const { id, write } = await start([...LOCKED_DOWN, '--restart=always']);
    const watcher = await watch(id);
    write('eped.yaml', onPort179([peer(1), peer(2, { label: 1012 })]));
    await engine.docker('kill', '-s', 'HUP', id);
    await expect.poll(watcher.logs).toMatch(/ \+ .*1012/);
    expect(await watcher.logs()).not.toContain('connected again');

    await engine.attempt(['exec', id, 'sh', '-c', 'kill 1']);
    await expect.poll(async () => (await engine.inspect(id)).RestartCount).toBe(1);
  });

  test('says what is missing when no configuration is mounted', async () => {
    expect(await engine.attempt(['run', '--rm', ...LOCKED_DOWN, 'eped'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('/etc/eped/eped.yaml'),
    });
  });

  test('has the same labels and drains after a backup is restored to a new volume', async () => {
    const first = await start(LOCKED_DOWN, onPort179([peer(2)]));
    // On a first start with both, peer 1 would get the label that peer 2 has.
    const both = onPort179([peer(1), peer(2)]);
    first.write('eped.yaml', both);
    await engine.docker('exec', first.id, 'eped', 'reload');
    await engine.docker('exec', first.id, 'eped', 'drain', '198.18.0.2');

    const backup = ['exec', first.id, 'sh', '-c', 'cd /var/lib/eped && tar -c *.json'];
    const { stdout: input } = await engine.attempt(backup);
    const volume = '--volume=restored:/var/lib/eped';
    const restore = [
      'run',
      '--rm',
      '-i',
      volume,
      '--entrypoint=tar',
      'eped',
      '-xC',
      '/var/lib/eped',
    ];
    expect(await engine.attempt(restore, { input })).toMatchObject({ code: 0, stderr: '' });

    const second = await start([...LOCKED_DOWN, volume], both);
    expect(await labels(second.id)).toEqual([
      { address: '198.18.0.1', label: 100001, advertised: true },
      { address: '198.18.0.2', label: 100000, advertised: false },
    ]);
  });
}
