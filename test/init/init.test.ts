import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROUTERS } from '../../src/cli/init-routers.js';
import { read } from '../config/reading.js';
import { eped, Site } from '../support/eped.js';
import { tempDir } from '../support/sandbox.js';

const ROUTER = ['--asn', 'AS64496', '--router-id', '192.0.2.3'];

async function init(...args) {
  const cwd = tempDir();
  const result = await eped(['init', ...ROUTER, ...args], { cwd });
  const file = join(cwd, 'eped.yaml');
  return { ...result, text: existsSync(file) ? readFileSync(file, 'utf8') : undefined };
}

const uncommented = (text) => text.replace(/^( *)#(?! \S)/gm, '$1');

test('two flags give a file that runs, and its watch command works', async () => {
  const { code, stdout, text } = await init();
  expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
  expect(read(text).warnings).toEqual([]);

  const withPeer = uncommented(text).replace(/^(dataplane|http):\n( .*\n)+/gm, '');
  expect(read(withPeer).dataplane.driver).toBe('none');
  const daemon = await new Site(
    withPeer.replace('listen: 127.0.0.1:1179', 'listen: 127.0.0.1:0'),
  ).start();
  const watch = /eped (watch .*)/.exec(text)[1].replace('1179', daemon.port).split(' ');
  expect((await eped([...watch, '--once'])).stdout).toMatch(
    /PeerNode +100000 .*203\.0\.113\.1 AS64500/,
  );
});

test.each(Object.keys(ROUTERS))('--router %s agrees with the file', async (kind) => {
  const { stdout, text } = await init('--router', kind, '--bmp', '192.0.2.103:1790');
  expect(stdout).toMatch(/192\.0\.2\.103[^]*\b1790\b/);
  expect(stdout.includes('have not been run')).toBe(!['frr', 'bird', 'gobgp'].includes(kind));
  expect(read(text)).toMatchObject({
    bmp: { listen: { address: '192.0.2.103', port: 1790 }, allow: [{ address: '192.0.2.3' }] },
    warnings: [],
  });
  // Every option that the file offers in a comment is valid too.
  expect(read(uncommented(text))).toMatchObject({
    peers: [{ name: 'transit-a' }],
    bmp: { discover: [{ ignore: true }, { ignore: false }] },
    http: { port: 9179 },
  });
});

test('IPv6 addresses and repeated consumers are written so that they read back', async () => {
  const consumers = ['2001:db8::', '127.0.0.1', '2001:DB8::'].flatMap((at) => ['--consumer', at]);
  const { text } = await init(...consumers, '--bmp', '[2001:db8::1]', '--bmp-from', '2001:db8:c::');
  expect(read(text)).toMatchObject({
    consumers: [{ address: '2001:db8::' }, { address: '127.0.0.1', passive: false }],
    bmp: { listen: { address: '2001:db8::1', port: 11019 }, allow: [{ address: '2001:db8:c::' }] },
  });
});

test.each([
  [['--router', 'junos'], 'Junos cannot reach eped on loopback'],
  [['--bmp', '0.0.0.0'], 'that the router can connect to'],
  [['--bmp', '[2001:db8::1]'], "give the router's IPv6 address with --bmp-from"],
  [['--consumer', 'rr.example'], 'never depends on DNS'],
])('%j is refused, and writes nothing', async (args, message) => {
  expect(await init(...args)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
    text: undefined,
  });
});

test('an existing file is never overwritten', async () => {
  const file = join(tempDir(), 'mine.yaml');
  writeFileSync(file, 'mine');
  expect(await init(file)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already exists'),
  });
  expect(readFileSync(file, 'utf8')).toBe('mine');
});
