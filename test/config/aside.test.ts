/** The daemon's way of loading, which runs a built file as its child. */
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { listening, peer, Site } from '../support/eped.js';
import { ROOT } from '../support/needs.js';

const built = pathToFileURL(join(ROOT, 'dist/config/load-aside.js')).href;
const { loadConfigAside } = await import(built);
const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));

test('a configuration arrives whole, however many slices it takes, and a file of prefixes is read each time', async () => {
  const rule = (name, more) => ({ name, via: peer(0).address, require: 'session', ...more });
  const site = new Site(
    listening({
      peers: times(600, (i) => peer(i, { asn: 64496, 'router-id': `10.1.${i >> 8}.${i & 255}` })),
      consumers: [{ address: '127.0.0.1', families: 'ipv4-labeled-unicast' }],
      steering: [
        rule('a', { prefixes: '10.0.0.0/8' }),
        rule('b', { prefixes: [] }),
        rule('c', { 'prefixes-file': 'list', communities: '1:2:3' }),
      ],
    }),
  );
  const list = join(site.dir, 'list');
  writeFileSync(list, times(4000, (i) => `10.${i >> 8}.${i & 255}.0/24\n`).join(''));
  const config = await loadConfigAside(site.file);
  expect(config).toEqual(await loadConfig(site.file));
  expect(config.steering.map(({ prefixes }) => prefixes.length)).toEqual([1, 0, 4000]);
  expect(config.peers[0]).not.toHaveProperty('pin');
  expect(config.peers[0].sets).toBe(config.peers[1].adjacencies);

  writeFileSync(list, '\n10.0.0.1/8');
  await expect(loadConfigAside(site.file)).rejects.toThrow(`${list}:2:1: steering[2]`);
});

test('a file that cannot be read is refused with its cause', async () => {
  const { dir } = new Site('');
  await expect(loadConfigAside(join(dir, 'none'))).rejects.toThrow(/none:1:1: .*no such file/);
  await expect(loadConfigAside(dir)).rejects.toThrow('it is a folder');
});

test('a file may be a pipe that only the daemon has open', () => {
  const script = `import('${built}').then((m) => m.loadConfigAside(process.argv[1])).then((c) => console.log(c.router.asn))`;
  const shell = '"$0" -e "$1" <(echo "router: {asn: 7, router-id: 192.0.2.3}")';
  const { stdout } = spawnSync('bash', ['-c', shell, process.execPath, script]);
  expect(stdout.toString()).toBe('7\n');
});
