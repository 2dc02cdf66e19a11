import { describe, expect, test } from 'vitest';
import {
  CAPABILITY,
  hex,
  KEEPALIVE,
  MARKER,
  message,
  notification,
  open,
  ROUTE_REFRESH,
  tlv8,
  TYPE,
} from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { listening, peer, ROUTER, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';
import { freePort } from '../support/sandbox.js';

const peers = [peer(1, { label: 1012 }), peer(2, { label: 1022 })];
const LABELS = [1012, 1022];
const dialling = (consumer) => ({
  router: ROUTER,
  speaker: { 'connect-retry': '100ms' },
  peers,
  consumers: [consumer],
});

async function tableOn(connection) {
  await connection.establish();
  await connection.endOfRib();
  return connection.labels;
}

describe('opening', () => {
  test('a passive open: OPEN, KEEPALIVE, the table, End-of-RIB', async () => {
    const daemon = await startDaemon(listening({ peers }));
    const consumer = await RawPeer.sync(daemon.port);
    expect(consumer.messages[0].hex).toBe(
      hex(
        MARKER,
        '002d 01',
        '04 fbf0 005a c0000203 10 020e',
        '0104 4004 00 47',
        '0200',
        '4104 0000fbf0',
      ),
    );
    expect(consumer.messages.map(({ type }) => type)).toEqual([1, 4, 2, 2, 2]);
    expect(consumer.labels).toEqual(LABELS);
  });

  test.each([
    ['127.0.0.1', '127.0.0.7'],
    ['::1', '::1'],
  ])('an active open to %s, from its local-address', async (host, from) => {
    const listener = await RawPeer.listen({ host });
    await startDaemon(dialling({ address: host, port: listener.port, 'local-address': from }));
    const consumer = await listener.next();
    expect([await tableOn(consumer), consumer.socket.remoteAddress]).toEqual([LABELS, from]);
  });

  test('many consumers at once, over IPv4 and IPv6', async () => {
    const consumers = [...passiveConsumers(Array(40).fill({})), { address: '::1', passive: true }];
    const speaker = { listen: ['127.0.0.1:0', '[::1]:0'] };
    const { ports } = await startDaemon(listening({ speaker, peers, consumers }));
    const all = await Promise.all(
      consumers.map(({ address }) =>
        address === '::1'
          ? RawPeer.sync(ports[1], { host: address })
          : RawPeer.sync(ports[0], { from: address }),
      ),
    );
    expect(all.map(({ labels, closed }) => [labels, closed])).toEqual(
      Array(41).fill([LABELS, false]),
    );
  });

  test('a stranger is closed before any OPEN', async () => {
    const daemon = await startDaemon(listening());
    const stranger = await RawPeer.connect(daemon.port, { from: '127.0.0.9' });
    stranger.send(open(), KEEPALIVE);
    await stranger.ended();
    expect(stranger.socket.bytesRead).toBe(0);
    await daemon.logged(/refused 127\.0\.0\.9, which is not a consumer/);
  });

  test('a peer without BGP-LS gets 2/7, and the log says what to enable', async () => {
    const daemon = await startDaemon(listening());
    const consumer = await RawPeer.connect(daemon.port);
    consumer.send(open({ capabilities: [tlv8(1, '0001 00 01')] }));
    expect(await consumer.notified()).toEqual({ code: 2, subcode: 7, data: '010440040047' });
    expect(await daemon.logged(/2\/7/)).toMatchObject({
      level: 'warn',
      msg: expect.stringContaining('enable the link-state address family (AFI 16388, SAFI 71)'),
    });
  });

  test('unknown or zero-length capabilities, and exactly 255 octets of them, end no session', async () => {
    const { bgpLs } = CAPABILITY;
    const opens = [
      open({ capabilities: [tlv8(200, 'abcd'), tlv8(201), tlv8(64), bgpLs] }),
      open({ parameters: tlv8(2) + tlv8(2, bgpLs) }),
      open({ capabilities: [bgpLs, tlv8(200, '00'.repeat(245))] }),
      message(TYPE.OPEN, '04 fbf0 005a c00002c8 ff ff 0009 02 0006', bgpLs),
    ];
    const daemon = await startDaemon(
      listening({ peers, consumers: passiveConsumers(opens.map(() => ({}))) }),
    );
    for (const [n, theirs] of opens.entries()) {
      const consumer = await RawPeer.connect(daemon.port, { from: loopback(n) });
      consumer.send(theirs, KEEPALIVE);
      await consumer.endOfRib();
      expect(consumer.labels).toEqual(LABELS);
    }
  });
});

test('it keeps dialling: after a refusal, a reset, and the 3/10 that ExaBGP sends', async () => {
  const port = await freePort();
  const daemon = await startDaemon(dialling({ address: '127.0.0.1', port }));
  await daemon.logged(/connection refused/);
  const listener = await RawPeer.listen({ port });

  const first = await listener.next();
  expect(await tableOn(first)).toEqual(LABELS);
  first.socket.resetAndDestroy();

  const second = await listener.next();
  expect(await tableOn(second)).toEqual(LABELS);
  second.send(notification(3, 10));
  await daemon.logged(
    /received NOTIFICATION 3\/10 \(UPDATE Message Error, Invalid Network Field\)/,
  );

  expect(await tableOn(await listener.next())).toEqual(LABELS);
});

test('the smaller hold time is kept, in OpenConfirm too; hold time 0 sends no KEEPALIVEs', async () => {
  const daemon = await startDaemon(listening({ consumers: passiveConsumers([{}, {}, {}]) }));
  const timeless = await RawPeer.sync(daemon.port, { from: loopback(0), holdTime: 0 });
  const silent = await RawPeer.sync(daemon.port, { from: loopback(1), holdTime: 3 });
  const unconfirmed = await RawPeer.connect(daemon.port, { from: loopback(2) });
  silent.echoKeepalives = unconfirmed.echoKeepalives = false;
  unconfirmed.send(open({ holdTime: 3 }));

  for (const consumer of [silent, unconfirmed]) {
    expect(await consumer.notified()).toEqual({ code: 4, subcode: 0, data: '' });
    expect(consumer.ofType(TYPE.KEEPALIVE).length).toBeGreaterThan(1);
  }
  expect(unconfirmed.updates).toEqual([]);
  expect([timeless.closed, timeless.ofType(TYPE.KEEPALIVE).length]).toEqual([false, 1]);
});

test('a route refresh brings the table again', async () => {
  const daemon = await startDaemon(listening({ peers }));
  const consumer = await RawPeer.sync(daemon.port);
  const table = consumer.updates.slice(0, 2);
  consumer.send(ROUTE_REFRESH);
  await consumer.received(TYPE.UPDATE, 5);
  expect(consumer.updates.slice(3)).toEqual(table);
});

test.each(['SIGTERM', 'SIGINT'])(
  '%s sends every connection a Cease, and exits 0',
  async (signal) => {
    const daemon = await startDaemon(listening({ consumers: passiveConsumers([{}, {}]) }));
    const established = await RawPeer.sync(daemon.port, { from: loopback(0) });
    const opening = await RawPeer.connect(daemon.port, { from: loopback(1) });
    await opening.received(TYPE.OPEN);

    expect(await daemon.stop(signal)).toMatchObject({ code: 0, stderr: '' });
    const data = Buffer.from('\x10eped is stopping').toString('hex');
    for (const consumer of [established, opening]) {
      expect(await consumer.notified()).toEqual({ code: 6, subcode: 2, data });
    }
  },
);
