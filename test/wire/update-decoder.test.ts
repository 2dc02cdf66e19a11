import { describe, expect, test } from 'vitest';
import { decodeUpdate } from '../../src/wire/update-decoder.js';
import {
  attribute,
  bytes,
  END_OF_RIB,
  hex,
  INTERNAL_PATH,
  ipv6,
  mpReach,
  mpUnreach,
  tlv,
  u8,
  update,
} from '../support/bytes.js';
import {
  bgpNlri,
  LOCAL_NODE,
  peerNodeSid,
  REMOTE_NODE,
  sessionNlri,
} from '../support/link-state.js';
import { bodyOf, refusal } from '../support/wire.js';

const INTERNAL = { relation: 'internal', fourOctetAs: true };
const EXTERNAL = { relation: 'external', fourOctetAs: true };
const CONFEDERATION = { relation: 'confederation', fourOctetAs: true };
const OLD = { relation: 'internal', fourOctetAs: false };
const [A, B] = [sessionNlri(1), sessionNlri(2)];

const decode = (attributes, peering = INTERNAL) =>
  decodeUpdate(bodyOf(update(...attributes)), peering);

function outcome({ announced, withdrawn, faults }) {
  const inHex = (nlris) => nlris.map((nlri) => nlri.toString('hex'));
  return {
    announced: inHex(announced),
    withdrawn: inHex(withdrawn),
    faults: faults.map(({ handling }) => handling),
  };
}

/** An announcement of A with sound attributes, some replaced or added by type. */
function announce(changes, peering = INTERNAL) {
  const asPath = {
    internal: '400200',
    external: '400206 0201 0000fbf4',
    confederation: '400206 0301 0000fde9',
  };
  const localPref = peering.relation === 'external' ? '' : '400504 00000064';
  const all = { 1: '400101 00', 2: asPath[peering.relation], 5: localPref, ...changes };
  return decode([mpReach(A), ...Object.values(all)], peering);
}

describe('a sound UPDATE', () => {
  test.each([INTERNAL, EXTERNAL, CONFEDERATION, OLD])('is read from %o', (peering) => {
    expect(outcome(announce({}, peering))).toEqual({ announced: [A], withdrawn: [], faults: [] });
  });

  test('may have its attributes in any order, and both announce and withdraw', () => {
    const read = decode([
      attribute(0x80, 29, peerNodeSid(16)),
      INTERNAL_PATH,
      mpUnreach(B),
      mpReach(A),
    ]);
    expect(outcome(read)).toEqual({ announced: [A], withdrawn: [B], faults: [] });
    expect(read.attributes.get(29).value).toEqual(bytes('044d 0007 d0 00 0000 000010'));
  });

  test.each([
    ['an unknown optional attribute', { 200: 'c0c802 abcd' }],
    ['the Partial and unused flags', { 8: 'ef0804 fbf00001' }],
    ['an extended length for a short value', { 1: '5001 0001 02' }],
    [
      'BGP-LS TLVs that are unknown or out of order',
      { 29: attribute(0x80, 29, tlv(9999), tlv(1)) },
    ],
    ['a BGP-LS TLV that only a consumer may judge', { 29: attribute(0x80, 29, tlv(1101, '00')) }],
  ])('may have %s', (_, changes) => {
    expect(outcome(announce(changes))).toEqual({ announced: [A], withdrawn: [], faults: [] });
  });

  test.each([
    ['c0000201', '192.0.2.1'],
    [ipv6('2001:db8::1'), '2001:db8::1'],
    [ipv6('2001:db8::1') + ipv6('fe80::1'), '2001:db8::1'],
  ])('may have the next hop %s', (field, address) => {
    const reach = attribute(0x90, 14, '4004 47', u8(field.length / 2), field, '00', A);
    expect(decode([reach, INTERNAL_PATH]).nextHop).toBe(address);
  });

  test.each([
    [{ afi: 2, safi: 1 }, '20 20010db8'],
    [{ afi: 0, safi: 1 }, 'ff'],
    [{ afi: 25, safi: 70 }, 'ff'],
  ])('of the family %o is passed over', (family, nlri) => {
    const read = decode([attribute(0x80, 15, '00', u8(family.afi), u8(family.safi), nlri)]);
    expect(read).toMatchObject({ withdrawn: [], otherFamilies: [family], faults: [] });
  });

  test.each([
    ['an empty MP_UNREACH_NLRI', END_OF_RIB, { afi: 16388, safi: 71 }],
    ['the same with an extended length', update(mpUnreach()), { afi: 16388, safi: 71 }],
    ['an empty UPDATE', update(), { afi: 1, safi: 1 }],
    ['a withdrawal', update(mpUnreach(A)), undefined],
    [
      'an empty MP_UNREACH_NLRI beside a route',
      update(mpReach(A), mpUnreach(), INTERNAL_PATH),
      undefined,
    ],
  ])('as End-of-RIB: %s', (_, message, family) => {
    expect(decodeUpdate(bodyOf(message), INTERNAL).endOfRib).toEqual(family);
  });
});

describe('RFC 7606', () => {
  test.each([
    ['3(c), ORIGIN marked optional', { 1: 'c00101 00' }],
    ['3(c), MULTI_EXIT_DISC marked transitive', { 4: 'c00404 00000000' }],
    ['3(d), no ORIGIN', { 1: '' }],
    ['3(d), no AS_PATH', { 2: '' }],
    ['3(d), no LOCAL_PREF', { 5: '' }],
    ['4, an attribute that passes the list', { 200: 'c0c805 00' }],
    ['4, two octets left over', { 200: 'c0c8' }],
    ['7.1, an empty ORIGIN', { 1: '400100' }],
    ['7.1, ORIGIN 3', { 1: '400101 03' }],
    ['7.2, an unknown segment type', { 2: '400206 0501 00000001' }],
    ['7.2, a segment that overruns', { 2: '400206 0202 00000001' }],
    ['7.2, one octet after a segment', { 2: '400207 0201 00000001 02' }],
    ['7.2, an empty segment', { 2: '400202 0200' }],
    ['7.2, 4-octet numbers from a 2-octet speaker', { 2: '400206 0201 0000fbf4' }, OLD],
    ['7.2, a confederation segment from outside', { 2: '400206 0301 00000001' }, EXTERNAL],
    ['7.2, no confederation segment from inside', { 2: '400206 0201 00000001' }, CONFEDERATION],
    ['7.3, a short NEXT_HOP', { 3: '400303 c00002' }],
    ['7.4, a short MULTI_EXIT_DISC', { 4: '800402 0000' }],
    ['7.5, a short LOCAL_PREF', { 5: '400501 64' }],
    ['7.8, no communities', { 8: 'c00800' }],
    ['7.8, half a community', { 8: 'c00806 fbf00001 fbf0' }],
    ['7.9, a long ORIGINATOR_ID', { 9: '800905 c000020100' }],
    ['7.10, a short CLUSTER_LIST', { 10: '800a03 c00002' }],
    ['7.14, half an extended community', { 16: 'c01004 00020001' }],
    ['7.15, a short IPv6 extended community', { 25: attribute(0xc0, 25, '00'.repeat(16)) }],
  ])('treat-as-withdraw: section %s', (_, changes, peering) => {
    expect(outcome(announce(changes, peering))).toEqual({
      announced: [],
      withdrawn: [A],
      faults: ['treat-as-withdraw'],
    });
  });

  test.each([
    ['LOCAL_PREF from outside', 5, '400501 64', EXTERNAL],
    ['ATOMIC_AGGREGATE with a value', 6, '400601 00', INTERNAL],
    ['a 6-octet AGGREGATOR from a 4-octet speaker', 7, 'c00706 fbf0 c0000201', INTERNAL],
    ['an 8-octet AGGREGATOR from a 2-octet speaker', 7, 'c00708 0000fbf0 c0000201', OLD],
    ['ORIGINATOR_ID from outside', 9, '800904 c0000201', EXTERNAL],
    ['CLUSTER_LIST from outside', 10, '800a04 c0000201', EXTERNAL],
    ['AS4_PATH from a 4-octet speaker', 17, 'c01106 0201 00010000', INTERNAL],
    ['an AS4_PATH that overruns', 17, 'c01106 0202 00010000', OLD],
    ['a short AS4_AGGREGATOR', 18, 'c01206 fbf0 c0000201', OLD],
    [
      'BGP-LS TLVs that do not add up',
      29,
      attribute(0x80, 29, peerNodeSid(16), '044f 0007 d0'),
      INTERNAL,
    ],
  ])('attribute discard: %s', (_, type, wire, peering) => {
    const read = announce({ [type]: wire }, peering);
    expect(outcome(read)).toEqual({ announced: [A], withdrawn: [], faults: ['attribute discard'] });
    expect(read.attributes.has(type)).toBe(false);
  });

  test('section 3(g): the first of a repeated attribute stands', () => {
    const read = announce({ 5: '400504 00000001 400504 00000002' });
    expect(outcome(read)).toEqual({ announced: [A], withdrawn: [], faults: ['attribute discard'] });
    expect(read.attributes.get(5).value).toEqual(bytes('00000001'));
  });

  test('section 3(h): the strongest handling wins', () => {
    expect(outcome(announce({ 6: '400601 00', 8: 'c00800' }))).toMatchObject({
      announced: [],
      withdrawn: [A],
    });
  });

  test.each([
    ['withdrawn routes that pass the message', '0005 0000', '3/1'],
    ['attributes that pass the message', '0000 0005 400101 00', '3/1'],
    ['a withdrawn prefix of 33 bits', '0006 21 c000020000 0000', '3/10'],
    ['a prefix that is cut short', '0000 0000 18 c000', '3/10'],
  ])('session reset: %s', (_, body, expected) => {
    expect(refusal(() => decodeUpdate(bytes(body), INTERNAL))).toBe(expected);
  });

  // These quote the attribute, as RFC 4271 section 6.3 says.
  test.each([
    ['an unknown well-known attribute', '40c801 00', '3/2'],
    ['a transitive MP_REACH_NLRI', attribute(0xd0, 14, '4004 47 04 7f000001 00', A), '3/4'],
    ['a well-known MP_UNREACH_NLRI', '400f03 400447', '3/4'],
    ['an MP_REACH_NLRI under 5 octets', '800e04 400447 00', '3/9'],
    ['an MP_UNREACH_NLRI under 3 octets', '800f02 4004', '3/9'],
    ['a next hop of 5 octets', attribute(0x90, 14, '4004 47 05 7f00000100 00', A), '3/9'],
    ['an IPv6 prefix of 129 bits', attribute(0x80, 15, '0002 01 81', '00'.repeat(17)), '3/9'],
    ['announced NLRIs that do not add up', mpReach(A, '0002 0010 07'), '3/9'],
    ['withdrawn NLRIs that do not add up', mpUnreach(A, '00'), '3/9'],
    ['a short MULTI_EXIT_DISC with no route in sight', '800401 00', '3/5'],
  ])('session reset: %s', (_, wire, code) => {
    expect(refusal(() => decode([wire, INTERNAL_PATH]))).toBe(`${code} ${hex(wire)}`);
  });

  test.each([
    ['MP_REACH_NLRI twice', [mpReach(A), mpReach(B), INTERNAL_PATH], '3/1'],
    ['MP_UNREACH_NLRI twice', [mpUnreach(A), mpUnreach(B)], '3/1'],
    ['an overrun that hides the routes', ['4001ff 00', mpReach(A)], '3/1'],
    ['no ORIGIN and no route', [mpReach(), '400200 400504 00000064'], '3/3 01'],
    ['a bad ORIGIN beside a withdrawal', [mpUnreach(A), '400101 03'], '3/6 40010103'],
    ['a bad AS_PATH and no route', ['400202 0200'], '3/11'],
  ])('session reset: %s', (_, attributes, expected) => {
    expect(refusal(() => decode(attributes))).toBe(expected);
  });
});

describe('RFC 9552 section 8.2.2', () => {
  test.each([
    ['TLVs out of order', bgpNlri(2, REMOTE_NODE, LOCAL_NODE)],
    [
      'equal types out of order by length',
      bgpNlri(1, LOCAL_NODE, tlv(900, '0000'), tlv(900, 'ff')),
    ],
    ['equal types out of order by value', bgpNlri(1, LOCAL_NODE, tlv(900, '02'), tlv(900, '01'))],
    ['sub-TLVs out of order', bgpNlri(1, tlv(256, tlv(516, 'c0000203'), tlv(512, '00000001')))],
    ['a sub-TLV twice', bgpNlri(1, tlv(256, tlv(512, '00000001'), tlv(512, '00000002')))],
    ['a TLV that passes the NLRI', bgpNlri(1, LOCAL_NODE, '0384 0004 00')],
    ['a sub-TLV that passes its TLV', bgpNlri(1, tlv(256, '0200 0004 00'))],
    ['no room for the Identifier', tlv(1, '07 0000')],
  ])('NLRI discard, naming it and sparing the others: %s', (_, bad) => {
    const faults = ['NLRI discard'];
    const read = decode([mpReach(A, bad, B), INTERNAL_PATH]);
    expect(outcome(read)).toEqual({ announced: [A, B], withdrawn: [], faults });
    expect(read.faults[0].reason).toContain(bad);
    expect(outcome(decode([mpUnreach(bad, B)]))).toEqual({ announced: [], withdrawn: [B], faults });
  });

  test.each([
    ['an unknown NLRI type', tlv(999, 'ff')],
    ['unknown TLVs in order', bgpNlri(1, LOCAL_NODE, tlv(900, 'ff'), tlv(900, '0000'))],
    ['a mandatory TLV missing', bgpNlri(2, LOCAL_NODE)],
    ['a fixed-length TLV of another length', bgpNlri(1, tlv(256, tlv(512, '01')))],
  ])('no error of syntax: %s', (_, nlri) => {
    expect(outcome(decode([mpReach(nlri), INTERNAL_PATH]))).toEqual({
      announced: [nlri],
      withdrawn: [],
      faults: [],
    });
  });
});
