import { describe, expect, test } from 'vitest';
import {
  communicationOf,
  decodeNotification,
  describeNotification,
  Errors,
  notification,
  withCommunication,
  writeNotification,
} from '../../src/wire/notification.js';
import { encode } from '../../src/wire/writer.js';
import { bytes } from '../support/bytes.js';

test.each([
  ['0400', notification(Errors.holdTimerExpired), '4/0 (Hold Timer Expired)'],
  ['0800', notification(Errors.sendHoldTimerExpired), '8/0 (Send Hold Timer Expired)'],
  [
    '0102 0012',
    notification(Errors.badMessageLength, bytes('0012')),
    '1/2 (Message Header Error, Bad Message Length), data 0012',
  ],
  ['0603', notification(Errors.peerDeconfigured), '6/3 (Cease, Peer De-configured)'],
  [
    '0606',
    notification(Errors.otherConfigurationChange),
    '6/6 (Cease, Other Configuration Change)',
  ],
  [
    '0602 00',
    withCommunication(Errors.administrativeShutdown, ''),
    '6/2 (Cease, Administrative Shutdown)',
  ],
  [
    '0604 05 636166c3a9',
    withCommunication(Errors.administrativeReset, 'café'),
    '6/4 (Cease, Administrative Reset): "café"',
  ],
  ['6309', notification({ code: 99, subcode: 9 }), '99/9 (unknown error)'],
])('%s, both ways and in words', (wire, value, words) => {
  expect(decodeNotification(bytes(wire))).toEqual(value);
  expect(encode((w) => writeNotification(w, value))).toEqual(bytes(wire));
  expect(describeNotification(value)).toBe(words);
});

test('data is cut to keep the message within 4096 octets', () => {
  const { data } = notification(Errors.optionalAttributeError, Buffer.alloc(4077));
  expect(19 + 2 + data.length).toBe(4096);
});

describe('the Shutdown Communication of RFC 9003', () => {
  test.each([
    ['a'.repeat(128), 'a'.repeat(128)],
    ['a'.repeat(300), 'a'.repeat(128)],
    ['€'.repeat(100), '€'.repeat(42)],
  ])('is sent as at most 128 octets of whole characters (%#)', (text, sent) => {
    const { data } = withCommunication(Errors.administrativeShutdown, text);
    expect([data[0], data.subarray(1).toString()]).toEqual([Buffer.byteLength(sent), sent]);
  });

  test('is read up to 255 octets', () => {
    const received = decodeNotification(bytes('0602 ff', '61'.repeat(255)));
    expect(communicationOf(received)).toBe('a'.repeat(255));
  });

  test.each([
    ['is not UTF-8', '0602', '02c328'],
    ['is not in the shortest form', '0602', '02c0af'],
    ['is shorter than it says', '0602', '056869'],
    ['is longer than it says', '0602', '016869'],
    ['comes with another subcode', '0603', '026869'],
  ])('is shown only as hex when it %s', (_, codes, data) => {
    const received = decodeNotification(bytes(codes, data));
    expect(communicationOf(received)).toBeUndefined();
    expect(describeNotification(received)).toMatch(new RegExp(`\\), data ${data}$`));
  });
});

test.each([
  ['text', Buffer.from('unsupported protocol 7\n'), ': "unsupported protocol 7\\n"'],
  ['text after its length', Buffer.from('\x08too many'), ': "too many"'],
  ['an AS number that happens to be printable', Buffer.from('ABCD'), ', data 41424344'],
  ['an attribute', Buffer.from('400101092020', 'hex'), ', data 400101092020'],
])('data that is %s', (_, data, shown) => {
  expect(describeNotification({ code: 3, subcode: 10, data })).toBe(
    `3/10 (UPDATE Message Error, Invalid Network Field)${shown}`,
  );
});
