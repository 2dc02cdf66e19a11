/** Mutated messages through the built decoders: only typed errors, and bounded work and memory. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bmpMessage, initiation, peerDown, peerUp, TERMINATION } from '../support/bmp.js';
import {
  announcement,
  attribute,
  CAPABILITY,
  END_OF_RIB,
  hex,
  INTERNAL_PATH,
  ipv6,
  KEEPALIVE,
  message,
  mpReach,
  mpUnreach,
  notification,
  open,
  ROUTE_REFRESH,
  tlv,
  tlv8,
  TYPE,
  update,
} from '../support/bytes.js';
import { example, peer } from '../support/eped.js';
import { announcing, FLAG, segments, withdrawing } from '../support/route-monitoring.js';
import { execute } from '../support/sandbox.js';
import { LIMIT, report, SEED, sized, times } from './soak.js';

const [WORKERS, INPUTS] = sized([1, 25_000], [2, 5_000_000]);

const routes = ['rfc9087', 'draft-02'].flatMap((name) => example(name).expected);
const SID = ipv6('2001:db8:c::e1');
const STRUCTURE = tlv(1252, '20 10 10 00');
const BGP = '07 0000000000000000';
const NODE = tlv(
  256,
  tlv(512, '0000fbf0'),
  tlv(513, '000003e8'),
  tlv(516, 'c0000203'),
  tlv(517, '0000fde9'),
);

const nlris = [
  ...routes.map(({ nlri }) => nlri),
  tlv(1, BGP, NODE),
  tlv(6, BGP, NODE, tlv(518, SID)),
];
const attributes = [
  ...routes.map(({ attribute }) => attribute),
  hex(tlv(1026, '65646765'), tlv(1034, '0000 001f40', tlv(1161, '003e80'))),
  hex(tlv(1088, '00000005'), tlv(1089, '503a43b7'), tlv(1092, '0000000a'), tlv(1096, '00000007')),
  hex(
    tlv(1098, '746f2d61'),
    tlv(1101, '10000000 0000000c'),
    tlv(1102, '00000000', SID),
    tlv(1114, '000001f4'),
  ),
  hex(tlv(1250, '0006 00 00'), tlv(1251, '20 00 0000 0000fbf4 c0000204'), STRUCTURE),
  tlv(1106, '0006 20 00 00 00', SID, STRUCTURE),
];
const EVERY_PATH_ATTRIBUTE = [
  '400101 02  400206 0201 0000fde9',
  '400304 c0000201  800404 00000001  400504 00000064  400600  c00708 0000fbf0 c0000201',
  'c00804 fbf00001  800904 c0000201  800a04 c0000201  c01008 0002fbf000000001',
  'c01106 0201 0001000a  c01208 0001000a c0000201  c0200c 0000fbf0 00000001 00000002',
].join('');
const ipv6Peer = peer(1, { address: 'fe80::1', 'local-address': 'fe80::2', asn: 65546 });

const [P, P6] = ['198.51.100.0/24', '2001:db8::/32'];
const AS4_PATH = attribute(0xc0, 17, segments([65546, [65547, 64503]]));
const monitored = [
  announcing(peer(1), [P, '10.0.0.0/8', '0.0.0.0/0'], { path: [64496, 64501, [64502, 64503]] }),
  announcing(peer(1), [P], {
    path: [64501, 23456, [23456]],
    flags: FLAG.twoOctetAs,
    more: AS4_PATH,
  }),
  announcing(peer(1), [`${P}#1`, `${P}#2`]) + withdrawing(4, [`${P}#1`]),
  announcing(peer(1), [P6], { nextHop: ['2001:db8::1', 'fe80::1'], more: EVERY_PATH_ATTRIBUTE }),
  announcing(peer(1), [P6, '2001:db8::1/128']) + withdrawing(6, [P6]) + withdrawing(6, []),
  hex('0003 0001 0000 61', '0004 0017 0000', withdrawing(4, [])),
];

const seeds = {
  routes: monitored,
  bgp: [
    open() + KEEPALIVE + ROUTE_REFRESH,
    open({
      asn: 65546,
      capabilities: [CAPABILITY.bgpLs, tlv8(64, '4078 4004 47 80'), tlv8(73, '0161 00')],
    }),
    message(TYPE.OPEN, '04 fbf0 005a c00002c8 ff ff 0009 02 0006', CAPABILITY.bgpLs),
    notification(6, 2, '03 627965'),
    notification(6, 9, '06 04 03 627965'),
    END_OF_RIB,
    update(attribute(0x80, 14, '0001 04 04 c0000203 00 30 003e91 c63364'), EVERY_PATH_ATTRIBUTE),
    update(attribute(0x80, 14, '0002 04 10', SID, '00 38 003e91 20010db8'), INTERNAL_PATH),
    update(attribute(0x80, 15, '0002 04 38 800000 20010db8')),
    update(mpUnreach(...nlris.slice(-3))),
    update(mpReach(nlris[0]), EVERY_PATH_ATTRIBUTE),
    update(attribute(0x80, 14, '0002 01 10', SID, '00 20 20010db8'), INTERNAL_PATH),
    message(TYPE.UPDATE, '0002 080a 0015', INTERNAL_PATH, '400304 c0000201', '18c63364'),
    ...attributes.map((each, i) => announcement(nlris[i % nlris.length], each)),
  ].map((each) => hex(each)),
  nlri: nlris,
  attribute: attributes,
  bmp: [
    initiation(),
    peerUp(peer(1)),
    peerUp(ipv6Peer, { type: 3, version: 4, information: tlv(0, '61') }),
    peerDown(peer(1), { reason: `01${notification(6, 2, '03 627965')}` }),
    peerDown(ipv6Peer, { reason: '02 0012' }),
    bmpMessage(0, END_OF_RIB) + TERMINATION,
  ],
};

async function fuzz(seed) {
  const args = ['--max-old-space-size=128', join(import.meta.dirname, 'fuzz', 'main.js')];
  const input = JSON.stringify({ seed, inputs: INPUTS, seeds });
  const { code, stdout, stderr } = await execute(process.execPath, args, { input });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

test(`the decoders stand ${WORKERS * INPUTS} mutated inputs`, LIMIT, async () => {
  for (const result of await Promise.all(times(WORKERS, (n) => fuzz(SEED + n)))) {
    report('fuzzing', result);
    expect(result).toMatchObject({ tried: INPUTS, finds: [] });
    expect(result.reached).toBeGreaterThan(result.reachedBySeeds);
  }
});
