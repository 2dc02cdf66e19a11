/** What the page's listener serves and refuses, seen without a browser. */
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Stream } from '../../src/control/page/stream.js';
import { Api, http } from '../support/api.js';
import { FakeRouter, following } from '../support/bmp.js';
import { listening, peer, Site, startDaemon } from '../support/eped.js';
import { FAMILIES } from '../support/labeled.js';
import { until } from '../support/sandbox.js';
import { UI } from './routers.js';

const PATHS = ['/', '/page/main.js', '/page/style.css', '/page/stream', '/page/prefix?q=::'];

async function open(port, path, options) {
  const asked = request({ agent: false, host: '127.0.0.1', port, path, ...options }).end();
  onTestFinished(() => void asked.destroy());
  const [response] = await once(asked, 'response');
  return response.on('error', () => undefined);
}

async function statusOf(port, path, options) {
  const response = await open(port, path, options);
  return response.destroy().statusCode;
}

const statuses = (port, options) => Promise.all(PATHS.map((path) => statusOf(port, path, options)));
const all = (status) => PATHS.map(() => status);

/** Reads a stream as the page does. */
function follow(response) {
  const seen = { text: '', parts: {}, peers: new Map(), isClosed: false };
  let rest = '';
  response.on('close', () => (seen.isClosed = true));
  response.setEncoding('utf8').on('data', (chunk) => {
    seen.text += chunk;
    const events = (rest + chunk).split('\n\n');
    rest = events.pop();
    for (const event of events) {
      const { peers = [], ...parts } = JSON.parse(event.replace(/^data: /, ''));
      Object.assign(seen.parts, parts);
      for (const [address, at] of peers) seen.peers.set(address, at);
    }
  });
  return seen;
}

test('a reload turns the page on and off, and while it is off nothing new is served', async () => {
  const off = listening({ http: { listen: UI.listen } });
  const site = new Site(off);
  const [daemon, api] = [await site.start(), new Api(site)];
  const port = daemon.httpPort;
  const before = await http(port, '/');
  expect(before).toMatchObject({ status: 404, text: 'try /metrics, /healthz or /readyz\n' });
  expect(await statuses(port)).toEqual(all(404));

  site.write(listening({ http: UI }));
  await api.post('reload');
  await daemon.logged(new RegExp(`^the page is at http://127.0.0.1:${port}/$`));
  expect(await statuses(port)).toEqual(all(200));
  const stream = follow(await open(port, '/page/stream'));
  await expect.poll(() => stream.parts.isComplete).toBe(true);

  site.write(off);
  await api.post('reload');
  await expect.poll(() => stream.isClosed).toBe(true);
  expect(await statuses(port)).toEqual(all(404));
});

test('the daemon loads none of the page unless it is on', async () => {
  const loadsPage = async (ui) => {
    const site = new Site(listening({ http: { ...UI, ui } }));
    // This makes Node name each module that it loads.
    const daemon = await site.start({ wrapper: ['env', 'NODE_DEBUG=esm'] });
    return /bundle\/page-\w+\.js/.test((await daemon.stop()).stderr);
  };
  expect([await loadsPage(false), await loadsPage(true)]).toEqual([false, true]);
});

test('it is read-only, and answers only to its own names and its own site', async () => {
  const { httpPort: port } = await startDaemon(
    listening({ http: { ...UI, hosts: ['Edge-1.example.net'] } }),
  );
  const as = (host) => ({ headers: { host } });
  for (const host of ['192.0.2.3:80', '[::1]:9179', 'localhost', 'edge-1.EXAMPLE.net.:9179'])
    expect(await statuses(port, as(host)), host).toEqual(all(200));
  for (const host of ['example.net', '127.0.0.1.example.net', '[localhost]', 'a@127.0.0.1', '::1'])
    expect(await statuses(port, as(host)), host).toEqual(all(403));
  for (const path of ['/metrics', '/healthz', '/readyz'])
    expect(await statusOf(port, path, as('example.net'))).toBe(200);

  const fromElsewhere = { headers: { 'sec-fetch-site': 'cross-site' } };
  expect(await statuses(port, fromElsewhere)).toEqual([200, 200, 200, 403, 403]);
  for (const method of ['POST', 'PUT', 'DELETE'])
    expect(await statuses(port, { method })).toEqual(all(405));
  for (const path of ['/v1/peers', '/page/../main.js', '/page/constructor', '//', '/%'])
    expect(await statusOf(port, path), path).toBe(404);
  for (const lookup of ['rule', 'prefix', 'traffic'])
    for (const q of ['', '%', '::/999', '__proto__', '1.2.3.4/-1'])
      expect(await statusOf(port, `/page/${lookup}?q=${q}`), `${lookup} ${q}`).toBe(200);

  const policy = (await http(port, '/')).headers['content-security-policy'];
  expect(policy).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(policy).not.toMatch(/unsafe|\*|:/);
});

test('it shows no password, not even of a file that is refused', async () => {
  const password = 'correct-horse';
  const consumer = { address: '127.0.0.1', passive: true, password };
  const site = new Site(listening({ http: UI, consumers: [consumer] }));
  const stream = follow(await open((await site.start()).httpPort, '/page/stream'));
  site.write(`consumers:\n  - { address: 127.0.0.1, password ${password} }\n`);
  await new Api(site).call('POST', '/v1/reload');
  await expect.poll(() => stream.parts.events?.at(-1)?.kind).toBe('reload');
  expect(stream.parts).toMatchObject({
    consumers: [{ md5: true }],
    status: { reloadRefused: true },
  });
  expect(stream.text).not.toMatch(/horse|"type":"Buffer"/);
});

test('the seventeenth page is refused until one closes, and none holds up a scrape or the stop', async () => {
  const daemon = await startDaemon(listening({ http: UI }));
  const port = daemon.httpPort;
  // Requests that were pipelined on a connection that has gone take no place.
  const gone = connect({ host: '127.0.0.1', port });
  gone.end('GET /page/stream HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n'.repeat(20));
  await once(gone.resume(), 'close');
  const streams = [];
  await until('16 streams', async () => {
    const response = await open(port, '/page/stream');
    return response.statusCode === 200 && streams.push(response) === 16;
  });
  expect(await statusOf(port, '/page/stream')).toBe(503);
  expect(await statusOf(port, '/metrics')).toBe(200);
  streams[0].destroy();
  await expect.poll(() => statusOf(port, '/page/stream')).toBe(200);
  expect(await daemon.stop()).toMatchObject({ code: 0 });
});

test('after flaps, drains and a reload, the stream has said what the API says', async () => {
  // The first two are sessions with one router, as only BMP reveals, and describe the same link.
  const twin = { asn: 64500, 'router-id': '10.0.0.1', adjacencies: [{ 'link-id': 1 }] };
  const peers = [1, 2, 3, 4, 5].map((n) => peer(n, n < 3 ? twin : { sets: ['all'] }));
  const file = (some) =>
    following({
      http: UI,
      peers: some.map((each) => ({ ...each, 'router-id': undefined })),
      'peer-sets': [{ name: 'all' }],
    });
  const site = new Site(file(peers));
  const [daemon, api] = [await site.start(), new Api(site)];
  const router = await FakeRouter.start(daemon.bmpPort, peers);
  const stream = follow(await open(daemon.httpPort, '/page/stream'));
  const agrees = async (states) => {
    const topology = await api.until('topology', ({ peers }) => {
      const links = peers.flatMap((each) => [each, ...each.adjacencies]);
      return links.map(({ advertised }) => Number(advertised)).join('') === states;
    });
    await expect.poll(() => [...stream.peers.values()].flat()).toMatchObject(topology.peers);
    await expect.poll(() => stream.parts.sets).toEqual(topology.peerSets);
  };
  await agrees('1110111');
  for (let n = 0; n < 100; n++) router.down(peers[2]).up(peers[2]);
  router.down(peers[0]);
  await agrees('0011111');
  await api.post('drain', peers[2].address);
  router.up(peers[0]);
  await agrees('1110011');
  site.write(file(peers.slice(0, 3)));
  await api.post('reload');
  await agrees('11100');
});

test('of a long rule, it lists a few prefixes for each exit', async () => {
  const prefixes = Array.from({ length: 2000 }, (_, i) => `10.${i >> 8}.${i & 255}.0/24`);
  const daemon = await startDaemon(
    listening({
      http: UI,
      consumers: [{ address: '127.0.0.1', passive: true, families: FAMILIES }],
      steering: [{ name: 'long', prefixes, via: [peer(1).address], require: 'session' }],
    }),
  );
  const lookUp = async (path) => JSON.parse(await text(await open(daemon.httpPort, path)));
  const stream = follow(await open(daemon.httpPort, '/page/stream'));
  await expect.poll(() => stream.parts.rules?.[0].exits[0].prefixes).toBe(2000);
  expect(stream.text).not.toContain(prefixes[1]);
  expect((await lookUp('/page/rule?q=long')).map(({ prefix }) => prefix)).toEqual(
    prefixes.slice(0, 10),
  );
  expect(await lookUp('/page/prefix?q=10.7.1.9')).toMatchObject([{ prefix: '10.7.1.0/24' }]);
});

/** A stream of far more than a socket holds, to a client that does not read. */
async function stalled() {
  const addresses = Array.from({ length: 2000 }, (_, i) => `peer ${i}`);
  const state = { version: 1, described: 0, addresses };
  const server = createServer((_, response) => {
    state.response = response;
    const peersAt = () => {
      state.described++;
      return [{ version: state.version, padding: 'x'.repeat(10_000) }];
    };
    state.stream = new Stream(response, new Set(addresses), { peersAt });
    state.stream.update([], new Map());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  state.client = await open(server.address().port, '/');
  await until('the socket to fill', () => state.response.socket.writableLength > 0);
  return state;
}

test('a stalled page is not buffered for, and catches up with the present', async () => {
  const state = await stalled();
  for (state.version = 2; state.version < 50; state.version++)
    state.stream.update(state.addresses, new Map());
  expect(state.described).toBeLessThan(2000);
  expect(state.response.writableLength).toBeLessThan(200_000);

  const seen = follow(state.client);
  await expect.poll(() => seen.parts.isComplete).toBe(true);
  expect(seen.peers.size).toBe(2000);
  expect(new Set([...seen.peers.values()].map(([{ version }]) => version))).toEqual(new Set([50]));
});

test('a page that stays stalled for 30 s is dropped', async () => {
  const { stream, response } = await stalled();
  const now = performance.now();
  const clock = vi.spyOn(performance, 'now');
  onTestFinished(() => clock.mockRestore());
  const isDroppedAfter = (ms) => {
    clock.mockReturnValue(now + ms);
    stream.update([], new Map());
    return response.destroyed;
  };
  expect([isDroppedAfter(5000), isDroppedAfter(31_000)]).toEqual([false, true]);
});
