import { expect, test } from 'vitest';
import { KEEPALIVE, open, ROUTE_REFRESH, TYPE } from '../support/bytes.js';
import { listening, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

const COLLISION = { code: 6, subcode: 7, data: '' };

/** eped is 192.0.2.3. Each side has dialled the other, and eped has sent both its OPENs. */
async function collide() {
  const listener = await RawPeer.listen();
  const daemon = await startDaemon(
    listening({ consumers: [{ address: '127.0.0.1', port: listener.port }] }),
  );
  const both = {
    "eped's": await listener.next(),
    "the consumer's": await RawPeer.connect(daemon.port),
  };
  for (const connection of Object.values(both)) await connection.received(TYPE.OPEN);
  return both;
}

test.each([
  ['192.0.2.200', "the consumer's", "eped's"],
  ['192.0.2.2', "eped's", "the consumer's"],
])('against %s, %s connection survives', async (id, winner, loser) => {
  const both = await collide();
  for (const connection of Object.values(both)) connection.send(open({ id }));
  expect(await both[loser].notified()).toEqual(COLLISION);
  both[winner].send(KEEPALIVE);
  await both[winner].endOfRib();
  expect([both[winner].table.size, both[loser].updates]).toEqual([1, []]);
});

test('a collision does not keep the dead connection, though it would have won', async () => {
  const { "the consumer's": live } = await collide();
  await live.establish({ id: '192.0.2.2' });
  await live.endOfRib();
  expect(live.table.size).toBe(1);
});

test('a second connection does not disturb an established session', async () => {
  const daemon = await startDaemon(listening());
  const first = await RawPeer.sync(daemon.port);
  const second = await RawPeer.connect(daemon.port);
  second.send(open(), KEEPALIVE);
  expect([await second.notified(), second.updates]).toEqual([COLLISION, []]);
  first.send(ROUTE_REFRESH);
  await first.received(TYPE.UPDATE, 3);
});
