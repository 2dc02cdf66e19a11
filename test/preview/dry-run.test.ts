/** A dry run changes nothing, and then the real thing does what it said. */
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { PeerTable } from '../../src/peers/peer-table.js';
import { rehearse } from '../../src/preview/rehearsal.js';
import { A, B, C, config, consumer, historyOf, PREFIX, rule, steered } from '../steering/site.js';
import { Api, http } from '../support/api.js';
import { following } from '../support/bmp.js';
import { listening, peer, Site, startDaemon } from '../support/eped.js';
import { followed } from '../support/followed.js';
import { announce, withdraw } from '../support/route-monitoring.js';
import { freePort } from '../support/sandbox.js';

const timeless = (value) => JSON.parse(JSON.stringify(value).replace(/20[\d-]+T[\d:.]+Z/g, 'TIME'));

async function stateOf({ site, api }) {
  const files = readdirSync(site.stateDir).filter((name) => name.endsWith('.json'));
  const views = ['peers', 'labels', 'routes', 'steering', 'events'];
  return {
    files: files.map((name) => readFileSync(join(site.stateDir, name), 'utf8')),
    views: await Promise.all(views.map((name) => api.get(name))),
    lastReload: (await api.get('status')).lastReload,
  };
}

/** Makes the request twice, first as a dry run, and gives the real answer. */
async function predicted(running, path) {
  const before = await stateOf(running);
  const dry = await running.api.call('POST', `${path}${path.includes('?') ? '&' : '?'}dry-run`);
  expect(await stateOf(running)).toEqual(before);
  const real = await running.api.call('POST', path);
  expect(timeless(dry)).toEqual(timeless(real));
  return real.body;
}

test('a slip in a discovery rule shows the peers and labels that it would cost', async () => {
  const members = Array.from({ length: 300 }, (_, i) => peer(i + 1));
  const file = (prefix) => ({ peers: [], bmp: { discover: [{ match: { prefixes: [prefix] } }] } });
  const running = await followed(file('198.18.0.0/23'), members);
  const { site } = running;
  site.write(following(file('198.18.0.0/24')));
  const { stdout } = await site.cli('reload', '--dry-run');
  expect(stdout).toMatch(
    /^Peers withdrawn: 198.18.1.0, .* and 25 more\nLabels released: 100255, /m,
  );
  expect(stdout).toMatch(/0 routes announced, 45 withdrawn.\nThis was a dry run/);

  const result = await predicted(running, '/v1/reload');
  expect(result.withdrawnPeers).toEqual(members.slice(255).map(({ address }) => address));
  expect(result.releasedLabels).toHaveLength(45);
  site.write(following(file('198.18.0.0/23')));
  expect((await predicted(running, '/v1/reload')).advertisedPeers).toEqual(result.withdrawnPeers);
});

test('a dry run gives the event loop a turn for every hundred peers', async () => {
  const peers = Array.from({ length: 500 }, (_, i) => peer(i + 1));
  const file = await loadConfig(new Site(listening({ peers })).file);
  let turns = 0;
  let isDone = false;
  const rehearsal = rehearse({
    config: file,
    peers: new PeerTable(file, new Set(), []),
    sids: { mpls: () => ({ status: 'ready', sid: 100 }) },
  }).finally(() => (isDone = true));
  for (; !isDone; turns++) await nextTurn();
  expect((await rehearsal).topology.routes.size).toBe(500);
  expect(turns).toBeGreaterThanOrEqual(5);
});

test('each kind of reload is foretold, a refused one too', async () => {
  const { site } = await startDaemon(listening({ peers: [peer(1), peer(2)] }));
  const running = { site, api: new Api(site) };
  const reload = (file) => site.write(listening(file)) && predicted(running, '/v1/reload');
  const consumers = [
    { address: '127.0.0.1', passive: true, 'hold-time': 30 },
    { address: '127.0.0.2', passive: true },
  ];
  expect(await reload({ peers: [peer(1, { weight: 5 }), peer(3)], consumers })).toMatchObject({
    routes: { announced: 2, withdrawn: 1 },
    consumers: { added: ['127.0.0.2'], reset: ['127.0.0.1'] },
    releasedLabels: [{ label: 100001, owner: 'PeerNode 198.18.0.2 AS64502' }],
  });
  expect(
    await reload({
      peers: [peer(1, { label: 2001, sets: ['s'] }), peer(3)],
      'peer-sets': [{ name: 's' }],
    }),
  ).toMatchObject({ releasedLabels: [{ label: 100000 }], withdrawnPeers: [] });
  expect((await reload({ peers: [peer(4, { label: 100001 })] })).error).toContain('rests');
  expect(await reload({ peers: [peer(1)], bmp: { listen: '127.0.0.1:0' } })).toMatchObject({
    routes: { withdrawn: 2 },
  });

  const port = await freePort();
  site.write(listening({ http: { listen: `127.0.0.1:${port}` } }));
  expect((await running.api.call('POST', '/v1/reload?dry-run')).body.sections).toContain('http');
  await expect(http(port, '/healthz')).rejects.toThrow('ECONNREFUSED');
});

test('steering moves are foretold, and live steering still follows its routes', async () => {
  const other = '203.0.113.0/24';
  const routes = [A, B, C].flatMap((each) => [announce(each, PREFIX), announce(each, other)]);
  const running = await steered(config([rule({ via: ['a', 'b', 'c'] })]), ...routes);
  const { site, api, router, ingress } = running;

  const [first, second] = await predicted(running, '/v1/drain?peer=a&peer=b&reason=work');
  expect(first.steering).toMatchObject([{ from: 'a', to: 'c', label: 1003, count: 1 }]);
  expect(second.steering).toEqual([]);
  await predicted(running, '/v1/undrain?drained');

  const rules = [rule({ name: 'voice', prefixes: [other], via: ['both'] })];
  site.write(config(rules, { consumers: [consumer(1)] }));
  await api.call('POST', '/v1/reload?dry-run');
  router.send(withdraw(A, PREFIX));
  await expect.poll(() => historyOf(ingress)).toEqual([1001, 1003, 1001, 1002]);
  expect((await predicted(running, '/v1/reload')).steering).toMatchObject([
    { rule: 'voice', from: null, to: 'both', label: 1060 },
    { rule: 'video', from: 'b', to: null },
  ]);
});

test('a daemon from before dry runs is sent nothing that it would act on', async () => {
  const site = new Site('');
  mkdirSync(site.stateDir);
  const acted = [];
  // How that daemon routes a request.
  const server = createServer(({ url }, response) => {
    if (/^\/v1\/([a-z]+)(?:\/([^/?]+))?\/?$/.test(url)) acted.push(url);
    const error = `there is no ${url} in version 1 of the API`;
    response.writeHead(404).end(JSON.stringify({ error }));
  }).listen(new Api(site).socketPath);
  onTestFinished(() => void server.close());
  for (const call of [['reload'], ['drain', 'a']]) {
    expect(await site.cli(...call, '--dry-run')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('an older eped'),
    });
  }
  expect(acted).toEqual([]);
});

test('with only discovery, check says what will happen', async () => {
  const discover = [
    { match: { asns: [64510] }, ignore: true },
    { match: { prefixes: ['198.18.0.0/23'] }, sets: ['ix'] },
  ];
  const site = new Site(following({ peers: [], 'peer-sets': [{ name: 'ix' }], bmp: { discover } }));
  const { stdout } = await site.cli('check');
  expect(stdout).toContain(
    '1. Each external session with AS64510 is ignored.\n' +
      '2. Each other external session in 198.18.0.0/23 gets a PeerNode label, and joins ix.\n',
  );
  expect(stdout).not.toContain('STATE');
});
