import { expect, test } from 'vitest';
import { decodeAsPath, writeAsPath } from '../../src/wire/path-attribute.js';
import { encodeAttribute, encodePathAttributes } from '../../src/wire/attribute-encoder.js';
import { withdrawalOf, withLabel } from '../../src/wire/labeled-unicast.js';
import { UpdateEncoder } from '../../src/wire/update-encoder.js';
import { encode } from '../../src/wire/writer.js';
import { attribute, bytes, hex, INTERNAL_PATH, MARKER, mpReach, update } from '../support/bytes.js';

const LINK_STATE = new UpdateEncoder({ afi: 16388, safi: 71 }, '127.0.0.1', { packs: false });
const LABELED = new UpdateEncoder({ afi: 1, safi: 4 }, '192.0.2.3', { packs: true });
const NLRI = '0063 0001 aa';
const octets = (...parts) => bytes(...parts).toString('latin1');
const hexOf = (text) => Buffer.from(text, 'latin1').toString('hex');

test.each([
  [255, '801d ff'],
  [256, '901d 0100'],
])('a BGP-LS Attribute of %i octets has the header %s', (length, header) => {
  const value = 'ab'.repeat(length);
  const attributes = octets(INTERNAL_PATH) + encodeAttribute(0x80, 29, octets(value));
  expect(encode((w) => LINK_STATE.announce(w, [{ nlri: octets(NLRI), attributes }]))).toEqual(
    bytes(update(mpReach(NLRI), INTERNAL_PATH, header, value)),
  );
});

test('a withdrawal has MP_UNREACH_NLRI and nothing else', () => {
  expect(encode((w) => LINK_STATE.withdraw(w, [octets(NLRI), octets('0063 0000')]))).toEqual(
    bytes(MARKER, '0027 02 0000 0010 900f 000c 4004 47', NLRI, '0063 0000'),
  );
});

test('End-of-RIB has its shortest form', () => {
  expect(encode((w) => LINK_STATE.endOfRib(w))).toEqual(
    bytes(MARKER, '001d 02 0000 0006 800f 03 4004 47'),
  );
  expect(encode((w) => LABELED.endOfRib(w))).toEqual(
    bytes(MARKER, '001d 02 0000 0006 800f 03 0001 04'),
  );
});

// RFC 8277 figures 2 and 4.
test.each([
  ['198.51.100.0', 24, 1012, '30 003f41 c63364', '30 800000 c63364'],
  ['0.0.0.0', 0, 16, '18 000101', '18 800000'],
  ['203.0.113.128', 25, 0xfffff, '31 fffff1 cb007180', '31 800000 cb007180'],
  ['2001:db8::', 33, 100000, '39 186a01 20010db800', '39 800000 20010db800'],
])('%s/%i with label %i', (address, length, label, announced, withdrawn) => {
  const key = withdrawalOf({ address, length });
  expect([hexOf(withLabel(key, label)), hexOf(key)]).toEqual([hex(announced), hex(withdrawn)]);
});

test('labeled routes with the same attributes share UPDATEs, which are filled to the limit', () => {
  const [nlri, other] = ['30 003f41 c63364', '400101 02'];
  const route = (attributes) => ({ nlri: octets(nlri), attributes: octets(attributes) });
  const reach = (count) => attribute(0x90, 14, '0001 04 04 c0000203 00', nlri.repeat(count));
  // 50 octets are not NLRI, which leaves room for exactly 578 of 7 octets.
  const routes = [...Array(578).fill(route(INTERNAL_PATH)), route(other), route(INTERNAL_PATH)];
  expect(encode((w) => expect(LABELED.announce(w, routes)).toBe(3))).toEqual(
    bytes(
      update(reach(578), INTERNAL_PATH),
      update(reach(1), INTERNAL_PATH),
      update(reach(1), other),
    ),
  );
});

const PATH = {
  origin: 2,
  asPath: [
    { type: 'confed-sequence', asns: [65001] },
    { type: 'sequence', asns: [64500, 4200000000] },
  ],
  localPreference: 200,
  communities: [[64496, 1, 2], 0xffffff01],
};
const [STANDARD, LARGE] = ['c00804 ffffff01', 'c0200c 0000fbf0 00000001 00000002'];

test.each([
  ['internal', true, ['400210 0301 0000fde9 0202 0000fbf4 fa56ea00', '400504 000000c8', STANDARD]],
  [
    'confederation',
    true,
    ['400214 0302 0000fbf0 0000fde9 0202 0000fbf4 fa56ea00', '400504 000000c8', STANDARD],
  ],
  ['external', true, ['40020e 0203 0000fbf0 0000fbf4 fa56ea00', STANDARD]],
  [
    'internal',
    false,
    [
      '40020a 0301 fde9 0202 fbf4 5ba0',
      '400504 000000c8',
      STANDARD,
      'c0110a 0202 0000fbf4 fa56ea00',
    ],
  ],
])(
  'the attributes for a peer that is %s, with 4-octet AS numbers: %s',
  (relation, fourOctetAs, middle) => {
    expect(hexOf(encodePathAttributes(PATH, { relation, fourOctetAs, localAs: 64496 }))).toBe(
      hex('400101 02', ...middle, LARGE),
    );
  },
);

test.each([
  ['', true, []],
  ['0202 0000fbf0 fa56ea00', true, [{ type: 'sequence', asns: [64496, 4200000000] }]],
  [
    '0301 fde9 0401 fdea',
    false,
    [
      { type: 'confed-sequence', asns: [65001] },
      { type: 'confed-set', asns: [65002] },
    ],
  ],
  ['0102 0001 0002', false, [{ type: 'set', asns: [1, 2] }]],
])('the AS_PATH "%s", both ways', (wire, fourOctetAs, path) => {
  expect(decodeAsPath(bytes(wire), fourOctetAs)).toEqual(path);
  expect(encode((w) => writeAsPath(w, path, fourOctetAs))).toEqual(bytes(wire));
});
