/** Commands without --state-dir, in namespaces where they can see only the test's own daemons. */
import { chmodSync, cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { listening } from '../support/eped.js';
import { describeWith, ROOT } from '../support/needs.js';
import { execute, launch, tempDir, until } from '../support/sandbox.js';

const NOBODY = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'];
const IN_ROOTS_GROUP = ['setpriv', '--reuid=65534', '--regid=0', '--clear-groups'];

async function emptyMachine() {
  const dir = tempDir();
  chmodSync(dir, 0o755);
  // Another user may not be able to read the checkout, or the Node that runs the tests.
  for (const path of ['package.json', 'dist/main.js', 'dist/bundle']) {
    cpSync(join(ROOT, path), join(dir, path), { recursive: true });
  }
  writeFileSync(join(dir, 'node'), '');
  writeFileSync(join(dir, 'eped.yaml'), stringify(listening()));
  const script =
    'mount -t tmpfs -o mode=755 none /var/lib && mount --bind "$0" "$1" && ip link set lo up && echo ready && exec cat';
  const holder = launch('unshare', ['-nm', 'sh', '-c', script, process.execPath, `${dir}/node`]);
  await until('the namespaces', () => holder.stdout);
  const enter = ['-n', '-m', '-t', String(holder.child.pid), `--wdns=${dir}`];
  const env = { PATH: process.env.PATH, HOME: join(dir, 'home') };
  return {
    dir,
    eped: (line, user = []) =>
      execute('nsenter', [...enter, ...user, './node', 'dist/main.js', ...line.split(' ')], {
        env,
      }),
    async start(stateDir) {
      const command = [join(ROOT, 'dist/main.js'), 'run', 'eped.yaml', '--state-dir', stateDir];
      const run = launch('nsenter', [...enter, './node', ...command], { env });
      await until('the daemon', () => run.stdout.includes('"msg":"started'));
      return run;
    },
  };
}

describeWith(['netns'], 'with no --state-dir', () => {
  test('one daemon is found wherever it is, and two are never chosen between', async () => {
    const { dir, eped, start } = await emptyMachine();
    expect((await eped('show status')).stderr).toContain('the daemon is not running');

    const elsewhere = await start('elsewhere');
    expect(await eped('show peers')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('198.18.0.1'),
      stderr: `eped: using the daemon of ${dir}/elsewhere\n`,
    });
    expect(await eped('stop')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`give --state-dir ${dir}/elsewhere`),
    });

    // As `npm start` does.
    await start('.state');
    expect(await eped('show peers')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: `eped: 2 daemons are running; choose one:\n  --state-dir ${dir}/.state\n  --state-dir ${dir}/elsewhere\n`,
    });
    await elsewhere.stop('SIGKILL');
    expect(await eped('drain 198.18.0.1')).toMatchObject({ code: 0 });

    await start('/var/lib/eped');
    expect(await eped('show status')).toMatchObject({
      stdout: expect.stringMatching(/State folder +\/var\/lib\/eped/),
      stderr: `eped: using the daemon of /var/lib/eped; --state-dir chooses another: ${dir}/.state\n`,
    });
  });

  test("another user reads the system's daemon, or is told why not", async () => {
    const { eped, start } = await emptyMachine();
    await start('/var/lib/eped');
    expect(await eped('show status', IN_ROOTS_GROUP)).toMatchObject({ code: 0 });
    expect(await eped('show status', NOBODY)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('permission denied on /var/lib/eped/control.sock'),
    });
  });
});
