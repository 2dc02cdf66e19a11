/** A log that cannot be written costs lines, and nothing else. */
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Api } from '../support/api.js';
import { listening, MAIN, peer, Site } from '../support/eped.js';
import { describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { freePort, launch, until } from '../support/sandbox.js';
import { times } from './soak.js';

describeWith(['netns'], 'a log on a full disk', () => {
  test('stops nothing, and goes on when there is room', async () => {
    const site = new Site(listening());
    const script = `mkdir "$0" && mount -t tmpfs -o size=64k eped "$0" &&
      ! head -c 1M /dev/zero > "$0/filler" && exec "$@" >> "$0/log"`;
    const folder = `${site.dir}/logs`;
    const { run } = site.launch({ wrapper: ['unshare', '-m', 'sh', '-c', script, folder] });
    const api = new Api(site);
    await until('the control socket', () => run.done || existsSync(api.socketPath));
    expect(await api.states()).toEqual({ [peer(1).address]: 100000 });

    const inside = `/proc/${run.child.pid}/root${folder}`;
    expect(readFileSync(`${inside}/log`, 'utf8')).toBe('');
    rmSync(`${inside}/filler`);
    await api.post('reload');
    expect(readFileSync(`${inside}/log`, 'utf8')).toContain('reloaded');
  });
});

test('a log that nobody reads holds up neither a session nor the stop', async () => {
  const site = new Site(listening());
  const daemon = await site.start();
  const { child } = daemon.run;
  child.stdout.pause();
  // Each refusal logs 500 long lines: together, more than the pipe holds.
  site.write(listening({ peers: times(500, (n) => peer(n + 1, { unheard: 1 })) }));
  for (let i = 0; i < 3; i++) await new Api(site).call('POST', '/v1/reload');
  expect((await RawPeer.sync(daemon.port)).labels).toEqual([100000]);

  child.kill();
  try {
    await until('the stop', () => child.exitCode !== null);
  } finally {
    child.stdout.resume();
  }
  expect(child.exitCode).toBe(0);
});

test('a terminal stopped with Ctrl-S holds up neither a session nor the stop', async () => {
  const port = await freePort();
  const site = new Site(listening({ speaker: { listen: [`127.0.0.1:${port}`] } }));
  // script(1) gives the command a terminal, and types into it what it reads.
  const command = `exec "${process.execPath}" "${MAIN}" run -c "${site.file}" --state-dir "${site.stateDir}"`;
  const terminal = launch('script', ['-qefc', command, '/dev/null']);
  await until('the start', () => terminal.stdout.includes('INFO  started'));
  const api = new Api(site);
  const { pid } = await api.get('status');
  onTestFinished(() => void (terminal.done || process.kill(pid, 'SIGKILL')));

  terminal.child.stdin.write('\x13');
  // The terminal has stopped once a reload's line fails to show on it.
  let reloads = 0;
  await until('the terminal to stop', async () => {
    await api.post('reload');
    return ++reloads > terminal.stdout.split('reloaded').length + 1;
  });
  expect((await RawPeer.sync(port)).labels).toEqual([100000]);
  terminal.child.stdin.write('\x11');
  await until('the lines that waited', () => terminal.stdout.includes('Established'));

  terminal.child.stdin.write('\x13');
  await api.post('reload');
  process.kill(pid, 'SIGTERM');
  expect((await terminal.exited).code).toBe(0);
});
