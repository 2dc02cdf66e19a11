import { expect, onTestFinished, test } from 'vitest';
import { ROUTE_REFRESH, TYPE } from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { listening, peer, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

const COUNT = 200;
/** About 300 kB of UPDATEs. */
const config = (speaker) => {
  const link = { name: 'x'.repeat(255), srlgs: Array.from({ length: 256 }, (_, n) => n) };
  const peers = Array.from({ length: COUNT }, (_, n) => peer(n + 1, { link }));
  return listening({ speaker, peers, consumers: passiveConsumers([{}, {}]) });
};

/** Stops reading, and asks for the table until it fills the kernel's buffers, whatever their size. */
async function stall(daemon) {
  const consumer = await RawPeer.sync(daemon.port, { from: loopback(0), holdTime: 0 });
  consumer.socket.pause();
  const asking = setInterval(() => consumer.send(ROUTE_REFRESH), 5);
  onTestFinished(() => clearInterval(asking));
  return consumer;
}

test('a peer that stops reading wedges nothing: send-hold-time ends it, and spares the rest', async () => {
  const daemon = await startDaemon(config({ 'hold-time': 0, 'send-hold-time': '2s' }));
  const reading = await RawPeer.sync(daemon.port, { from: loopback(1) });
  const stalled = await stall(daemon);

  expect(await daemon.logged(/Send Hold Timer Expired/)).toMatchObject({
    consumer: loopback(0),
    from: 'Established',
    to: 'Active',
  });
  await stalled.ended();
  reading.send(ROUTE_REFRESH);
  await reading.received(TYPE.UPDATE, 2 * COUNT + 1);
  expect((await RawPeer.sync(daemon.port, { from: loopback(0) })).table.size).toBe(COUNT);
});

test('it delays neither another consumer nor the stop', async () => {
  const daemon = await startDaemon(config());
  const stalled = await stall(daemon);
  // Both ask for far more than a socket holds, and the send hold timer has minutes to run.
  const reading = await RawPeer.sync(daemon.port, { from: loopback(1) });
  for (let tables = 2; tables <= 40; tables++) {
    for (const consumer of [stalled, reading]) consumer.send(ROUTE_REFRESH);
    await reading.until('the table', () => reading.updates.length > tables * COUNT);
  }
  expect(await daemon.stop()).toMatchObject({ code: 0 });
  expect(await reading.notified()).toMatchObject({ code: 6, subcode: 2 });
});
