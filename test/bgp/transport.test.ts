import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { Transport } from '../../src/bgp/transport.js';
import { bytes, message, TYPE } from '../support/bytes.js';
import { RawPeer } from '../support/raw-peer.js';
import { until } from '../support/sandbox.js';

const FULL = bytes(message(TYPE.ROUTE_REFRESH, '00'.repeat(4077)));

/** A transport that has written until its socket, whose peer does not read, took no more. */
async function blocked() {
  const listener = await RawPeer.listen();
  const socket = connect(listener.port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  const events = [];
  const transport = new Transport('out-1', socket, ({ type }) => events.push(type));
  await once(socket, 'connect');
  let written = 0;
  for (; !transport.blocked; written++) transport.write(FULL);
  return { listener, transport, events, written };
}

test('a full socket is blocked once, and drained when the peer reads again', async () => {
  const { listener, transport, events, written } = await blocked();
  transport.write(FULL);
  expect(events).toEqual(['connected', 'blocked']);
  const peer = await listener.next();
  await until('every message', () => peer.messages.length === written + 1 && !transport.blocked);
  expect(events).toEqual(['connected', 'blocked', 'drained']);
});

test('a farewell that cannot leave does not keep the socket open', async () => {
  const { transport } = await blocked();
  transport.close(FULL);
  await expect(transport.closed).resolves.toBeUndefined();
});
