import { describe, expect, test } from 'vitest';
import { decodeLsAttribute, encodeLsAttribute } from '../../src/wire/ls/attribute.js';
import { checkBgpDescriptors, decodeNlri, encodeNlri } from '../../src/wire/ls/nlri.js';
import { flagMismatch } from '../../src/wire/ls/peering-sid.js';
import { Malformed } from '../../src/wire/reader.js';
import { bytes, ipv6, tlv } from '../support/bytes.js';
import {
  bgpNlri,
  descriptors,
  LOCAL_NODE,
  peerNodeSid,
  REMOTE_NODE,
} from '../support/link-state.js';

describe('the NLRI', () => {
  const local = { asn: 64496, routerId: '192.0.2.3' };
  const link = (fields) => ({
    type: 2,
    protocolId: 7,
    identifier: 0n,
    local,
    remote: { asn: 64500, routerId: '192.0.2.4' },
    link: { interfaceAddresses: [], neighborAddresses: [], ...fields },
  });
  const linkNlri = (...tlvs) => bgpNlri(2, LOCAL_NODE, REMOTE_NODE, ...tlvs);

  test.each([
    [
      'a node with every descriptor',
      '0001 002d 07 fedcba9876543210 0100 0020 0200 0004 0000fbf0 0201 0004 000003e8 0204 0004 c0000203 0205 0004 0000fde9',
      {
        type: 1,
        protocolId: 7,
        identifier: 0xfedcba9876543210n,
        local: { ...local, bgpLsId: 1000, memberAsn: 65001 },
      },
    ],
    [
      'an IPv4 session',
      linkNlri('0103 0004 cb007100 0104 0004 cb007101'),
      link({ interfaceAddresses: ['203.0.113.0'], neighborAddresses: ['203.0.113.1'] }),
    ],
    [
      'an IPv6 adjacency',
      linkNlri(
        '0102 0008 00000001 00000002 0105 0010',
        ipv6('2001:db8::c'),
        '0106 0010',
        ipv6('2001:db8::d'),
      ),
      link({
        identifiers: { local: 1, remote: 2 },
        interfaceAddresses: ['2001:db8::c'],
        neighborAddresses: ['2001:db8::d'],
      }),
    ],
    [
      'a link with no address',
      linkNlri('0102 0008 ffffffff 00000000'),
      link({ identifiers: { local: 0xffffffff, remote: 0 } }),
    ],
  ])('of %s, both ways', (_, wire, value) => {
    expect(decodeNlri(bytes(wire))).toEqual(value);
    expect(encodeNlri(value)).toEqual(bytes(wire));
  });

  test('keeps unknown types, TLVs and sub-TLVs', () => {
    expect(decodeNlri(bytes(tlv(999, 'ab')))).toEqual({ type: 999, value: bytes('ab') });
    expect(decodeNlri(bytes(bgpNlri(1, tlv(256, tlv(599, 'cd')), tlv(900, 'ef'))))).toMatchObject({
      local: { unknown: [{ type: 599, value: bytes('cd') }] },
      unknown: [{ type: 900, value: bytes('ef') }],
    });
  });

  test.each([
    ['TLV 512 ends 2 octets early', bgpNlri(1, tlv(256, tlv(512, 'fbf0')))],
    ['TLV 516 is 12 octets too long', bgpNlri(1, tlv(256, tlv(516, ipv6('2001:db8::1'))))],
    ['TLV 258 ends 4 octets early', linkNlri(tlv(258, '00000001'))],
    ['TLV 262 ends 12 octets early', linkNlri(tlv(262, 'cb007101'))],
    ['TLV 256 appears twice', bgpNlri(1, LOCAL_NODE, tlv(256, descriptors(64497, '192.0.2.9')))],
    ['TLV 257 appears twice', linkNlri(tlv(257, descriptors(64501, '192.0.2.9')))],
    [
      'TLV 258 appears twice',
      linkNlri(tlv(258, '00000001 00000000'), tlv(258, '00000002 00000000')),
    ],
    ['the local node has no AS number', bgpNlri(1, tlv(256, tlv(516, 'c0000203')))],
    ['the local node has no BGP Router-ID', bgpNlri(1, tlv(256, tlv(512, '00000001')))],
    ['the local node has a BGP Router-ID of zero', bgpNlri(1, tlv(256, descriptors(1, '0.0.0.0')))],
    [
      'the local node has a Member-ASN of zero',
      bgpNlri(1, tlv(256, descriptors(1, '192.0.2.3'), tlv(517, '00000000'))),
    ],
    ['the remote node has no AS number', bgpNlri(2, LOCAL_NODE)],
  ])('is unusable when %s', (reason, wire) => {
    expect(() => checkBgpDescriptors(decodeNlri(bytes(wire)))).toThrow(reason);
  });
});

describe('the BGP-LS Attribute', () => {
  const sid = (kind, flags, weight, value) => ({ sids: [{ kind, flags, weight, value }] });

  test.each([
    ['0402 0004 65646765', { nodeName: 'edge' }],
    ['040a 000c 0000 001f40 0489 0003 003e80', { srgb: [{ first: 16000, last: 23999 }] }],
    ['0440 0004 80000005', { adminGroup: 0x80000005 }],
    ['0441 0004 4cee6b28', { bandwidth: 1e9 }],
    ['0441 0004 503a43b7', { bandwidth: 100e9 }],
    ['0444 0004 0000000a', { teMetric: 10 }],
    ['0448 0008 00000007 ffffffff', { srlgs: [7, 0xffffffff] }],
    ['044a 0002 6530', { linkName: 'e0' }],
    ['044d 0007 d0 00 0000 0003f4', sid('peer-node', 0xd0, 0, { label: 1012 })],
    ['044e 0007 f0 ff 0000 0fffff', sid('peer-adj', 0xf0, 255, { label: 1048575 })],
    ['044f 0008 10 03 0000 0000000c', sid('peer-set', 0x10, 3, { index: 12 })],
    [
      `044d 0014 80 00 0000 ${ipv6('2001:db8::e1')}`,
      sid('peer-node', 0x80, 0, { ipv6: '2001:db8::e1' }),
    ],
    ['045a 0004 00 0001f4', { delay: 500 }],
  ])('%s, both ways', (wire, attribute) => {
    expect(decodeLsAttribute(bytes(wire))).toEqual({ attribute, errors: [] });
    expect(encodeLsAttribute(attribute)).toEqual(bytes(wire));
  });

  test('has a PeerAdj SID as TLV 1102, not the 1099 that GoBGP 4.8 writes', () => {
    expect(encodeLsAttribute(sid('peer-adj', 0xd0, 0, { label: 16 })).readUInt16BE()).toBe(1102);
  });

  test('is written in ascending order of type', () => {
    const sids = ['peer-set', 'peer-node'].flatMap(
      (kind) => sid(kind, 0xd0, 0, { label: 16 }).sids,
    );
    expect(encodeLsAttribute({ delay: 0, sids, teMetric: 0 })).toEqual(
      bytes(
        '0444 0004 00000000',
        '044d 0007 d0000000 000010',
        '044f 0007 d0000000 000010',
        '045a 0004 00000000',
      ),
    );
  });

  test("ignores a SID's reserved bits, and those above its label", () => {
    const { attribute } = decodeLsAttribute(bytes('044d 0007 df 00 ffff f003f4'));
    expect(attribute).toEqual(sid('peer-node', 0xd0, 0, { label: 1012 }));
  });

  test.each([
    ['a SID of 6 octets', 1103, 'd0000000 03f4'],
    ['a SID of 9 octets', 1102, 'd0000000 00000003f4'],
    ['a bandwidth that is no number', 1089, '7fc00000'],
    ['a negative bandwidth', 1089, 'bf800000'],
    ['part of an SRLG', 1096, '00000007 00'],
    ['an SRGB of no labels', 1034, '0000 000000 0489 0003 003e80'],
    ['a long delay', 1114, '000001f4 00'],
  ])('loses only the TLV with %s', (_, type, value) => {
    expect(decodeLsAttribute(bytes(tlv(type, value), peerNodeSid(1012)))).toEqual({
      attribute: sid('peer-node', 0xd0, 0, { label: 1012 }),
      errors: [expect.stringContaining(`TLV ${type}`)],
    });
  });

  test('is lost whole when its TLVs do not add up', () => {
    expect(() => decodeLsAttribute(bytes(peerNodeSid(1012), '044f'))).toThrow(Malformed);
  });

  test.each([
    [{ label: 16 }, 0xc0],
    [{ index: 1 }, 0x00],
  ])('has one right setting of V and L for %o', (value, right) => {
    const unremarked = [0x00, 0x40, 0x80, 0xc0].filter((flags) => !flagMismatch({ flags, value }));
    expect(unremarked).toEqual([right]);
  });
});
