import { describe, expect, test } from 'vitest';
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
import { eped } from '../support/eped.js';
import { bgpNlri, labelSid, LOCAL_NODE, peerNodeSid, sessionNlri } from '../support/link-state.js';
import { captureRows, describeWith } from '../support/needs.js';

const decode = (args, input) => eped(['decode', ...args], { input });

async function printed(args, input) {
  const { code, stdout, stderr } = await decode(args, input);
  expect([code, stderr]).toEqual([0, '']);
  return stdout;
}
const lines = async (...parts) => (await printed([hex(...parts)])).split('\n').slice(0, -1);
const json = async (...parts) => JSON.parse(await printed(['--json', hex(...parts)]));

describe('in words', () => {
  test("a session's messages", async () => {
    const capabilities = [
      CAPABILITY.bgpLs,
      CAPABILITY.fourOctetAs(65546),
      tlv8(64, '0078'),
      tlv8(200),
    ];
    const sent = [
      open({ asn: 65546, capabilities }),
      KEEPALIVE,
      END_OF_RIB,
      ROUTE_REFRESH,
      notification(6, 2, '02 6869'),
    ];
    expect(await lines(...sent)).toEqual([
      'OPEN, 49 octets',
      '  AS 65546 (23456 in the 2-octet field)',
      '  router ID 192.0.2.200',
      '  hold time 90s',
      '  capabilities',
      '    BGP-LS',
      '    4-octet AS 65546',
      '    graceful restart (120s)',
      '    capability 200',
      'KEEPALIVE, 19 octets',
      'UPDATE, 29 octets',
      '  End-of-RIB for BGP-LS',
      'ROUTE-REFRESH, 23 octets',
      '  BGP-LS',
      'NOTIFICATION, 24 octets',
      '  6/2 (Cease, Administrative Shutdown): "hi"',
    ]);
  });

  test('an announcement, with unknown TLVs as hex', async () => {
    const tlvs = [
      tlv(1089, '503a43b7'),
      peerNodeSid(1012),
      tlv(1103, '10 03 0000 0000000c'),
      tlv(1114, '000001f4'),
      tlv(4000, 'beef'),
    ];
    const path = '400101 00 40020a 0301 fde9 0202 fbf4 5ba0 400504 00000064 400600 c00804 fbf00007';
    expect(
      (await lines(update(mpReach(sessionNlri(1)), path, attribute(0x80, 29, ...tlvs)))).slice(1),
    ).toEqual([
      '  ORIGIN: IGP',
      '  AS_PATH: (65001) 64500 23456',
      '  LOCAL_PREF: 100',
      '  ATOMIC_AGGREGATE',
      '  COMMUNITIES: 64496:7',
      '  next hop: 127.0.0.1',
      '  announces',
      '    NLRI: link, Protocol-ID 7 (BGP), instance 0',
      '      local node: AS 64496, router ID 192.0.2.3',
      '      remote node: AS 64500, router ID 192.0.2.4',
      '      interface address: 203.0.113.0',
      '      neighbor address: 203.0.113.1',
      '  BGP-LS Attribute',
      '    PeerNode SID: label 1012, flags VLP, weight 0',
      '    PeerSet SID: index 12, flags P, weight 3',
      '    bandwidth 100Gbps',
      '    delay 500us',
      '    TLV 4000: beef',
    ]);
  });

  test("the drafts' 16-octet SID, a bad TLV, wrong flags, and control characters", async () => {
    const drafts = [1101, 1102, 1103].map((type) =>
      tlv(type, '80 00 0000', ipv6(`2001:db8::${type}`)),
    );
    expect(
      await lines(
        ...drafts,
        tlv(1102, 'd0'),
        labelSid(1103, 16, { flags: 0x80 }),
        tlv(1098, '1b5b324a 9b 0a'),
      ),
    ).toEqual([
      'BGP-LS Attribute',
      '  PeerNode SID: 2001:db8::1101, flags V, weight 0',
      '  PeerAdj SID: 2001:db8::1102, flags V, weight 0',
      '  PeerSet SID: 2001:db8::1103, flags V, weight 0',
      '  PeerSet SID: label 16, flags V, weight 0',
      String.raw`  link name "\u001b[2J\u009b\n"`,
      '  warning: PeerSet SID: a label needs the V and L flags',
      '  error: TLV 1102 has length 1, not 7 or 8; that TLV is dropped',
    ]);
  });

  test('errors that a session survives', async () => {
    const all = await lines(
      update(mpReach(sessionNlri(1)), INTERNAL_PATH, 'c00800'),
      update(mpUnreach(tlv(999, 'ab'))),
      announcement(bgpNlri(2, LOCAL_NODE), ''),
      message(TYPE.UPDATE, '0004 18 cb0071 0000'),
    );
    expect(all.map((line) => line.trim())).toEqual(
      expect.arrayContaining([
        'treated as withdrawn',
        'error: COMMUNITIES: a length of 0 octets (treat-as-withdraw)',
        'withdraws',
        '03e70001ab',
        'error: the remote node has no AS number (TLV 512); the route is dropped',
        'routes for IPv4 unicast, which eped does not read',
      ]),
    );
  });
});

test.each([
  ['spaces, in several arguments', ['04 4d 00 07', 'D0', '0000000003F4']],
  ['colons', ['04:4d:00:07:d0:00:00:00:00:03:f4']],
  ['one 0x', ['0x044d0007d00000000003f4']],
  ['a C array', ['0x4, 0x4d, 0x0, 0x7, 0XD0, 0x0, 0x0, 0x0, 0x0, 0x3, 0xf4']],
  ['lines on standard input', [], '\ufeff044d0007\r\n\td00000000003f4\n'],
  ['a dash for standard input', ['-'], '044d0007d00000000003f4'],
])('the hex may have %s', async (_, args, input) => {
  expect(await printed(args, input)).toContain('PeerNode SID: label 1012, flags VLP, weight 0');
});

test.each([
  [2, [''], 'there is no hex to decode'],
  [2, ['044g'], '"g" is not a hex digit'],
  [2, ['044'], 'the hex has an odd number of digits'],
  [1, ['ffff'], 'cannot read the message: it is cut short after 2 octets'],
  [1, ['044d0007d0'], 'cannot read the attribute: a TLV ends 6 octets early'],
  [
    1,
    ['--as', 'nlri', '044d0007d0'],
    'cannot read the nlri: a Link-State NLRI ends 6 octets early',
  ],
])('exit %i for %j', async (code, args, words) => {
  expect(await decode(args)).toMatchObject({ code, stdout: '', stderr: `eped: ${words}\n` });
});

test('what comes before a malformed message is printed, and then the exit is 1', async () => {
  const { code, stdout, stderr } = await decode([
    '--json',
    KEEPALIVE,
    open({ version: 3 }),
    KEEPALIVE,
  ]);
  expect([code, JSON.parse(stdout)]).toEqual([1, [{ type: 'KEEPALIVE', length: 19 }]]);
  expect(stderr).toMatch(
    /^eped: message 2 is malformed: BGP version 3; a speaker answers 2\/1 .*\n$/,
  );
});

describeWith(['captures'], "other implementations' BGP-LS", () => {
  const rowsOf = (kind) => captureRows('bgp-ls.jsonl').filter((row) => row.kind === kind);
  const byName = (rows, values) => Object.fromEntries(rows.map(({ name }, i) => [name, values[i]]));
  const nlriInBrief = ({ type, protocolId, local, link, error }) =>
    [type, protocolId, local.asn, ...(link?.neighborAddresses ?? []), error]
      .filter(Boolean)
      .join(' ');
  /** What is understood, then the types of the rest. */
  const attributeInBrief = ({ sids, endXSids = [], unknown = [], errors, warnings, ...known }) =>
    [
      ...sids.map(
        ({ kind, label, index, flags, weight }) =>
          `${kind} ${label ?? `index ${index}`} ${flags} ${weight}`,
      ),
      ...endXSids.map(({ sid, behavior, flags, algorithm, weight, structure = {} }) =>
        [sid, behavior, flags || '-', algorithm, weight, ...Object.values(structure)].join(' '),
      ),
      ...Object.entries(known).map(([name, value]) => `${name} ${JSON.stringify(value)}`),
      ...new Set(unknown.map(({ type }) => type)),
      ...errors,
      ...warnings.map(() => 'warning'),
    ].join(', ');

  test('every NLRI', async () => {
    const rows = rowsOf('nlri');
    const views = await json(...rows.map((row) => row.hex));
    expect(byName(rows, views.map(nlriInBrief))).toEqual({
      'yabgp-epe-link-original': 'link 7 200 192.168.4.4',
      'yabgp-epe-link-edited':
        'link 7 200 192.168.4.4 the local node has no BGP Router-ID (TLV 516)',
      'exabgp-ls-1': 'link 3 1',
      'gobmp-node-nlri': 'node 2 65000',
      'gobmp-link-nlri': 'link 2 65000 fc00:dddd:3:5::3',
      'gobmp-xr-link-nlri': 'link 1 65002 192.168.66.2',
      'gobmp-srv6-sid-nlri': 'srv6-sid 2 5070',
      'yabgp-prefix-nlri-1': 'ipv4-prefix 3 401',
      'yabgp-prefix-nlri-2': 'ipv6-prefix 2 65000',
    });
  });

  test('every UPDATE', async () => {
    const rows = rowsOf('update');
    const views = await json(...rows.map((row) => row.hex));
    expect(views.flatMap(({ faults }) => faults)).toEqual([]);
    const inBrief = ({ nextHop, announced, attribute: tlvs }) => [
      nextHop,
      announced.map(nlriInBrief).join(),
      attributeInBrief(tlvs),
    ];
    expect(byName(rows, views.map(inBrief))).toEqual({
      'netgauze-junos': ['100.100.100.1', Array(4).fill('node 3 65000').join(), '1024'],
      'exabgp-ls-2': ['192.168.255.29', 'link 3 65001 10.1.1.2', '1095'],
      'exabgp-ls-4': ['192.168.252.178', 'link 2 3352 192.168.199.85', '258, 1095'],
      'exabgp-ls-5': [
        '192.168.116.201',
        'link 2 10.0.0.1',
        'adminGroup 0, bandwidth 1000000000, teMetric 20, 1090, 1091, 1095, 1099',
      ],
      'exabgp-ls-6': [
        'fc00:1000:1::1',
        'link 2 138384',
        [
          'fc00:1000:112:e002:: 57 B 0',
          'fc00:1000:112:e003:: 57 - 0',
          'fc00:1001:112:e002:: 57 B 129',
          'fc00:1001:112:e003:: 57 - 129',
          'fc00:1003:112:e002:: 57 B 130',
          'fc00:1003:112:e003:: 57 - 130',
        ]
          .map((sid) => `${sid} 0 32 16 16 0, `)
          .join('') +
          'bandwidth 10000000000, delay 10, 1028, 1029, 1030, 1031, 1095, 1115, 1116, 1122',
      ],
      'exabgp-ls-7': [
        '192.168.252.139',
        'node 1 64531',
        'nodeName "HL5MMT1-107-IXR-R6", 1024, 1027, 1028',
      ],
      'exabgp-ls-8': ['192.168.100.2', 'ipv4-prefix 2 15924', '1155, 1170'],
      'exabgp-ls-9': [
        '192.168.100.2',
        'node 2 15924',
        'nodeName "router", srgb [{"first":16000,"last":23999}], 266, 1027, 1028, 1035, 1036',
      ],
      'exabgp-ls-10': ['fc30:2200:d::f', 'link 2 12322', 'bandwidth 1000000000, 1095, 1107'],
      'exabgp-test-decode': [
        '172.24.248.79',
        'link 2 65000 10.0.0.6',
        'adminGroup 0, bandwidth 1000000000, teMetric 10, 1028, 1030, 1090, 1091, 1095, 1099',
      ],
      'yabgp-link-update': ['10.124.1.126', 'link 2 65534 1.3.0.2', 'teMetric 10, 1095, 1099'],
    });
  });

  test('every attribute', async () => {
    const rows = rowsOf('attribute');
    const views = [];
    for (const row of rows) views.push(...(await json(row.hex)));
    const gobgp = Object.entries({ 1101: 'peer-node', 1102: 'peer-adj', 1103: 'peer-set' }).flatMap(
      ([type, kind]) => [
        [`gobgp-${type}-1`, `${kind} 100500 VL 0`],
        [`gobgp-${type}-2`, `${kind} 1048575 VL 0`],
        [`gobgp-${type}-3`, `${kind} index 71005001 VL 0, warning`],
      ],
    );
    expect(byName(rows, views.map(attributeInBrief))).toEqual({
      ...Object.fromEntries(gobgp),
      'gobmp-peer-sid-issue171': 'peer-node 15016 VLP 0',
      'netgauze-peer-sids':
        'peer-node index 32 B 69, peer-adj index 64 B 169, peer-set 66051 VB 69, warning',
      'gobgp-1106-1': 'fd00::1 57 - 0 100',
      'gobgp-1251-1': 'srv6Peers [{"flags":"","weight":100,"asn":65000,"routerId":"1.1.1.1"}]',
      'gobmp-xrd-node-attr': 'nodeName "xrd02", srv6Capabilities 0, 263, 266, 1027, 1035, 1039',
      'gobmp-link-attr-srv6-endx':
        'fc00:0:5:e001:: 57 - 0 0 32 16 16 0, bandwidth 1000000000, 258, 1095',
      'gobmp-srv6-endx': '2001:420:ffff:1077:40:: 6 - 128 0 40 24 16 0',
      'yabgp-link-attr':
        'adminGroup 0, bandwidth 1000000000, teMetric 10, 1028, 1030, 1090, 1091, 1095, 1099',
      'yabgp-srv6-endx': 'a001:0:5:e002:: 57 - 0 0 32 16 16 0',
    });
  });
});
