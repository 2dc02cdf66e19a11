import { expect, test } from 'vitest';
import { encodeMessage, Framer } from '../../src/wire/message.js';
import { bytes, hex, MARKER, u16, u8 } from '../support/bytes.js';
import { refusal } from '../support/wire.js';

function framer(...parts) {
  const made = new Framer();
  made.push(bytes(...parts));
  return made;
}

test.each([
  ['OPEN', '001d 01', '04 fbf0 005a c0000203 00'],
  ['UPDATE', '0017 02', '0000 0000'],
  ['UPDATE', '1000 02', '00'.repeat(4077)],
  ['NOTIFICATION', '0015 03', '06 02'],
  ['KEEPALIVE', '0013 04', ''],
  ['ROUTE-REFRESH', '0017 05', '4004 00 47'],
])('%s has the header %s, both ways', (type, header, body) => {
  expect(framer(MARKER, header, body).next()).toEqual({ type, body: bytes(body) });
  expect(encodeMessage(type, (w) => w.bytes(bytes(body)))).toEqual(bytes(MARKER, header, body));
});

test.each([0, 7, 15])('a wrong octet %i of the marker is 1/1', (at) => {
  const marker = hex('ff'.repeat(at), 'fe', 'ff'.repeat(15 - at));
  expect(refusal(() => framer(marker, '0013 04').next())).toBe('1/1');
});

// RFC 4271 section 6.1. No body follows: the header alone must be enough to tell.
test.each([
  ['under any header', 18, 4, '1/2 0012'],
  ['of zero', 0, 2, '1/2 0000'],
  ['over 4096', 4097, 2, '1/2 1001'],
  ['short for an OPEN', 28, 1, '1/2 001c'],
  ['short for an UPDATE', 22, 2, '1/2 0016'],
  ['short for a NOTIFICATION', 20, 3, '1/2 0014'],
  ['long for a KEEPALIVE', 20, 4, '1/2 0014'],
  ['short for a ROUTE-REFRESH', 22, 5, '1/2 0016'],
  ['long for a ROUTE-REFRESH', 24, 5, '1/2 0018'],
  ['that is sound, with type 0', 19, 0, '1/3 00'],
  ['that is sound, with type 6', 30, 6, '1/3 06'],
])('a length %s is refused', (_, length, type, expected) => {
  expect(refusal(() => framer(MARKER, u16(length), u8(type)).next())).toBe(expected);
});

test('messages before a bad header are still delivered', () => {
  const stream = framer(MARKER, '0013 04', MARKER, '0013 09');
  expect(stream.next().type).toBe('KEEPALIVE');
  expect(refusal(() => stream.next())).toBe('1/3 09');
});

test('an unfinished message waits for its last octet', () => {
  const stream = framer(MARKER, '0015 03 06');
  expect([stream.next(), stream.buffered]).toEqual([undefined, 20]);
  stream.push(bytes('02'));
  expect([stream.next().body, stream.buffered]).toEqual([bytes('0602'), 0]);
});
