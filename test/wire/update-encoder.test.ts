import { expect, test } from 'vitest';
import { decodeAsPath, writeAsPath } from '../../src/wire/path-attribute.js';
import {
  announcer,
  makeEnvelope,
  writeAnnouncement,
  writeEndOfRib,
  writeWithdrawal,
} from '../../src/wire/update-encoder.js';
import { encode } from '../../src/wire/writer.js';
import { bytes, INTERNAL_PATH, MARKER, mpReach, update } from '../support/bytes.js';

const ENVELOPE = makeEnvelope({ relation: 'internal', fourOctetAs: true }, 64496, '127.0.0.1');
const NLRI = '0063 0001 aa';

test.each([
  [255, '801d ff'],
  [256, '901d 0100'],
])('a BGP-LS Attribute of %i octets has the header %s', (length, header) => {
  const value = 'ab'.repeat(length);
  expect(encode((w) => writeAnnouncement(w, ENVELOPE, bytes(NLRI), bytes(value)))).toEqual(
    bytes(update(mpReach(NLRI), INTERNAL_PATH, header, value)),
  );
});

test('a withdrawal has MP_UNREACH_NLRI and nothing else', () => {
  expect(encode((w) => writeWithdrawal(w, [bytes(NLRI), bytes('0063 0000')]))).toEqual(
    bytes(MARKER, '0027 02 0000 0010 900f 000c 4004 47', NLRI, '0063 0000'),
  );
});

test('End-of-RIB has its shortest form', () => {
  expect(encode(writeEndOfRib)).toEqual(bytes(MARKER, '001d 02 0000 0006 800f 03 4004 47'));
});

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

test("a table's announcer writes what writeAnnouncement does, as lengths repeat and change", () => {
  const envelope = makeEnvelope(
    { relation: 'external', fourOctetAs: false },
    4200000000,
    '2001:db8::1',
  );
  const announce = announcer(envelope);
  for (const [n, size] of [11, 255, 256, 11, 0, 256, 255].entries()) {
    const [nlri, linkState] = [
      Buffer.alloc(size === 11 ? 90 : 91, n),
      Buffer.alloc(size, 0xf0 + n),
    ];
    expect(encode((w) => announce(w, nlri, linkState))).toEqual(
      encode((w) => writeAnnouncement(w, envelope, nlri, linkState)),
    );
  }
});
