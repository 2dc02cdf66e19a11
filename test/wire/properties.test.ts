import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { explainMessage } from '../../src/cli/explain/message-text.js';
import { viewMessage } from '../../src/cli/explain/message-view.js';
import { addressFromBytes } from '../../src/wire/address.js';
import { decodeLsAttribute, encodeLsAttribute } from '../../src/wire/ls/attribute.js';
import { decodeNlri, encodeNlri } from '../../src/wire/ls/nlri.js';
import { SID_KINDS } from '../../src/wire/ls/peering-sid.js';
import { Framer } from '../../src/wire/message.js';
import { decodeOpen, writeOpen } from '../../src/wire/open.js';
import { attempt } from '../../src/wire/reader.js';
import { decodeUpdate } from '../../src/wire/update-decoder.js';
import { encodeAttribute, encodePathAttributes } from '../../src/wire/attribute-encoder.js';
import { UpdateEncoder } from '../../src/wire/update-encoder.js';
import { encode } from '../../src/wire/writer.js';
import {
  announcement,
  attribute,
  bytes,
  hex,
  INTERNAL_PATH,
  KEEPALIVE,
  mpReach,
  mpUnreach,
  notification,
  open,
  ROUTE_REFRESH,
  tlv,
  update,
} from '../support/bytes.js';
import { peerNodeSid, sessionNlri } from '../support/link-state.js';
import { refusal } from '../support/wire.js';

const bits = (n) => fc.integer({ min: 0, max: 2 ** n - 1 });
const buffer = (minLength, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));
const [ipv4, ipv6] = [4, 16].map((size) => buffer(size).map(addressFromBytes));
const some = (fields) => fc.record(fields, { requiredKeys: [] });

const node = some({ asn: bits(32), bgpLsId: bits(32), routerId: ipv4, memberAsn: bits(32) });
const addresses = fc.tuple(fc.option(ipv4), fc.option(ipv6)).map((both) => both.filter(Boolean));
const nlri = fc.record({
  type: fc.constant(2),
  protocolId: bits(8),
  identifier: fc.bigInt(0n, 2n ** 64n - 1n),
  local: node,
  remote: node,
  link: fc.record({
    identifiers: fc.option(fc.record({ local: bits(32), remote: bits(32) }), { nil: undefined }),
    interfaceAddresses: addresses,
    neighborAddresses: addresses,
  }),
});
const sid = fc.record({
  kind: fc.constantFrom(...SID_KINDS),
  flags: bits(4).map((flags) => flags << 4),
  weight: bits(8),
  value: fc.oneof(
    fc.record({ label: bits(20) }),
    fc.record({ index: bits(32) }),
    fc.record({ ipv6 }),
  ),
});
const byKind = (a, b) => SID_KINDS.indexOf(a.kind) - SID_KINDS.indexOf(b.kind);
const linkState = some({
  nodeName: fc.string({ maxLength: 255, size: 'max' }),
  srgb: fc.array(
    fc.tuple(bits(19), bits(19)).map(([first, more]) => ({ first, last: first + more })),
  ),
  adminGroup: bits(32),
  bandwidth: fc.integer({ min: 0, max: 999_999 }).map((mbps) => mbps * 1e6),
  teMetric: bits(32),
  srlgs: fc.array(bits(32)),
  linkName: fc.string(),
  sids: fc.array(sid, { minLength: 1 }).map((sids) => sids.toSorted(byKind)),
  delay: bits(24),
});
const peering = fc.record({
  relation: fc.constantFrom('internal', 'confederation', 'external'),
  fourOctetAs: fc.boolean(),
});

/** Every message that the stream's chunks complete. */
function frame(chunks) {
  const framer = new Framer();
  const messages = [];
  for (const chunk of chunks) {
    framer.push(chunk);
    for (let message; (message = framer.next());) messages.push(message);
  }
  return messages;
}

describe('round trips', () => {
  const roundTrip = (values, write, read) =>
    fc.assert(
      fc.property(values, (value) => void expect(read(write(value))).toEqual(value)),
      { numRuns: 300 },
    );

  test('an NLRI', () => roundTrip(nlri, encodeNlri, decodeNlri));

  test('a BGP-LS Attribute', () =>
    roundTrip(linkState, encodeLsAttribute, (wire) => decodeLsAttribute(wire).attribute));

  test('an OPEN', () => {
    const kind = fc.constant;
    const capability = fc.oneof(
      fc.record({
        kind: kind('multiprotocol'),
        family: fc.record({ afi: bits(16), safi: bits(8) }),
      }),
      fc.record({ kind: kind('route-refresh') }),
      fc.record({ kind: kind('four-octet-as'), asn: bits(32) }),
      fc.record({
        kind: kind('unknown'),
        code: fc.integer({ min: 128, max: 255 }),
        value: buffer(0, 20),
      }),
    );
    const opens = fc.record({
      myAs: bits(16),
      holdTime: bits(16),
      bgpId: ipv4,
      capabilities: fc.array(capability),
    });
    roundTrip(opens, (value) => encode((w) => writeOpen(w, value)), decodeOpen);
  });

  test('an announcement, on any kind of session', () => {
    const routes = fc.tuple(nlri.map(encodeNlri), linkState.map(encodeLsAttribute));
    fc.assert(
      fc.property(
        peering,
        bits(32),
        fc.oneof(ipv4, ipv6),
        routes,
        (kind, asn, nextHop, [key, value]) => {
          const path = { origin: 0, asPath: [], localPreference: 100, communities: [] };
          const attributes =
            encodePathAttributes(path, { ...kind, localAs: asn }) +
            encodeAttribute(0x80, 29, value.toString('latin1'));
          const encoder = new UpdateEncoder({ afi: 16388, safi: 71 }, nextHop, { packs: false });
          const wire = encode((w) =>
            encoder.announce(w, [{ nlri: key.toString('latin1'), attributes }]),
          );
          const read = decodeUpdate(frame([wire])[0].body, kind);
          expect(read).toMatchObject({ announced: [key], withdrawn: [], nextHop, faults: [] });
          expect(read.attributes.get(29).value).toEqual(value);
        },
      ),
    );
  });
});

const TLVS = hex(
  tlv(1034, '0000 001f40 0489 0003 003e80'),
  tlv(1089, '4cee6b28'),
  peerNodeSid(1012),
);
const SAMPLES = [
  open(),
  KEEPALIVE,
  ROUTE_REFRESH,
  notification(6, 2, '02 6869'),
  announcement(sessionNlri(1), TLVS),
  update(mpUnreach(sessionNlri(1), sessionNlri(2))),
  update(
    mpReach(sessionNlri(1)),
    INTERNAL_PATH,
    'c00804 fbf00001 800904 c0000201',
    attribute(0xc0, 17, '0201 00010000'),
  ),
];

test('a stream gives the same messages wherever it is split', () => {
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...SAMPLES)),
      fc.array(fc.nat(), { size: 'large' }),
      (sent, places) => {
        const stream = bytes(...sent);
        const cuts = [0, ...places.map((at) => at % (stream.length + 1)).sort((a, b) => a - b)];
        const messages = frame(cuts.map((at, i) => stream.subarray(at, cuts[i + 1])));
        expect(messages.map(({ body }) => body.toString('hex'))).toEqual(
          sent.map((each) => each.slice(38)),
        );
      },
    ),
  );
});

describe('only typed errors come from', () => {
  /** A sample with some octets from `start` on replaced. */
  const mutated = (samples, start) =>
    fc
      .tuple(
        fc.constantFrom(...samples),
        fc.array(fc.tuple(fc.nat(), fc.oneof(bits(8), bits(3))), { minLength: 1, maxLength: 4 }),
      )
      .map(([sample, edits]) => {
        const wire = bytes(sample);
        for (const [at, octet] of edits) wire[start + (at % (wire.length - start))] = octet;
        return wire;
      });
  // `refusal` passes on whatever is no ProtocolError.
  const isTyped = (decode) => expect(refusal(decode)).toMatch(/^accepted$|^[123]\/\d/);

  test('mutated messages, read and then explained', () => {
    fc.assert(
      fc.property(mutated(SAMPLES, 15), peering, (wire, kind) => {
        isTyped(() => frame([wire]).map(viewMessage).map(explainMessage));
        isTyped(() => decodeUpdate(wire.subarray(19), kind));
      }),
      { numRuns: 3000 },
    );
  });

  test('arbitrary bytes, and mutated NLRIs and attributes', () => {
    fc.assert(
      fc.property(
        fc.oneof(buffer(0, 200), mutated([sessionNlri(1), TLVS], 0)),
        peering,
        (wire, kind) => {
          isTyped(() => frame([wire]));
          isTyped(() => decodeOpen(wire));
          isTyped(() => decodeUpdate(bytes(update(wire.toString('hex'))).subarray(19), kind));
          expect(() => attempt(() => decodeNlri(wire))).not.toThrow();
          expect(() => attempt(() => decodeLsAttribute(wire))).not.toThrow();
        },
      ),
      { numRuns: 2000 },
    );
  });
});
