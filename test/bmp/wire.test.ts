/** Single BMP messages, and the framing of a stream of them. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BmpStream, noMessages } from '../../src/bmp/stream.js';
import { decodeInitiation, decodePeerDown, decodePeerUp } from '../../src/wire/bmp.js';
import { attempt, Malformed } from '../../src/wire/reader.js';
import { BMP, bmpMessage, initiation, peerDown, peerUp } from '../support/bmp.js';
import {
  bytes,
  KEEPALIVE,
  message,
  notification,
  open,
  tlv,
  tlv8,
  TYPE,
  u32,
} from '../support/bytes.js';
import { peer } from '../support/eped.js';

const bodyOf = (hex) => bytes(hex).subarray(6);
const a = peer(1);

describe('Peer Up', () => {
  const plain = {
    global: true,
    distinguisher: undefined,
    ports: 0x00b3c000,
    address: '198.18.0.1',
    asn: 64501,
    routerId: '10.0.0.1',
    localAddress: '198.19.255.254',
    sent: { asn: 64496, routerId: '192.0.2.3' },
  };
  const v6 = { address: '2001:db8::1', 'local-address': '2001:db8::2' };

  test.each([
    ['IPv4', peerUp(a), {}],
    ['IPv6', peerUp({ ...a, ...v6 }), { address: v6.address, localAddress: v6['local-address'] }],
    ['the L, A, O and reserved flags', peerUp(a, { flags: 0x7f }), {}],
    ['information TLVs (RFC 9736)', peerUp(a, { information: tlv(4, '6869') + tlv(999) }), {}],
    ['an RD instance', peerUp(a, { type: 1 }), { global: false }],
    ['a local instance', peerUp(a, { type: 2 }), { global: false }],
    [
      'the Loc-RIB with its F flag (RFC 9069)',
      peerUp(a, { type: 3, flags: 0x80 }),
      { global: false },
    ],
    ['a peer type of the future', peerUp(a, { type: 200 }), { global: false }],
    ["BIRD's type for an internal peer", peerUp({ ...a, asn: 64496 }, { type: 2 }), { asn: 64496 }],
    ...[
      ['0000 fbf0 00000001', '64496:1'],
      ['0001 c0000203 0007', '192.0.2.3:7'],
      ['0002 fa56ea00 0007', '4200000000:7'],
      ['0009 000000000001', '0x0009000000000001'],
    ].map(([hex, distinguisher]) => [
      `the distinguisher ${distinguisher} alone`,
      peerUp(a, { distinguisher: hex }),
      { global: false, distinguisher },
    ]),
    [
      'IPv4-mapped addresses',
      peerUp({ ...a, address: '::ffff:c612:1', 'local-address': '::ffff:c613:fffe' }),
      {},
    ],
    [
      'a local address of the other family',
      peerUp({ ...a, address: '::ffff:c612:1', 'local-address': v6['local-address'] }),
      { localAddress: undefined },
    ],
    ['no local address', peerUp({ ...a, 'local-address': '0.0.0.0' }), { localAddress: undefined }],
    [
      'a header that leaves the AS and ID to the OPEN',
      peerUp(
        { ...a, asn: 23456, 'router-id': '0.0.0.0' },
        { received: open({ asn: 70000, id: '10.9.9.9' }) },
      ),
      { asn: 70000, routerId: '10.9.9.9' },
    ],
    [
      'options that eped would refuse in an OPEN',
      peerUp(a, { sent: open({ id: '192.0.2.3', parameters: '01 01 00' }) }),
      {},
    ],
  ])('with %s', (_, hex, differences) => {
    expect(decodePeerUp(bodyOf(hex))).toMatchObject({ ...plain, ...differences });
  });

  test('keeps a copy of the capabilities that UPDATEs depend on, and nothing of the message', () => {
    const capabilities = [tlv8(2), tlv8(69, '0001 01 03'), tlv8(69), tlv8(73, '0161 00')];
    const body = bodyOf(peerUp(a, { received: open({ capabilities }) }));
    const { receivedCapabilities } = decodePeerUp(body);
    body.fill(0);
    expect(receivedCapabilities).toEqual([
      { kind: 'unknown', code: 69, value: bytes('0001 01 03') },
      { kind: 'unknown', code: 69, value: bytes('') },
    ]);
  });

  test.each([
    ['another message for an OPEN', { sent: KEEPALIVE }],
    ['an OPEN that ends before its identifier', { sent: message(TYPE.OPEN, '04 fbf0 005a') }],
    ['an OPEN shorter than its header', { sent: `${'ff'.repeat(16)} 0005 01` }],
    ['one OPEN only', { received: '' }],
  ])('is malformed with %s', (_, options) => {
    expect(() => decodePeerUp(bodyOf(peerUp(a, options)))).toThrow(Malformed);
  });
});

test.each([
  [`01 ${notification(4, 0)}`, /^the router closed it with 4\/0 \(Hold Timer Expired/],
  ['01 ffff', /^the router closed it$/],
  ['02 0002', /^the router closed it$/],
  [`03 ${notification(6, 2, '02 6869')}`, /^the peer closed it with 6\/2 .*Shutdown\): "hi"$/],
  ['04', /the connection broke/],
  ['05', /no longer reports it/],
  ['63', /^reason 99$/],
  ['', /^reason 0$/],
])('Peer Down with reason "%s" says why', (reason, words) => {
  const down = decodePeerDown(bodyOf(peerDown(a, { reason })));
  expect(down).toMatchObject({ address: a.address, reason: expect.stringMatching(words) });
});

test('a decoder throws nothing but Malformed, however a message is damaged', () => {
  const samples = [
    [decodePeerUp, peerUp(a)],
    [decodePeerDown, peerDown(a, { reason: `03 ${notification(6, 2, '02 6869')}` })],
    [decodeInitiation, initiation()],
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 });
  const property = fc.property(
    fc.constantFrom(...samples),
    edits,
    fc.nat(400),
    ([decode, hex], changes, length) => {
      const body = bodyOf(hex);
      for (const [at, octet] of changes) body[at % body.length] = octet;
      expect(() => attempt(() => decode(body.subarray(0, length)))).not.toThrow();
    },
  );
  fc.assert(property, { numRuns: 500 });
});

describe('a stream', () => {
  function read(...chunks) {
    const [counts, types] = [noMessages(), []];
    const stream = new BmpStream(counts, (type) => types.push(type));
    for (const chunk of chunks) stream.push(chunk);
    return { counts, types };
  }

  test('is stepped through by length, even where a skipped body looks like a message', () => {
    const skipped = [BMP.routes, BMP.statistics, 6, 100].map((type) =>
      bmpMessage(type, peerDown(a)),
    );
    const whole = bytes(...skipped, bmpMessage(BMP.routes), peerUp(a), bmpMessage(BMP.termination));
    for (let cut = 0; cut <= whole.length; cut++) {
      expect(read(whole.subarray(0, cut), whole.subarray(cut))).toMatchObject({
        types: ['statistics', 'peer-up', 'termination'],
        counts: {
          'route-monitoring': 2,
          statistics: 1,
          'route-mirroring': 1,
          unknown: 1,
          'peer-down': 0,
        },
      });
    }
  });

  test('may hold a message of 1 MiB', () => {
    const chunks = [bytes('03', u32(2 ** 20), '00'), Buffer.alloc(2 ** 20 - 6), bytes(peerUp(a))];
    expect(read(...chunks).types).toEqual(['peer-up']);
  });

  test.each([
    ['02 00000006 04', 'version 2'],
    ['05 00000006 04', 'version 5'],
    ['03 00000005 00', 'length of 5'],
    ['03 00100001 00', 'length of 1048577'],
    ['03 ffffffff 03', 'length of 4294967295'],
  ])('ends at the header %s', (header, words) => {
    expect(() => read(bytes(header))).toThrow(words);
  });
});
