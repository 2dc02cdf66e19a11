/** The unit and its drop-ins, as systemd reads them. No service is started. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Daemon, listening, MAIN, peer, Site } from '../support/eped.js';
import { describeWith, ROOT } from '../support/needs.js';
import { execute, launch, tempDir } from '../support/sandbox.js';

const source = (name) => join(ROOT, 'config/systemd', name);

/** systemd-analyze, on a root that has the unit installed as the documentation says. */
function analyze(dropIns, ...args) {
  const root = tempDir();
  const units = join(root, 'etc/systemd/system');
  cpSync(MAIN, join(root, 'usr/local/bin/eped'));
  cpSync(source('eped.service'), join(units, 'eped.service'));
  for (const name of dropIns) cpSync(source(name), join(units, 'eped.service.d', name));
  return execute('systemd-analyze', [...args, `--root=${root}`, 'eped.service']);
}

describeWith(['systemd'], 'the systemd unit', () => {
  test.each([
    { dropIns: [], capabilities: [] },
    { dropIns: ['port-179.conf'], capabilities: ['CAP_NET_BIND_SERVICE'] },
    { dropIns: ['dataplane.conf'], capabilities: ['CAP_NET_ADMIN'] },
    {
      dropIns: ['port-179.conf', 'dataplane.conf'],
      capabilities: ['CAP_NET_ADMIN', 'CAP_NET_BIND_SERVICE'],
    },
  ])('verifies with $dropIns, and has only $capabilities', async ({ dropIns, capabilities }) => {
    // A misspelt key is only a warning, so there must be no output at all.
    const verdict = await analyze(dropIns, 'verify', '--recursive-errors=no');
    expect(verdict).toMatchObject({ code: 0, stdout: '', stderr: '' });

    // The threshold is out of 100. systemd calls anything under 50 "OK".
    const audit = await analyze(
      dropIns,
      'security',
      '--offline=true',
      '--json=short',
      '--threshold=25',
    );
    expect(audit.code).toBe(0);
    const exposed = JSON.parse(audit.stdout).flatMap(({ set, name }) =>
      set === false ? name : [],
    );
    const held = exposed.filter((name) => name.startsWith('CapabilityBoundingSet='));
    // systemd reports NET_BIND_SERVICE as one of a group of three.
    expect(held.map((name) => name.replace(/.*~|\(|\|.*/g, '')).sort()).toEqual(capabilities);
    expect(exposed.includes('AmbientCapabilities=')).toBe(capabilities.length > 0);
  });
});

test("the unit's commands start and reload the daemon, and fail on a refused file", async () => {
  const unit = readFileSync(source('eped.service'), 'utf8');
  const setting = (key) => new RegExp(`^${key}=(.*)`, 'm').exec(unit)[1];
  const site = new Site(listening());
  const variables = setting('Environment')
    .replace('/etc/eped/eped.yaml', site.file)
    .replace(`/var/lib/${setting('StateDirectory')}`, site.stateDir);
  const env = Object.fromEntries(variables.split(' ').map((pair) => pair.split('=')));
  expect(env).toEqual({ EPED_CONFIG: site.file, EPED_STATE_DIR: site.stateDir });
  const command = (key) => [process.execPath, [MAIN, ...setting(key).split(' ').slice(1)], { env }];

  const daemon = new Daemon(site, launch(...command('ExecStart')));
  await daemon.logged(/^started/);
  site.write(listening({ peers: [peer(1), peer(2)] }));
  expect(await execute(...command('ExecReload'))).toMatchObject({ code: 0 });
  expect(await site.json('show', 'peers')).toHaveLength(2);

  site.write('router: {}');
  expect(await execute(...command('ExecReload'))).toMatchObject({ code: 2 });
  expect(await daemon.stop()).toMatchObject({ code: 0 });
  const { code } = await execute(...command('ExecStart'));
  expect(String(code)).toBe(setting('RestartPreventExitStatus'));
});
