/** The control socket, and version 1 of the API on it. */
import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { Api } from '../support/api.js';
import { listed } from '../support/bmp.js';
import { TYPE } from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { listening, peer, Site, startDaemon } from '../support/eped.js';
import { followed } from '../support/followed.js';
import { ROOT } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';

const [a, b] = [peer(1, { name: 'a' }), peer(2, { name: 'b' })];

test('the socket is for owner and group whatever the umask, and goes with the daemon', async () => {
  const site = new Site(listening());
  const { socketPath } = new Api(site);
  const wrapper = ['sh', '-c', 'umask 0; exec "$@"', 'sh'];
  await (await site.start({ wrapper })).stop('SIGKILL');
  expect(statSync(socketPath).mode & 0o777).toBe(0o660);
  expect((await site.cli('show', 'status')).stderr).toContain('the daemon is not running');

  const daemon = await site.start();
  expect((await new Api(site).get('status')).pid).toBe(daemon.run.child.pid);
  await daemon.stop();
  expect(existsSync(socketPath)).toBe(false);
});

test("a state folder may have a longer path than a socket's", async () => {
  const site = new Site(listening());
  site.stateDir = join(site.dir, 'x'.repeat(150));
  await site.start();
  expect(statSync(join(site.stateDir, 'control.sock')).isSocket()).toBe(true);
  expect((await site.json('show', 'status')).stateDir).toBe(site.stateDir);
});

test('with no daemon, each command says so and names the socket', async () => {
  const site = new Site('');
  const shows = ['peers', 'consumers', 'labels', 'routes', 'topology', 'status'].map(
    (topic) => `show ${topic}`,
  );
  for (const call of [...shows, 'reload', 'drain a', 'undrain a', 'reset a']) {
    expect(await site.cli(...call.split(' ')), call).toMatchObject({
      code: 1,
      stdout: '',
      stderr: `eped: the daemon is not running: nothing answers at ${site.stateDir}/control.sock. If it has another state folder, give --state-dir\n`,
    });
  }
});

test.each([
  ['<html>', (response) => response.end('<html>'), 'is not eped'],
  ['other JSON', (response) => response.end('{}'), 'is not eped'],
  ['nothing', (response) => response.destroy(), 'lost the daemon'],
])('a socket that answers %s gives one line, and no stack trace', async (_, respond, words) => {
  const site = new Site('');
  mkdirSync(site.stateDir);
  const server = createServer((_, response) => respond(response)).listen(new Api(site).socketPath);
  onTestFinished(() => void server.close());
  expect(await site.cli('show', 'peers')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(`^eped: .*${words}.*\n$`),
  });
});

test('a wrong request is refused with its cause, and changes nothing', async () => {
  const { site } = await startDaemon(listening({ peers: [a] }));
  const api = new Api(site);
  for (const [call, status, error] of [
    ['GET /v2/peers', 404, 'version 1'],
    ['GET /v1/constructor', 404, 'version 1'],
    ['GET /v1/peers/a/b', 404, 'version 1'],
    ['GET /v1/peers/nobody', 404, 'there is no peer "nobody"'],
    ['GET /v1/consumers/nobody', 404, 'there is no consumer'],
    ['GET /v1/routes/nobody', 404, 'there is no consumer'],
    ['GET /v1/labels/7', 404, 'no segment has'],
    ['GET /v1/peers/%zz', 400, 'URL-encoded'],
    ['GET /v1/drain/a', 405, 'takes POST'],
    ['DELETE /v1/peers/a', 405, 'takes GET'],
    ['POST /v1/drain', 400, 'name a peer'],
    ['POST /v1/drain/198.18.9.9', 404, 'there is no peer'],
    ['POST /v1/undrain/nobody', 404, 'there is no peer'],
    ['POST /v1/reset', 400, 'name a consumer'],
  ]) {
    expect(await api.call(...call.split(' ')), call).toEqual({
      status,
      body: { error: expect.stringContaining(error) },
    });
  }
  expect(await text(connect(api.socketPath).end('\x00 not HTTP\r\n\r\n'))).toMatch(
    /^HTTP\/1.1 400/,
  );
  site.write('router: {asn: x}');
  expect(await api.call('POST', '/v1/reload')).toMatchObject({
    status: 422,
    body: {
      problems: expect.arrayContaining([
        expect.objectContaining({ line: 1, message: expect.any(String) }),
      ]),
    },
  });
  expect(await api.states()).toEqual({ [a.address]: 100000 });
});

test("a consumer's routes are the very UPDATEs that it was sent, and reset ends its session alone", async () => {
  const consumers = passiveConsumers([{ name: 'all' }, { name: 'some', export: { peers: ['b'] } }]);
  const daemon = await startDaemon(listening({ peers: [a, b], consumers }));
  const api = new Api(daemon.site);
  expect(await api.get('routes', 'some')).toEqual([]);
  const [all, some] = await Promise.all(
    [0, 1].map((n) => RawPeer.sync(daemon.port, { from: loopback(n) })),
  );
  const [sent] = some.ofType(TYPE.UPDATE);
  expect((await daemon.site.cli('show', 'routes', '--consumer', 'some', '--hex')).stdout).toBe(
    `${sent.hex}\n`,
  );
  const table = (routes) => new Map(routes.map(({ nlri, attribute }) => [nlri, attribute]));
  expect(table(await api.get('routes', loopback(1)))).toEqual(some.table);
  expect(table(await api.get('routes'))).toEqual(all.table);

  expect(await daemon.site.cli('reset', 'some')).toMatchObject({
    code: 0,
    stdout: 'Reset some.\n',
  });
  expect(await some.notified()).toMatchObject({ code: 6, subcode: 4 });
  expect((await RawPeer.sync(daemon.port, { from: loopback(1) })).table).toEqual(some.table);
  expect(await api.get('consumers')).toMatchObject([
    { sessions: 1 },
    { sessions: 2, sent: { notifications: { '6/4': 1 } } },
  ]);
});

test('a peer goes by its name, whatever is in it, or by its address in any spelling', async () => {
  const names = ['a/b?c#d %41', '..', '__proto__', 'café'];
  const v6 = peer(9, { address: '2001:db8::1', 'local-address': '2001:db8::2' });
  const { site } = await startDaemon(
    listening({ peers: [...names.map((name, n) => peer(n + 1, { name })), v6] }),
  );
  const api = new Api(site);
  for (const name of names)
    expect(await api.get('peers', name.normalize('NFD'))).toMatchObject([{ name }]);
  expect(await site.json('drain', names[0])).toMatchObject([{ name: names[0], drained: true }]);
  expect(await api.get('labels', '2001:DB8:0::0001')).toMatchObject([{ label: 100004 }]);
});

test('docs/api.md names every field that the API gives', async () => {
  const peers = [listed(a, { sets: ['x'], adjacencies: [{ 'link-id': 1 }] })];
  const { api } = await followed({ peers, 'peer-sets': [{ name: 'x' }] }, [a]);
  const answers = [await api.post('reload'), await api.get('routes', '127.0.0.1')];
  for (const resource of ['status', 'topology', 'peers', 'consumers', 'labels'])
    answers.push(await api.get(resource));
  const fields = new Set(JSON.stringify(answers).match(/(?<=")[\w-]+(?=":)/g));
  const documented = new Set(
    readFileSync(join(ROOT, 'docs/api.md'), 'utf8').match(/(?<=`)[\w-]+(?=`)/g),
  );
  expect(fields.size).toBeGreaterThan(50);
  expect([...fields].filter((field) => !documented.has(field))).toEqual([]);
});
