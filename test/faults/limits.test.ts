/** What a refusal costs the executable. test/config/limits.test.ts has each limit's exact edge. */
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter, following } from '../support/bmp.js';
import { MARKER, u16, u32 } from '../support/bytes.js';
import { listening, MAIN, peer, Site } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';
import { execute } from '../support/sandbox.js';
import { hooked, LIMIT, report, times } from './soak.js';

const HEAD = 'router: {asn: 64496, router-id: 192.0.2.3}\n';
const MIB = 2 ** 20;

/** Runs to its end with the heap capped, and fails if the whole process outgrew the cap too. */
async function capped(what, args, input) {
  const [env, ...variables] = hooked('usage').wrapper;
  const node = [process.execPath, '--max-old-space-size=256', MAIN];
  const { code, stderr } = await execute(env, [...variables, ...node, ...args], { input });
  expect(code, stderr.slice(0, 1000)).toBe(2);
  const usage = JSON.parse(stderr.split('\n').at(-1));
  report(what, usage);
  expect(usage.megabytes).toBeLessThan(384);
  return stderr;
}

const block = (n) =>
  `  - ${Object.entries(peer(n))
    .map((pair) => pair.join(': '))
    .join('\n    ')}\n`;
const one = (more) => `${HEAD}peers: [${JSON.stringify(peer(1, more))}]`;

test.each([
  ['4,000,000 YAML tokens', () => '- [a]\n'.repeat(2 * MIB)],
  ['32 levels', () => '['.repeat(MIB)],
  ['4,096 characters', () => `a: "${'v'.repeat(15 * MIB)}"`],
  ['25,000 peers', () => `${HEAD}peers:\n${times(60_000, block).join('')}`],
  ['50,000 values', () => `a: [[${times(100, () => `[${'v,'.repeat(5000)}]`).join()}]]`],
  [
    '2,000,000 values',
    () =>
      `a0: &a0 v\n${times(60, (i) => `a${i + 1}: &a${i + 1} {x: *a${i}, y: *a${i}}\n`).join('')}`,
  ],
  ['1,000 errors', () => `${HEAD}peers:\n${'- {a: 1}\n'.repeat(24_000)}`],
  ['64 entries', () => one({ sets: times(20_000, () => 's') })],
  ['256 entries', () => one({ link: { srlgs: times(20_000, Number) } })],
])('a file far past %s is refused under the cap', LIMIT, async (limit, make) => {
  const { file, stateDir } = new Site(make());
  expect(await capped(limit, ['check', '-c', file, '--state-dir', stateDir])).toContain(
    `limit of ${limit}`,
  );
});

test('so is a file that never ends', LIMIT, async () => {
  expect(await capped('16 MiB', ['check', '-c', '/dev/zero'])).toContain('limit of 16 MiB');
});

test('so is too much hex for decode', LIMIT, async () => {
  expect(await capped('32 MiB', ['decode'], 'ff'.repeat(32 * MIB))).toContain('limit of 32 MiB');
});

test("a reload that outgrows Node's heap is refused, and the daemon goes on", LIMIT, async () => {
  const site = new Site(listening());
  const daemon = await site.start({ wrapper: ['env', 'NODE_OPTIONS=--max-old-space-size=64'] });
  site.write(times(50, (i) => `a${i}: [${'v,'.repeat(25_000)}]\n`).join(''));
  const { code, stderr } = await site.cli('reload');
  expect({ code, stderr }).toEqual({
    code: 2,
    stderr: expect.stringContaining('takes more memory'),
  });
  expect((await RawPeer.sync(daemon.port)).labels).toEqual([100000]);
});

test('a message that is too long is refused at its header, with the rest still unsent', async () => {
  const site = new Site(following({ http: { listen: '127.0.0.1:0' } }));
  const daemon = await site.start();
  const api = new Api(site);

  const consumer = await RawPeer.connect(daemon.port);
  consumer.send(MARKER, u16(4097), '02');
  expect(await consumer.notified()).toEqual({ code: 1, subcode: 2, data: u16(4097) });

  for (const length of [MIB + 1, 2 ** 32 - 1]) {
    const router = await FakeRouter.connect(daemon.bmpPort);
    await router.send('03', u32(length), '03').ended();
    await daemon.logged(new RegExp(`bad header: a message length of ${length}$`));
  }

  // The control socket's is longer, so that one drain can name thousands of peers.
  for (const [at, limit] of [
    [{ path: api.socketPath }, MIB],
    [{ host: '127.0.0.1', port: daemon.httpPort }, 16 * 1024],
  ]) {
    const socket = connect(at);
    socket.write(`GET /${'a'.repeat(limit)}`);
    expect(await text(socket)).toMatch(/^HTTP\/1.1 431 /);
  }
  expect(await api.get('consumers')).toHaveLength(1);
});
