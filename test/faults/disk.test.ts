/** A disk that fails and a clock that jumps. Both are the test's own. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { listening, peer, Site } from '../support/eped.js';
import { describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { execute, until } from '../support/sandbox.js';
import { hooked, LIMIT, seeded, sized, times } from './soak.js';

const ROUNDS = sized(1, 10);

/** Through each spell of `fault`, one peer goes and others come. */
async function endure(site, options, fault, reason) {
  const { below } = seeded();
  let last = 0;
  const newcomers = (n) => times(n, () => peer(++last));
  let peers = newcomers(3);
  const daemon = await site.write(listening({ peers })).start(options);
  // The folder as the daemon sees it, which may be a mount of its own.
  const api = new Api({ stateDir: `/proc/${daemon.run.child.pid}/root${site.stateDir}` });
  const consumer = await RawPeer.sync(daemon.port);

  for (let round = 1; round <= ROUNDS; round++) {
    const before = await api.states();
    const [gone] = peers.splice(below(peers.length), 1);
    const kept = peers.map(({ address }) => [address, before[address]]);
    const fresh = newcomers(1 + below(3));
    peers = [...peers, ...fresh];

    await fault.begin(daemon);
    site.write(listening({ peers }));
    await api.post('reload');
    const withheld = fresh.map(({ address }) => [address, `its label cannot be saved: ${reason}`]);
    expect(await api.states()).toEqual(Object.fromEntries([...kept, ...withheld]));
    // A withdrawal waits for no disk.
    await consumer.until('the withdrawal', () => !consumer.labels.includes(before[gone.address]));
    expect(consumer.labels).toEqual(kept.map(([, label]) => label).sort());

    await fault.end(daemon);
    await consumer.until('the newcomers', () => consumer.table.size === peers.length);
    await daemon.logged(/^labels can be saved again/, round);
    expect(await api.states()).toMatchObject(Object.fromEntries(kept));
    expect(consumer.labels).not.toContain(before[gone.address]);
  }
  return { daemon, consumer, peers };
}

test.each(['before file fsync', 'before folder fsync', ...sized([], ['before rename'])])(
  'an I/O error %s withholds only new labels, and passes',
  LIMIT,
  async (step) => {
    const site = new Site('');
    const FAIL_FILE = join(site.dir, 'fail');
    const fault = {
      begin: () => writeFileSync(FAIL_FILE, step),
      end: () => writeFileSync(FAIL_FILE, ''),
    };
    fault.end();
    const { daemon, consumer, peers } = await endure(
      site,
      hooked('fail', { FAIL_FILE }),
      fault,
      'i/o error',
    );

    await daemon.stop('SIGKILL');
    const next = await site.write(listening({ peers: peers.toReversed() })).start();
    expect((await RawPeer.sync(next.port)).table).toEqual(consumer.table);
  },
);

describeWith(['netns'], 'a state folder on a small file system of its own', () => {
  async function mounted(begin, end, reason) {
    const site = new Site('');
    const { stateDir } = site;
    const mount = `mkdir "$0" && mount -t tmpfs -o size=256k eped "$0" && exec "$@"`;
    const inside =
      (script) =>
      async ({ run }) => {
        const { code, stderr } = await execute('nsenter', [
          '-t',
          `${run.child.pid}`,
          '-m',
          'sh',
          '-c',
          script,
          stateDir,
        ]);
        expect({ code, stderr }).toMatchObject({ code: 0 });
      };
    const wrapper = ['unshare', '-m', '--propagation', 'private', 'sh', '-c', mount, stateDir];
    await endure(site, { wrapper }, { begin: inside(begin), end: inside(end) }, reason);
  }

  test('a full disk withholds only new labels, and passes', LIMIT, () =>
    mounted('! head -c 1M /dev/zero > "$0/filler"', 'rm "$0/filler"', 'no space left on device'),
  );

  test('a read-only one does the same', LIMIT, () =>
    mounted('mount -o remount,ro "$0"', 'mount -o remount,rw "$0"', 'read-only file system'),
  );
});

test('a clock that jumps frees no resting label', LIMIT, async () => {
  const { below } = seeded();
  const YEAR = 365 * 86_400_000;
  // The label is released with the clock set back; then it goes far ahead, and to and fro.
  const jumps = [-10 * YEAR, 20 * YEAR, ...times(sized(1, 30), () => below(YEAR) - YEAR / 2)];
  const config = (...peers) =>
    listening({ labels: { range: '100-101', 'reuse-after': '1d' }, peers });
  const site = new Site(config(peer(1), peer(2)));
  const daemon = await site.start(hooked('clock', { CLOCK_JUMPS: jumps.join() }));
  const api = new Api(site);

  site.write(config(peer(2), peer(3)));
  for (let jump = 1; jump <= jumps.length; jump++) {
    daemon.run.child.kill('SIGUSR2');
    await until('the jump', () => daemon.run.stderr.split('jumped').length > jump);
    await api.post('reload');
    expect(await api.states()).toEqual({
      [peer(2).address]: 101,
      [peer(3).address]: expect.stringMatching(/^no label is free/),
    });
  }
  const { time } = await daemon.logged(/^reloaded/, 2);
  expect(Date.parse(time) - Date.now()).toBeGreaterThan(9 * YEAR);

  site.write(config(peer(2), peer(3, { label: 100 })));
  expect((await api.call('POST', '/v1/reload')).body.error).toMatch(/rest/);
});
