import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  addressFromBytes,
  addressToBytes,
  fromSocket,
  isLinkLocal,
  parseAddress,
  prefixMatcher,
} from '../../src/wire/address.js';
import { bytes } from '../support/bytes.js';

test.each([
  ['192.0.2.1', 'c0000201'],
  ['::', '00000000 00000000 00000000 00000000'],
  ['::1', '00000000 00000000 00000000 00000001'],
  ['2001:db8::', '20010db8 00000000 00000000 00000000'],
  ['2001:db8:0:1:1:1:1:1', '20010db8 00000001 00010001 00010001'],
  ['2001:db8::1:0:0:1', '20010db8 00000000 00010000 00000001'],
  ['2001:0:0:1::1', '20010000 00000001 00000000 00000001'],
])('%s, both ways', (text, wire) => {
  expect(addressToBytes(text)).toEqual(bytes(wire));
  expect(addressFromBytes(bytes(wire))).toBe(text);
});

test.each([
  ['2001:0DB8:0:0::0A', '2001:db8::a'],
  ['010.0.0.1', undefined],
  ['192.0.2.0/24', undefined],
  ['fe80::1%eth0', undefined],
])('the text %s is the address %s', (text, address) => {
  expect(parseAddress(text)).toBe(address);
});

test.each([
  ['::ffff:127.0.0.1', '127.0.0.1'],
  ['fe80::1%eth0', 'fe80::1'],
  [undefined, undefined],
])("a socket's %s is %s", (text, address) => {
  expect(fromSocket(text)).toBe(address);
});

test('link-local is 169.254.0.0/16 and fe80::/10', () => {
  const all = ['169.254.0.1', '169.25.4.1', 'fe80::1', 'febf::1', 'fec0::1', 'fe8::1'];
  expect(all.filter(isLinkLocal)).toEqual(['169.254.0.1', 'fe80::1', 'febf::1']);
});

test.each([
  ['203.0.113.128', 25, ['203.0.113.128', '203.0.113.255']],
  ['0.0.0.0', 0, ['203.0.113.127', '203.0.113.128', '203.0.113.255']],
  ['2001:db8::', 33, ['2001:db8:7fff::1']],
])('%s/%i holds only its own addresses', (address, length, inside) => {
  const all = [
    '203.0.113.127',
    '203.0.113.128',
    '203.0.113.255',
    '2001:db8:7fff::1',
    '2001:db8:8000::',
  ];
  expect(all.filter(prefixMatcher([{ address, length }]))).toEqual(inside);
});

test('the quick conversions agree with the ip-address library, wherever the zeros are', () => {
  const groups = fc.array(fc.constantFrom('0000', '0000', '0001', 'ffff', '0a00'), {
    minLength: 8,
    maxLength: 8,
  });
  fc.assert(
    fc.property(groups, (groups) => {
      const [text, octets] = [parseAddress(groups.join(':')), Buffer.from(groups.join(''), 'hex')];
      expect([addressFromBytes(octets), addressToBytes(text)]).toEqual([text, octets]);
    }),
    { numRuns: 2000 },
  );
});
