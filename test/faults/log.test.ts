/** A log that cannot be written costs lines, and nothing else. */
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { listening, peer, Site } from '../support/eped.js';
import { describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { until } from '../support/sandbox.js';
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
