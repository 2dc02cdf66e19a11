import { expect, test } from 'vitest';
import {
  END_OF_RIB,
  INTERNAL_PATH,
  KEEPALIVE,
  MARKER,
  message,
  mpUnreach,
  open,
  ROUTE_REFRESH,
  tlv8,
  TYPE,
  update,
} from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { listening, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

const UP = open() + KEEPALIVE;

const CASES = [
  ['a bad marker', '1/1 ', 'ee'.repeat(19)],
  ['an HTTP request', '1/1 ', Buffer.from('GET / HTTP/1.1\r\nHost: eped\r\n\r\n').toString('hex')],
  ['a length over 4096', '1/2 1001', UP, MARKER, '1001 02'],
  ['an unknown type', '1/3 09', UP, message(9)],
  ['a truncated capability', '2/0 ', open({ capabilities: ['0104 4004'] })],
  ['version 3', '2/1 0004', open({ version: 3 })],
  ['another AS', '2/2 ', open({ asn: 64497 })],
  ['our own identifier', '2/3 ', open({ id: '192.0.2.3' })],
  ['an unknown parameter', '2/4 ', open({ parameters: tlv8(1, '00') })],
  ['hold time 2', '2/6 ', open({ holdTime: 2 })],
  ['attributes that pass the message', '3/1 ', UP, message(TYPE.UPDATE, '0000 0001')],
  ['an unknown well-known attribute', '3/2 40c800', UP, update('40c800')],
  ['NLRIs that do not add up', '3/9 900f000440044700', UP, update(mpUnreach('00'), INTERNAL_PATH)],
  ['a prefix of 33 bits', '3/10 ', UP, message(TYPE.UPDATE, '0000 0000 21')],
  ['a KEEPALIVE before the OPEN', '5/1 04', KEEPALIVE],
  ['an UPDATE before the KEEPALIVE', '5/2 02', open(), END_OF_RIB],
  ['a second OPEN', '5/3 01', UP, open()],
  ['a bad header and much after it', '1/1 ', UP, '00'.repeat(500_000)],
];

test('each class of bad message gets its NOTIFICATION, and ends only that session', async () => {
  const consumers = [
    { address: '127.0.0.1', passive: true },
    ...passiveConsumers(CASES.map(() => ({}))),
  ];
  const daemon = await startDaemon(listening({ consumers }));
  const bystander = await RawPeer.sync(daemon.port);

  for (const [n, [name, expected, ...sent]] of CASES.entries()) {
    const culprit = await RawPeer.connect(daemon.port, { from: loopback(n) });
    culprit.send(...sent);
    const { code, subcode, data } = await culprit.notified();
    expect(`${code}/${subcode} ${data}`, name).toBe(expected);
    const forgiven = await RawPeer.sync(daemon.port, { from: loopback(n) });
    expect(forgiven.table, name).toEqual(bystander.table);
  }

  bystander.send(ROUTE_REFRESH);
  expect((await bystander.received(TYPE.UPDATE, 3)).hex).toBe(bystander.messages[2].hex);
});

test('a connection that ends in the middle of a message leaves nothing behind', async () => {
  const daemon = await startDaemon(listening());
  const first = await RawPeer.sync(daemon.port);
  first.send(MARKER, '0100 02 0000');
  first.socket.end();
  await daemon.logged(/Established -> Active: the peer closed the connection/);
  expect((await RawPeer.sync(daemon.port)).table).toEqual(first.table);
});
