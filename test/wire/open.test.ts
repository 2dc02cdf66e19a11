import { describe, expect, test } from 'vitest';
import { asnOf, decodeOpen, writeCapability, writeOpen } from '../../src/wire/open.js';
import { encode } from '../../src/wire/writer.js';
import { bytes, CAPABILITY, hex, sizeOf, tlv8, u16, u8 } from '../support/bytes.js';
import { captureRows, describeWith } from '../support/needs.js';
import { bodyOf, refusal } from '../support/wire.js';

const FIXED = '04 fbf0 005a c0000203';
const BGP_LS = { kind: 'multiprotocol', family: { afi: 16388, safi: 71 } };
const unknown = (code, value = '') => ({ kind: 'unknown', code, value: bytes(value) });
const classic = (...parameters) => bytes(FIXED, u8(sizeOf(...parameters)), ...parameters);

test.each([
  [
    'a 2-octet AS',
    '04 fbf0 005a c0000203 08 0206 0104 4004 00 47',
    { myAs: 64496, holdTime: 90, bgpId: '192.0.2.3', capabilities: [BGP_LS] },
    64496,
  ],
  [
    'AS_TRANS and the true AS in capability 65',
    '04 5ba0 0000 ffffffff 0e 020c 0200 4104 fa56ea00 4002 0078',
    {
      myAs: 23456,
      holdTime: 0,
      bgpId: '255.255.255.255',
      capabilities: [
        { kind: 'route-refresh' },
        { kind: 'four-octet-as', asn: 4200000000 },
        { kind: 'graceful-restart', restarted: false, time: 120, families: [] },
      ],
    },
    4200000000,
  ],
])('an OPEN with %s, both ways', (_, wire, value, asn) => {
  expect(decodeOpen(bytes(wire))).toEqual(value);
  expect(encode((w) => writeOpen(w, value))).toEqual(bytes(wire));
  expect(asnOf(value)).toBe(asn);
});

test.each([
  ['no parameters', [], []],
  ['an empty capability list', [tlv8(2)], []],
  [
    'one parameter for each capability',
    [tlv8(2, tlv8(200)), tlv8(2, CAPABILITY.bgpLs)],
    [unknown(200), BGP_LS],
  ],
  ['a repeated capability', [tlv8(2, CAPABILITY.bgpLs, CAPABILITY.bgpLs)], [BGP_LS, BGP_LS]],
  ['the reserved octet of a family set', [tlv8(2, tlv8(1, '4004 ff 47'))], [BGP_LS]],
])('an OPEN with %s is read', (_, parameters, capabilities) => {
  expect(decodeOpen(classic(...parameters)).capabilities).toEqual(capabilities);
});

test.each([
  ['version 3', bytes('03 fbf0 005a c0000203 00'), '2/1 0004'],
  ['version 5', bytes('05 fbf0 005a c0000203 00'), '2/1 0004'],
  ['an unknown parameter', classic(tlv8(1, '00')), '2/4'],
  ['parameters that pass the message', bytes(FIXED, '05 0202 0200'), '2/0'],
  ['octets after the parameters', bytes(FIXED, '04 0202 0200 00'), '2/0'],
  ['a parameter that passes the list', classic('0203 0200'), '2/0'],
  ['a truncated capability', classic(tlv8(2, 'c804 0000'), tlv8(2)), '2/0'],
  ['a capability with no length', classic(tlv8(2, 'c8')), '2/0'],
  ['a short family', classic(tlv8(2, tlv8(1, '4004 47'))), '2/0'],
  ['a short 4-octet AS', classic(tlv8(2, tlv8(65, 'fbf0'))), '2/0'],
  ['a long 4-octet AS', classic(tlv8(2, tlv8(65, '0000fbf0 00'))), '2/0'],
])('an OPEN with %s is refused', (_, body, expected) => {
  expect(refusal(() => decodeOpen(body))).toBe(expected);
});

describe('RFC 9072', () => {
  const wide = (...capabilities) => hex('02', u16(sizeOf(...capabilities)), ...capabilities);
  const extended = (first, list) => bytes(FIXED, first, 'ff', u16(sizeOf(list)), list);
  const filler = 'aa'.repeat(245);
  const big = tlv8(200, filler);

  test.each([
    [
      'more than 255 octets',
      extended('ff', wide(big, big, CAPABILITY.bgpLs)),
      [unknown(200, filler), unknown(200, filler), BGP_LS],
    ],
    ['a short list', extended('ff', wide(CAPABILITY.bgpLs)), [BGP_LS]],
    ['an empty list', extended('ff', ''), []],
    ['a first length other than 255', extended('01', wide(CAPABILITY.bgpLs)), [BGP_LS]],
  ])('the extended form is read with %s', (_, body, capabilities) => {
    expect(decodeOpen(body).capabilities).toEqual(capabilities);
  });

  test('exactly 255 octets of classic parameters are not the extended form', () => {
    const body = bytes(FIXED, 'ff', tlv8(2, big, CAPABILITY.bgpLs));
    expect(decodeOpen(body).capabilities).toEqual([unknown(200, filler), BGP_LS]);
  });

  test.each([
    ['type 255 after the first parameter', classic(tlv8(2), tlv8(255)), '2/4'],
    ['an extended length that passes the message', bytes(FIXED, 'ff ff 0004 020000'), '2/0'],
    ['the extended form after a length of 0', extended('00', wide()), '2/0'],
  ])('%s is refused', (_, body, expected) => {
    expect(refusal(() => decodeOpen(body))).toBe(expected);
  });
});

describeWith(['captures'], "routers' OPENs", () => {
  test('each gives the recorded AS, hold time, identifier and capabilities', () => {
    const rows = captureRows('opens.jsonl');
    expect(rows.length).toBeGreaterThan(0);
    for (const row of rows) {
      const open = decodeOpen(bodyOf(row.hex));
      const codes = open.capabilities.map((each) => encode((w) => writeCapability(w, each))[0]);
      expect([asnOf(open), open.holdTime, open.bgpId, codes], row.name).toEqual([
        row.asn,
        row.hold_time,
        row.bgp_id,
        row.capability_codes,
      ]);
    }
  });
});
