/** Listed peers as a consumer sees them, while a router comes and goes. */
import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import {
  BMP,
  bmpMessage,
  FakeRouter,
  following,
  listed,
  peerDown,
  peerUp,
} from '../support/bmp.js';
import { bytes, message, notification, open, TYPE, u16 } from '../support/bytes.js';
import { listening, peer, ROUTER, startDaemon } from '../support/eped.js';
import { caughtUp, changesSeen, followed } from '../support/followed.js';
import { peerNodeSid, sessionNlri } from '../support/link-state.js';
import { RawPeer } from '../support/raw-peer.js';

const [a, b, c] = [1, 2, 3].map((n) => peer(n));
const peers = [a, b, c].map((each, n) => listed(each, { label: 101 + n }));

test('Peer Up advertises a peer and its adjacencies; Peer Down withdraws them, and says why', async () => {
  const session = {
    address: '203.0.113.1',
    'local-address': '203.0.113.0',
    asn: 64500,
    'router-id': '192.0.2.4',
  };
  const entry = listed(session, { adjacencies: [{ 'link-id': 1 }] });
  const { daemon, router, consumer, api } = await followed({ peers: [entry] }, []);
  expect(consumer.table.size).toBe(0);
  expect(await api.states()).toEqual({ '203.0.113.1': 'BMP has not reported the session up' });

  router.up(session);
  await expect.poll(() => consumer.labels).toEqual([100000, 100001]);
  expect(consumer.table.get(sessionNlri(1))).toBe(peerNodeSid(100000));
  const table = new Map(consumer.table);

  router.down(session, { reason: `03 ${notification(6, 2)}` });
  await expect.poll(() => consumer.labels).toEqual([]);
  const reason =
    'the session is down: the peer closed it with 6/2 (Cease, Administrative Shutdown)';
  expect(await api.get('peers')).toMatchObject([
    { label: 100000, reason, adjacencies: [{ reason }] },
  ]);
  expect(await daemon.logged(/^PeerNode .* the session is down/)).toMatchObject({
    level: 'warn',
    reason,
  });

  router.up(session).up(session).up(session);
  await api.until('status', ({ bmp }) => bmp.messages['peer-up'] === 4);
  expect((await caughtUp(api, consumer)).table).toEqual(table);
  expect(changesSeen(consumer)).toEqual({ announced: 4, withdrawn: 2 });
});

test('BIRD: without BMP every listed peer is up, in the bytes that BMP would have given', async () => {
  const listedInFull = await startDaemon(listening({ peers: [a, b] }));
  const { consumer } = await followed({ peers: [listed(a), listed(b)] }, [b, a]);
  expect(consumer.table.size).toBe(2);
  expect((await RawPeer.sync(listedInFull.port)).table).toEqual(consumer.table);
});

test('learned values win, with a warning, and a new router ID replaces the route', async () => {
  const written = { ...a, 'router-id': '10.9.9.9', 'local-address': '198.19.0.9' };
  const { daemon, router, consumer, api } = await followed({ peers: [written] }, [a]);
  expect(await api.get('peers')).toMatchObject([
    {
      routerId: a['router-id'],
      localAddress: a['local-address'],
      warnings: [
        expect.stringMatching(/router-id is 10.0.0.1, not 10.9.9.9/),
        expect.stringMatching(/local-address/),
      ],
    },
  ]);
  expect(await daemon.logged(/router-id is 10.0.0.1/)).toMatchObject({ level: 'warn' });

  router.up({ ...a, 'router-id': '10.0.0.77' });
  await expect.poll(() => changesSeen(consumer)).toEqual({ announced: 1, withdrawn: 1 });
  expect([...consumer.table]).toEqual([[expect.stringContaining('0a00004d'), peerNodeSid(100000)]]);
});

test('a session that is not the listed one is withheld, with the reason', async () => {
  const [d, e] = [peer(4), peer(5)];
  const { router, consumer, api } = await followed({ peers: [...peers, listed(d), e] }, [a]);
  const bare = { received: message(TYPE.OPEN) };
  router
    .up({ ...a, asn: 65000 })
    .up(b, { sent: open({ id: '192.0.2.99' }) })
    .up({ ...c, 'router-id': '0.0.0.0' }, bare)
    .up({ ...d, 'local-address': '0.0.0.0' })
    .up({ ...e, 'router-id': '0.0.0.0', 'local-address': '0.0.0.0' }, bare);
  await expect.poll(() => consumer.labels).toEqual([100001]);
  expect(await api.states()).toEqual({
    [a.address]: "the router's session is with AS 65000, not AS 64501",
    [b.address]: 'the session is that of router 192.0.2.99, not of 192.0.2.3',
    [c.address]: 'BMP did not give its router-id; put it in the file',
    [d.address]: 'BMP did not give its local-address; put it in the file',
    [e.address]: 100001,
  });
});

test('inside a confederation, the session is with the Member-AS', async () => {
  const member = { address: a.address, asn: ROUTER.asn, 'member-asn': 65002 };
  const config = { router: { ...ROUTER, 'member-asn': 65001 }, peers: [member], consumers: [] };
  const daemon = await startDaemon(following(config));
  const api = new Api(daemon.site);
  const router = await FakeRouter.start(daemon.bmpPort, [{ ...a, asn: 65003 }]);
  await expect
    .poll(() => api.states())
    .toEqual({ [a.address]: expect.stringMatching(/AS 65003, not AS 65002/) });
  router.up({ ...a, asn: 65002 });
  await expect.poll(() => api.states()).toEqual({ [a.address]: 100000 });
});

test("a link-local peer never stands on the session of another link's peer", async () => {
  const on = (address, n) => ({
    address,
    'local-address': 'fe80::ffff',
    asn: 64500,
    'router-id': `10.0.0.${n}`,
  });
  const entry = (session, n) =>
    listed(session, { 'link-id': n, label: 100 + n, 'router-id': session['router-id'] });
  const [east, west, lone, unnamed] = [
    on('fe80::1', 1),
    on('fe80::1', 2),
    on('fe80::2', 3),
    on('fe80::3', 4),
  ];
  const entries = [
    entry(east, 1),
    entry(west, 2),
    entry(lone, 3),
    listed(unnamed, { 'link-id': 4, label: 104 }),
  ];
  const { router, consumer, api } = await followed({ peers: entries }, [east, west, lone, unnamed]);
  expect(consumer.labels).toEqual([101, 102, 103, 104]);

  router.up(on('fe80::2', 8)).up(on('fe80::3', 9)).down(lone).down(east);
  await expect.poll(() => consumer.labels).toEqual([102]);
  expect((await api.get('peers')).map(({ reason }) => reason)).toEqual([
    expect.stringContaining('the session is down'),
    null,
    'the session that is up has router ID 10.0.0.8, not 10.0.0.3',
    'several sessions have this address and AS; give its router-id',
  ]);
});

test('a lost connection keeps the segments for hold-time, then withdraws them', async () => {
  const { daemon, router, consumer, api } = await followed(
    { peers, bmp: { 'hold-time': '700ms' } },
    [a, b],
  );
  await expect.poll(() => consumer.labels).toEqual([101, 102]);
  const start = performance.now();
  await router.close();
  await expect.poll(() => consumer.labels).toEqual([]);
  expect(performance.now() - start).toBeGreaterThan(690);
  expect((await api.states())[a.address]).toContain('BMP was lost for longer than bmp.hold-time');
  expect((await api.get('status')).bmp).toMatchObject({ state: 'disconnected', sessions: 0 });

  await FakeRouter.start(daemon.bmpPort, [b]);
  await expect.poll(() => consumer.labels).toEqual([102]);
});

test.each(['closed', 'half-open'])(
  'after a %s connection, a new one sends only the difference',
  async (fate) => {
    const { daemon, router, consumer, api } = await followed({ peers }, [a, b]);
    if (fate === 'closed') {
      await router.close();
      expect((await api.get('status')).bmp).toMatchObject({ state: 'holding', sessions: 2 });
    }
    await FakeRouter.start(daemon.bmpPort, [c, a]);
    await router.ended();
    await expect.poll(() => consumer.labels).toEqual([101, 103]);
    expect(changesSeen(await caughtUp(api, consumer))).toEqual({ announced: 1, withdrawn: 1 });
    expect(consumer.endsOfRib).toBe(1);
  },
);

test('End-of-RIB waits for the first list, and follows its routes', async () => {
  const daemon = await startDaemon(following({ peers }));
  const consumer = await RawPeer.connect(daemon.port);
  await consumer.establish();
  const api = new Api(daemon.site);
  await api.until('consumers', ([{ state }]) => state === 'Established');
  expect((await caughtUp(api, consumer)).updates).toEqual([]);
  await FakeRouter.start(daemon.bmpPort, [a, b]);
  await consumer.endOfRib();
  expect(consumer.updates.map(({ endOfRib }) => endOfRib)).toEqual([false, false, true]);
});

test('End-of-RIB does not wait for ever for a router', async () => {
  const daemon = await startDaemon(following({ peers, bmp: { 'hold-time': '200ms' } }));
  expect((await RawPeer.sync(daemon.port)).table.size).toBe(0);
  expect(await daemon.logged(/has not yet listed/)).toMatchObject({ level: 'warn' });
});

test('a bad body is skipped; a bad header closes that connection alone', async () => {
  const { daemon, router, consumer, api } = await followed({ peers }, [a]);
  const other = await FakeRouter.start(daemon.bmpPort, [], { from: '127.0.0.2' });
  await other.send('03 7fffffff 00').ended();
  router.send(
    bmpMessage(BMP.up, '0000'),
    bmpMessage(BMP.down),
    bmpMessage(BMP.initiation, '0002 00ff'),
    peerUp(b),
  );
  await expect.poll(() => consumer.labels).toEqual([101, 102]);
  expect((await api.get('status')).bmp).toMatchObject({
    connections: [{ from: '127.0.0.1', name: 'edge-1' }],
    errors: { badBody: 3, badHeader: 1, refused: 0 },
  });
});

test('a Peer Down behind a whole table of routes is found, and nothing is ever sent back', async () => {
  const { router, consumer, api } = await followed({ peers }, [a, b]);
  const batch = bytes(bmpMessage(BMP.routes, 'ff'.repeat(114)).repeat(10_000));
  for (let n = 0; n < 100; n++) router.socket.write(batch);
  router.send(peerDown(a));
  await expect.poll(() => consumer.labels).toEqual([102]);
  expect((await api.get('status')).bmp.messages['route-monitoring']).toBe(1_000_000);
  expect(router.socket.bytesRead).toBe(0);
});

test('only bmp.allow may connect, and strangers neither flood the log nor crowd the router out of it', async () => {
  const config = (allow) => following({ peers, bmp: { allow } });
  const daemon = await startDaemon(config(['127.0.0.0/31']));
  const api = new Api(daemon.site);
  const knock = async () =>
    (await FakeRouter.start(daemon.bmpPort, [b], { from: '127.0.0.2' })).ended();
  const start = performance.now();
  for (let n = 0; n < 60; n++) await knock();
  const router = await FakeRouter.start(daemon.bmpPort, [a]);
  await knock();
  expect(await daemon.logged(/from 127.0.0.1 is up/)).not.toHaveProperty('suppressed');
  await daemon.logged(/not in bmp.allow \(\d+ lines left out\)/);
  const lines = daemon.logs.filter(({ msg }) => msg.startsWith('refused'));
  expect(lines.length).toBeLessThanOrEqual(11 + (performance.now() - start) / 1000);
  expect((await api.get('status')).bmp).toMatchObject({ sessions: 1, errors: { refused: 61 } });

  daemon.site.write(config(['127.0.0.2']));
  await api.post('reload');
  await router.ended();
  await daemon.logged(/bmp.allow no longer lists it/);
});

test.runIf(existsSync('/proc/net/tcp'))('the kernel probes an idle connection', async () => {
  const { daemon, router } = await followed({ peers }, [a]);
  const ends = `:${u16(daemon.bmpPort)} \\w+:${u16(router.socket.localPort)}`;
  // State 01 is established, and timer 02 is keepalive.
  expect(readFileSync('/proc/net/tcp', 'utf8')).toMatch(new RegExp(`${ends} 01 \\S+ 02:`, 'i'));
});
