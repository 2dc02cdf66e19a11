/** `watch` and `decode` on labeled unicast, and on TLVs that are out of order. */
import { expect, test } from 'vitest';
import {
  announcement,
  attribute,
  CAPABILITY,
  END_OF_RIB,
  hex,
  INTERNAL_PATH,
  ipv6,
  KEEPALIVE,
  mpUnreach,
  open,
  tlv,
  tlv8,
  update,
} from '../support/bytes.js';
import { eped, example, launchEped, listening, startDaemon } from '../support/eped.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import {
  bgpNlri,
  LOCAL_NODE,
  peerNodeSid,
  REMOTE_NODE,
  sessionNlri,
} from '../support/link-state.js';
import { describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';
import { freePort } from '../support/sandbox.js';

const IDENTITY = ['--asn', '64496', '--router-id', '192.0.2.201'];

// RFC 8277 section 2.2: the length in bits, the label (100000) with its bottom-of-stack bit, the prefix.
const V4_ROUTE = update(
  attribute(0x80, 14, '0001 04 04 c0000203 00', '30 186a01 c63364'),
  '400101 00 400206 0201 0000fbf4 400504 000000c8',
  attribute(0xc0, 8, 'fbf00007 ffffff01'),
  attribute(0xc0, 32, '0001000f 00000001 00000002'),
);
const V6_ROUTE = update(
  attribute(0x80, 14, '0002 04 10', ipv6('2001:db8::3'), '00', '48 186a11 20010db80001'),
  INTERNAL_PATH,
);
const V4_WITHDRAWAL = update(attribute(0x80, 15, '0001 04', '30 800000 c63364'));
const endOfRib = (afi) => update(attribute(0x80, 15, afi, '04'));

const MISORDERED = bgpNlri(2, REMOTE_NODE, tlv(256, tlv(516, 'c0000203'), tlv(512, '0000fbf0')));

async function watching(...flags) {
  const listener = await RawPeer.listen();
  const run = launchEped([
    'watch',
    `127.0.0.1:${listener.port}`,
    ...IDENTITY,
    '--quiet-time=1h',
    ...flags,
  ]);
  const speaker = await listener.next();
  const families = [CAPABILITY.bgpLs, tlv8(1, '0001 00 04'), tlv8(1, '0002 00 04')];
  speaker.send(open({ capabilities: [...families, CAPABILITY.fourOctetAs(64496)] }), KEEPALIVE);
  return { run, speaker };
}

test('decode explains labeled routes and their communities', async () => {
  const { code, stdout } = await eped(['decode', hex(V4_ROUTE, V6_ROUTE, V4_WITHDRAWAL)]);
  expect(code).toBe(0);
  for (const text of [
    '  COMMUNITIES: 64496:7 no-export\n  LARGE_COMMUNITY: 65551:1:2\n',
    '  next hop: 192.0.2.3\n  announces\n    198.51.100.0/24, label 100000\n',
    '  next hop: 2001:db8::3\n  announces\n    2001:db8:1::/48, label 100001\n',
    '  withdraws\n    198.51.100.0/24, labeled\n',
  ]) {
    expect(stdout).toContain(text);
  }
});

test("watch waits for every family's End-of-RIB, and gives labeled routes their own table", async () => {
  const { run, speaker } = await watching();
  speaker.send(announcement(sessionNlri(1), peerNodeSid(1012)), END_OF_RIB);
  speaker.send(V4_ROUTE, endOfRib('0001'), V6_ROUTE, endOfRib('0002'), V4_ROUTE, V4_WITHDRAWAL);
  await expect.poll(() => run.stdout).toMatch(/ - 198.*\n/);
  expect(run.stdout.split('\n').slice(1)).toEqual([
    expect.stringMatching(/^PeerNode +1012/),
    '',
    'PREFIX           LABEL   NEXT-HOP     LOCAL-PREF  AS-PATH  COMMUNITIES',
    '198.51.100.0/24  100000  192.0.2.3    200         64500    64496:7 no-export 65551:1:2',
    '2001:db8:1::/48  100001  2001:db8::3  100         -        -',
    '',
    expect.stringMatching(/^3 routes from/),
    expect.stringMatching(/^\S+ - 198.51.100.0\/24 {2}label 100000 {2}via 192.0.2.3 /),
    '',
  ]);
});

describeWith(['gobgp'], 'GoBGP', () => {
  test('watch reads its labeled routes', async () => {
    const port = await freePort();
    const families = ['ipv4-labelled-unicast', 'ipv6-labelled-unicast'];
    const gobgp = await GoBgp.start({
      port,
      neighbors: [neighbor('127.0.0.1', 64496, { families })],
    });
    for (const route of [
      'ipv4-mpls 198.51.100.0/25 1012 nexthop 192.0.2.3 aspath 64500,65551 community no-export large-community 1:2:3',
      'ipv6-mpls 2001:db8::1/128 1048575 nexthop 2001:db8::3 local-pref 7',
    ]) {
      await gobgp.cli('global', 'rib', 'add', '-a', ...route.split(' '));
    }
    const run = launchEped(['watch', `127.0.0.1:${port}`, ...IDENTITY, '--json']);
    const routes = () =>
      run.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .filter(({ prefix }) => prefix);
    await expect.poll(routes).toHaveLength(2);
    expect(routes().sort((a, b) => a.label - b.label)).toMatchObject([
      {
        family: 'ipv4-labeled-unicast',
        prefix: '198.51.100.0/25',
        label: 1012,
        nextHop: '192.0.2.3',
        asPath: [64500, 65551],
        communities: ['no-export', '1:2:3'],
      },
      {
        family: 'ipv6-labeled-unicast',
        prefix: '2001:db8::1/128',
        label: 1048575,
        nextHop: '2001:db8::3',
        localPreference: 7,
      },
    ]);
  });
});

test('decode shows a route whose TLVs are out of order, but not one that has a TLV twice', async () => {
  for (const bytes of [MISORDERED, announcement(MISORDERED, peerNodeSid(1012))]) {
    const { code, stdout } = await eped(['decode', bytes]);
    expect([code, stdout]).toEqual([
      0,
      expect.stringContaining('local node: AS 64496, router ID 192.0.2.3'),
    ]);
    expect(stdout).toContain('warning: TLV 256 is out of order, after 257');
    expect(stdout).not.toContain('error');
  }
  const twice = announcement(bgpNlri(2, REMOTE_NODE, LOCAL_NODE, REMOTE_NODE), '');
  const { stdout } = await eped(['decode', twice]);
  expect(stdout).toContain('(NLRI discard)');
  expect(stdout).not.toContain('announces');
});

test('watch shows a route whose TLVs are out of order, until it is withdrawn', async () => {
  const { run, speaker } = await watching();
  speaker.send(
    announcement(MISORDERED, peerNodeSid(1012)),
    END_OF_RIB,
    endOfRib('0001'),
    endOfRib('0002'),
  );
  speaker.send(update(mpUnreach(MISORDERED)));
  await expect.poll(() => run.stdout).toMatch(/\nPeerNode +1012 .* - PeerNode +1012/s);
  await expect.poll(() => run.stderr).toMatch(/warning: NLRI .*: TLV 256 is out of order/);
});

test('decode reads `show routes --hex` with no consumer', async () => {
  const { site } = await startDaemon(example('rfc9087').config);
  const routes = await site.json('show', 'routes');
  const { stdout: input } = await site.cli('show', 'routes', '--hex');
  const { stdout } = await eped(['decode', '--json'], { input });
  expect(routes).toHaveLength(5);
  expect(JSON.parse(stdout)).toEqual(routes.flatMap(({ nlri, attribute }) => [nlri, attribute]));
});

test("show routes, decode and watch agree on the daemon's host route", async () => {
  const families = ['bgp-ls', 'ipv4-labeled-unicast'];
  const consumers = [{ address: '127.0.0.1', passive: true, families }];
  const { site, port } = await startDaemon(listening({ consumers }));
  const tables = /PeerNode +100000 .*\n\nPREFIX .*\n198\.18\.0\.1\/32 +100000 +192\.0\.2\.3 /;
  expect((await site.cli('show', 'routes')).stdout).toMatch(tables);
  expect((await eped(['watch', `127.0.0.1:${port}`, ...IDENTITY, '--once'])).stdout).toMatch(
    tables,
  );
  const { stdout: input } = await site.cli('show', 'routes', '--hex');
  expect((await eped(['decode'], { input })).stdout).toMatch(
    /PeerNode SID: label 100000.*198\.18\.0\.1\/32, label 100000/s,
  );
});
