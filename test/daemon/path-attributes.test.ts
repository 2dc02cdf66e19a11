import { expect, test } from 'vitest';
import { attribute, CAPABILITY, ipv6, TYPE, update } from '../support/bytes.js';
import { passiveConsumers } from '../support/consumers.js';
import { listening, peer, ROUTER, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

const ORIGIN = '400101 00';
const LOCAL_PREF = '400504 00000064';
const EXTERNAL = { asn: 64511, 'allow-external': true };
/** A consumer without the 4-octet AS capability. */
const OLD = { capabilities: [CAPABILITY.bgpLs] };
const peers = [peer(1, { label: 1012 })];

// Each case: the consumer's keys, its OPEN, the AS in eped's OPEN, and the attributes after ORIGIN.
test.each([
  [
    'a 2-octet AS',
    { asn: 64496 },
    {
      internal: [{}, {}, 'fbf0', '400200', LOCAL_PREF],
      'internal, old': [{}, OLD, 'fbf0', '400200', LOCAL_PREF],
      external: [EXTERNAL, { asn: 64511 }, 'fbf0', '400206 0201 0000fbf0'],
      'external, old': [EXTERNAL, { asn: 64511, ...OLD }, 'fbf0', '400204 0201 fbf0'],
    },
  ],
  [
    'a 4-octet AS',
    { asn: 4200000000 },
    {
      internal: [{}, { asn: 4200000000 }, '5ba0', '400200', LOCAL_PREF],
      external: [EXTERNAL, { asn: 64511 }, '5ba0', '400206 0201 fa56ea00'],
      'external, old': [
        EXTERNAL,
        { asn: 64511, ...OLD },
        '5ba0',
        '400204 0201 5ba0',
        'c01106 0201 fa56ea00',
      ],
    },
  ],
  [
    'a confederation',
    { asn: 64496, 'member-asn': 65001 },
    {
      'same member': [{}, { asn: 65001 }, 'fde9', '400200', LOCAL_PREF],
      'other member': [
        { 'member-asn': 65002 },
        { asn: 65002 },
        'fde9',
        '400206 0301 0000fde9',
        LOCAL_PREF,
      ],
      'other member, old': [
        { 'member-asn': 65002 },
        { asn: 65002, ...OLD },
        'fde9',
        '400204 0301 fde9',
        LOCAL_PREF,
      ],
      external: [EXTERNAL, { asn: 64511 }, 'fbf0', '400206 0201 0000fbf0'],
    },
  ],
  [
    'a 4-octet Member-AS, which AS4_PATH may not carry',
    { asn: 64496, 'member-asn': 4200000000 },
    {
      'other member, old': [
        { 'member-asn': 65002 },
        { asn: 65002, ...OLD },
        '5ba0',
        '400204 0301 5ba0',
        LOCAL_PREF,
      ],
    },
  ],
])('from %s, each kind of consumer gets its own bytes', async (_, as, cases) => {
  const consumers = passiveConsumers(Object.values(cases).map(([keys]) => keys));
  const daemon = await startDaemon(listening({ router: { ...ROUTER, ...as }, peers, consumers }));

  for (const [n, [name, [, theirs, myAs, ...path]]] of Object.entries(cases).entries()) {
    const consumer = await RawPeer.sync(daemon.port, { from: consumers[n].address, ...theirs });
    const reach = attribute(0x90, 14, '4004 47 04 7f000001 00', ...consumer.table.keys());
    expect(consumer.messages[0].body.toString('hex', 1, 3), name).toBe(myAs);
    expect(consumer.ofType(TYPE.UPDATE)[0].hex, name).toBe(
      update(reach, ORIGIN, ...path, '801d0b 044d0007 d0000000 0003f4'),
    );
  }
});

test("the next hop is the session's local address, unless next-hop is set", async () => {
  const consumers = [
    ...passiveConsumers([{}, { 'next-hop': '203.0.113.9' }, { 'next-hop': '2001:db8::9' }]),
    { address: '::1', passive: true },
  ];
  const speaker = { listen: ['127.0.0.5:0', '[::1]:0'] };
  const { ports } = await startDaemon(listening({ speaker, consumers }));
  const all = await Promise.all(
    consumers.map(({ address: from }) =>
      from === '::1'
        ? RawPeer.sync(ports[1], { host: from })
        : RawPeer.sync(ports[0], { host: '127.0.0.5', from }),
    ),
  );
  expect(all.map(({ updates }) => updates[0].nextHop)).toEqual([
    '7f000005',
    'cb007109',
    ipv6('2001:db8::9'),
    ipv6('::1'),
  ]);
});
