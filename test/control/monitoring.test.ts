/** `http.listen`, and the alert rules that are written against it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { monitorServer } from '../../src/control/monitor.js';
import { Api, http, metrics } from '../support/api.js';
import { BMP, bmpMessage, FakeRouter, following, listed } from '../support/bmp.js';
import { announcement, attribute, mpReach, notification, update } from '../support/bytes.js';
import { listening, peer, startDaemon } from '../support/eped.js';
import { followed } from '../support/followed.js';
import { peerNodeSid, sessionNlri } from '../support/link-state.js';
import { describeWith, ROOT, tool } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { execute, freePort } from '../support/sandbox.js';

const [a, b] = [peer(1), peer(2)];
const HTTP = { listen: '127.0.0.1:0' };
const RULES = join(ROOT, 'config/alerts.yml');
const named = (name) => [{ address: '127.0.0.1', passive: true, name }];

test('the metrics follow sessions, segments, labels, BMP and reloads', async () => {
  const { site, daemon, router, consumer, api } = await followed(
    {
      http: HTTP,
      labels: { range: '100-109' },
      peers: [listed(a, { adjacencies: [{ 'link-id': 1 }] })],
      consumers: [{ ...named('c')[0], families: ['bgp-ls', 'ipv4-labeled-unicast'] }],
      steering: [
        { name: 'r', prefixes: ['198.51.100.0/24'], via: [a.address], require: 'session' },
      ],
      bmp: { discover: [{ match: {} }] },
    },
    [a, b],
  );
  const scrape = () => metrics(daemon.httpPort);
  router.send(bmpMessage(BMP.up), bmpMessage(BMP.routes)).down(a);
  consumer.send(
    announcement(sessionNlri(1), peerNodeSid(16)),
    update(mpReach(sessionNlri(2)), attribute(0x40, 1, '09')),
  );
  await expect.poll(scrape).toMatchObject({
    eped_ready: 1,
    eped_routes: 1,
    'eped_segments{kind="peer-node",state="advertised"}': 1,
    'eped_segments{kind="peer-node",state="withheld"}': 1,
    'eped_segments{kind="peer-adj",state="advertised"}': 0,
    'eped_segments{kind="peer-adj",state="withheld"}': 1,
    'eped_labels{state="in_use"}': 3,
    eped_label_pool_size: 10,
    eped_label_pool_free: 7,
    eped_last_reload_successful: 1,
    'eped_consumer_up{consumer="c"}': 1,
    'eped_consumer_state{consumer="c",state="Established"}': 1,
    'eped_consumer_state{consumer="c",state="Idle"}': 0,
    'eped_consumer_routes{consumer="c"}': 1,
    'eped_bgp_messages_total{consumer="c",direction="sent",type="OPEN"}': 1,
    'eped_bgp_messages_total{consumer="c",direction="received",type="UPDATE"}': 2,
    'eped_nlris_sent_total{consumer="c",action="announce"}': 3,
    'eped_nlris_sent_total{consumer="c",action="withdraw"}': 2,
    'eped_nlris_received_total{consumer="c"}': 2,
    'eped_errored_updates_total{consumer="c"}': 1,
    eped_bmp_connections: 1,
    eped_bmp_holding: 0,
    eped_bmp_sessions: 1,
    eped_bmp_discovered_peers: 1,
    'eped_bmp_messages_total{type="route-monitoring"}': 1,
    'eped_bmp_errors_total{kind="bad_body"}': 1,
  });

  consumer.send(notification(3, 10));
  await router.close();
  site.write('nonsense');
  await api.call('POST', '/v1/reload');
  await expect.poll(scrape).toMatchObject({
    eped_ready: 0,
    eped_bmp_connections: 0,
    eped_bmp_holding: 1,
    eped_last_reload_successful: 0,
    'eped_consumer_up{consumer="c"}': 0,
    'eped_consumer_sessions_total{consumer="c"}': 1,
    'eped_bgp_notifications_total{consumer="c",direction="received",code="3/10"}': 1,
  });

  const served = new Set(Object.keys(await scrape()).map((sample) => sample.split('{')[0]));
  const namesIn = (text) => [...new Set(text.match(/\beped_\w+/g))];
  const rules = parse(readFileSync(RULES, 'utf8')).groups[0].rules;
  expect(
    namesIn(rules.map(({ expr }) => expr).join(' ')).filter((name) => !served.has(name)),
  ).toEqual([]);
  const documented = namesIn(readFileSync(join(ROOT, 'docs/operations.md'), 'utf8'));
  expect([...served].filter((name) => !documented.includes(name))).toEqual([]);
});

test('/healthz says that it runs, and /readyz that it knows the router', async () => {
  const daemon = await startDaemon(following({ http: HTTP, peers: [listed(a)] }));
  const get = async (path, method) => {
    const { status, text } = await http(daemon.httpPort, path, method);
    return `${status} ${text.trim()}`;
  };
  const AWAY = '503 the router is not connected over BMP';
  expect([await get('/healthz'), await get('/readyz')]).toEqual(['200 ok', AWAY]);
  const router = await FakeRouter.start(daemon.bmpPort, [a]);
  await expect.poll(() => get('/readyz?verbose')).toBe('200 ready');
  await router.close();
  expect([await get('/healthz', 'HEAD'), await get('/readyz')]).toEqual(['200 ', AWAY]);

  // It is read-only, and the control API is not on it.
  expect(await get(`/v1/drain/${a.address}`, 'POST')).toBe('405 read-only');
  expect(await get('/v1/peers')).toMatch(/^404 /);
  expect(await new Api(daemon.site).states()).toEqual({ [a.address]: 100000 });
});

test('idle and garbled connections neither lock a scrape out nor hold up the stop', async () => {
  const daemon = await startDaemon(listening({ http: HTTP }));
  const idle = [];
  for (let n = 0; n < 300; n++) idle.push(await FakeRouter.connect(daemon.httpPort));
  await idle.at(-1).send('ff'.repeat(40)).ended();
  expect((await metrics(daemon.httpPort)).eped_routes).toBe(1);
  await expect.poll(() => idle.filter(({ closed }) => !closed).length).toBeLessThanOrEqual(128);
  expect(await daemon.stop()).toMatchObject({ code: 0 });
});

test('a fault in a scrape is a 500, and no crash', async () => {
  const broken = () => {
    throw new Error('no snapshot');
  };
  const port = await freePort();
  const server = monitorServer({ snapshot: broken, problems: broken });
  await new Promise((done) => server.listen(port, '127.0.0.1', done));
  const answer = await http(port, '/metrics').finally(() => server.close());
  expect(answer).toMatchObject({ status: 500, text: 'no snapshot\n' });
});

describeWith(['promtool'], 'promtool', () => {
  const promtool = async (args, input) => {
    const { code, stdout, stderr } = await execute(tool('promtool'), args, { input });
    expect(code, stdout + stderr).toBe(0);
  };

  test('accepts the rules, and each passes a test of its own', async () => {
    const tests = join(ROOT, 'config/alerts.test.yml');
    await promtool(['check', 'rules', '--lint-fatal', RULES]);
    await promtool(['test', 'rules', tests]);
    const read = (file) => parse(readFileSync(file, 'utf8'));
    expect(read(tests).tests.map(({ name }) => name)).toEqual(
      read(RULES).groups[0].rules.map(({ alert }) => alert),
    );
  });

  test('accepts the metrics, whatever a consumer is called', async () => {
    const daemon = await startDaemon(following({ http: HTTP, consumers: named('x"} 1 \\n é{{') }));
    const consumer = await RawPeer.connect(daemon.port);
    consumer.send(notification(6, 2));
    await consumer.ended();
    const { text, headers } = await http(daemon.httpPort, '/metrics');
    expect(headers['content-type']).toContain('version=0.0.4');
    expect(text).toContain('\neped_consumer_up{consumer="x\\"} 1 \\\\n é{{"} 0\n');
    await promtool(['check', 'metrics'], text);
  });
});
