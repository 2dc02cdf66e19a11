/** What the executable tells an operator about BMP: each session's fate, and whether it is ready. */
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter, following, initiation, listed, peerUp } from '../support/bmp.js';
import { open } from '../support/bytes.js';
import { peer, ROUTER, startDaemon } from '../support/eped.js';
import { caughtUp, followed } from '../support/followed.js';
import { RawPeer } from '../support/raw-peer.js';

const [a, b, c, d, e] = [1, 2, 3, 4, 5].map((n) => peer(n));
const FOREIGN = { sent: open({ id: '192.0.2.99' }) };

test('show sessions lists every session, and why each has no segment', async () => {
  const discover = [
    { match: { asns: [b.asn] }, ignore: true },
    { match: { asns: [b.asn, c.asn] } },
  ];
  const internal = peer(6, { asn: ROUTER.asn });
  const config = { peers: [listed(a)], bmp: { discover } };
  const { site, router, consumer, api } = await followed(config, [a, b, c, d, internal]);
  const locRib = { ...ROUTER, address: '0.0.0.0', 'local-address': '0.0.0.0' };
  router
    .up(e, FOREIGN)
    .up(a, { type: 1, distinguisher: '0000fbf0 00000001' })
    .up(locRib, { type: 3 });
  await api.until('sessions', (sessions) => sessions.length === 8);

  const sessions = await site.json('show', 'sessions');
  const why = (words) => expect.stringMatching(words);
  expect(sessions.map(({ address, asn, reason }) => [address, asn, reason])).toEqual([
    [a.address, a.asn, null],
    [b.address, b.asn, why(/ignore/)],
    [c.address, c.asn, null],
    [d.address, d.asn, why(/no rule/)],
    [internal.address, ROUTER.asn, why(/internal/)],
    [e.address, e.asn, why(/192\.0\.2\.99/)],
    [a.address, a.asn, why(/in a VRF/)],
    ['0.0.0.0', ROUTER.asn, why(/Loc-RIB/)],
  ]);
  expect((await caughtUp(api, consumer)).labels).toEqual([100000, 100001]);

  await router.close();
  const { stdout } = await site.cli('show', 'sessions');
  expect(stdout).toMatch(/198.18.0.1 +64501 +10.0.0.1 .* global +127.0.0.1 \(lost\) +advertised/);
  expect(stdout).toMatch(/198.18.0.1 .* VRF 64496:1 .* none: it is in a VRF/);
});

test('an empty list is not ready where peers are expected, until a session comes up', async () => {
  const { router, api } = await followed({ peers: [listed(a)] }, []);
  expect(await api.get('status')).toMatchObject({
    ready: false,
    problems: [expect.stringContaining('listed no session')],
  });
  router.up(a).down(a);
  expect(await api.until('status', ({ ready }) => ready)).toMatchObject({ routes: 0 });
});

test('an empty list is ready where the file expects no peer', async () => {
  const { api } = await followed({ peers: [] }, []);
  expect(await api.get('status')).toMatchObject({ ready: true });
});

test("End-of-RIB waits for the configured router's list, and not for another's", async () => {
  const daemon = await startDaemon(following({ peers: [listed(a)] }));
  const api = new Api(daemon.site);
  const consumer = await RawPeer.connect(daemon.port);
  await consumer.establish();
  const stranger = await FakeRouter.connect(daemon.bmpPort, { from: '127.0.0.2' });
  stranger.send(initiation(), peerUp(a, FOREIGN));
  await daemon.logged(/has listed/);
  expect((await api.get('status')).problems).toContainEqual(expect.stringContaining('192.0.2.99'));

  await FakeRouter.start(daemon.bmpPort, [a]);
  await consumer.endOfRib();
  expect(consumer.updates.map(({ endOfRib }) => endOfRib)).toEqual([false, true]);
});

test('a connection that speaks something else is named as that', async () => {
  const text = (words) => Buffer.from(words).toString('hex');
  const greetings = [
    ['BGP', open()],
    ['HTTP', text('GET /metrics HTTP/1.1\r\n')],
    ['HTTP', text('OPTIONS * HTTP/1.1\r\n')],
    ['HTTP', text('PRI * HTTP/2.0\r\n')],
    ['TLS', '16 0301 0200 01'],
    ['SSH', text('SSH-2.0-client\r\n')],
  ];
  const daemon = await startDaemon(following());
  for (const [n, [protocol, greeting]] of greetings.entries()) {
    await (await FakeRouter.connect(daemon.bmpPort)).send(greeting).ended();
    const { msg } = await daemon.logged(/^BMP connection from/, n + 1);
    expect(msg).toContain(`it speaks ${protocol}, not BMP`);
  }
});
