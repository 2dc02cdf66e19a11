/** Host routes and steered routes, as GoBGP and tshark read them. */
import { expect, test } from 'vitest';
import { FakeRouter, following, listed } from '../support/bmp.js';
import { peer, Site } from '../support/eped.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { FAMILIES, Ingress } from '../support/labeled.js';
import { describeWith } from '../support/needs.js';
import { dissect } from '../support/pcap.js';
import { announce, endOfRib, unicastPeerUp, withdraw } from '../support/route-monitoring.js';
import { freePort } from '../support/sandbox.js';

const A = peer(1);
const B = peer(2, { address: '2001:db8:b::2', 'local-address': '2001:db8:b::1' });
const [V4, V6] = ['198.51.100.128/25', '2001:db8:abcd::/48'];
const [HOST_A, HOST_B] = ['198.18.0.1/32', '2001:db8:b::2/128'];
const PATH = { a: [64501, 4_200_000_000], b: [64502, 64510, [64511, 65536]] };
/** The highest label that there is. */
const LABEL_B = 2 ** 20 - 1;

const config = (consumer, more = {}) =>
  following({
    ...more,
    speaker: { 'graceful-restart': '10m', 'connect-retry': '200ms', ...more.speaker },
    bmp: { routes: 'post-policy' },
    peers: [listed(A, { name: 'a', label: 1001 }), listed(B, { name: 'b', label: LABEL_B })],
    consumers: [{ address: '127.0.0.1', families: FAMILIES, ...consumer }],
    steering: [
      {
        name: 'video',
        prefixes: [V4, V6],
        via: ['a', 'b'],
        communities: ['64496:100', '4200000000:1:2'],
      },
    ],
  });

/** A router whose `peers` are up, and each announce both prefixes. */
async function startRouter(daemon, peers = [A, B]) {
  const router = await FakeRouter.start(daemon.bmpPort);
  for (const each of peers) {
    const path = each === A ? PATH.a : PATH.b;
    router.send(unicastPeerUp(each), announce(each, [V4, V6], { path }), endOfRib(each));
  }
  return router;
}

const GOBGP_FAMILIES = { 4: 'ipv4-labelled-unicast', 6: 'ipv6-labelled-unicast' };
const NO_EXPORT = 0xffffff01;

/** An eped that dials a GoBGP, which with `graceful` helps it restart. */
async function withGoBgp({ version, graceful = false, ...more }) {
  const port = await freePort();
  const restart = { config: { enabled: graceful } };
  const families = [4, 6].map((ip) => ({
    config: { 'afi-safi-name': GOBGP_FAMILIES[ip] },
    'mp-graceful-restart': restart,
  }));
  const neighbors = [
    neighbor('127.0.0.2', 64496, { 'graceful-restart': restart, 'afi-safis': families }),
  ];
  const gobgp = await GoBgp.start({ version, port, neighbors });
  const site = new Site(config({ port, 'local-address': '127.0.0.2' }, more));
  const daemon = await site.start();

  const paths = async () => {
    const tables = [4, 6].map((ip) => gobgp.cli('-j', 'global', 'rib', '-a', `ipv${ip}-mpls`));
    return (await Promise.all(tables)).flatMap((text) => Object.values(JSON.parse(text)).flat());
  };
  const table = async (view) =>
    Object.fromEntries((await paths()).map((path) => [path.nlri.prefix, view(path)]));
  return { gobgp, site, daemon, table, router: await startRouter(daemon) };
}

const labelOf = ({ nlri, stale }) => `${nlri.labels}${stale ? ' stale' : ''}`;

function routeOf({ nlri, attrs }) {
  const attribute = (code) => attrs.find(({ type }) => type === code);
  return {
    labels: nlri.labels,
    nextHop: attribute(14).nexthop,
    path: (attribute(2).as_paths ?? []).flatMap(({ segment_type, asns }) =>
      segment_type === 1 ? [asns] : asns,
    ),
    localPreference: attribute(5).value,
    communities: attribute(8).communities.toSorted(),
    large: attribute(32)?.value.map((parts) => Object.values(parts).join(':')),
  };
}

for (const version of [3, 4]) {
  describeWith([version === 3 ? 'gobgp' : 'gobgp4'], `GoBGP ${version} as the ingress`, () => {
    test('reads both kinds of route, a failover and the withdrawals', async () => {
      const nextHops = ['192.0.2.33', '2001:db8::33'];
      const { router, table } = await withGoBgp({
        version,
        'labeled-unicast': { 'next-hop': nextHops },
      });
      const host = { path: [], localPreference: 100, communities: [NO_EXPORT] };
      const steered = {
        localPreference: 200,
        communities: [64496 * 2 ** 16 + 100, NO_EXPORT],
        large: ['4200000000:1:2'],
      };
      const routes = {
        [HOST_A]: { ...host, labels: [1001], nextHop: nextHops[0] },
        [HOST_B]: { ...host, labels: [LABEL_B], nextHop: nextHops[1] },
        [V4]: { ...steered, labels: [1001], nextHop: nextHops[0], path: PATH.a },
        [V6]: { ...steered, labels: [1001], nextHop: nextHops[1], path: PATH.a },
      };
      await expect.poll(() => table(routeOf)).toEqual(routes);

      router.send(withdraw(A, [V4, V6]));
      const overB = (prefix) => ({ ...routes[prefix], labels: [LABEL_B], path: PATH.b });
      await expect
        .poll(() => table(routeOf))
        .toEqual({ ...routes, [V4]: overB(V4), [V6]: overB(V6) });

      router.down(B);
      await expect.poll(() => table(labelOf)).toEqual({ [HOST_A]: '1001' });
    });
  });
}

describeWith(['gobgp'], 'GoBGP, while eped restarts', () => {
  const BEFORE = { [HOST_A]: '1001', [V4]: '1001', [HOST_B]: `${LABEL_B}`, [V6]: '1001' };

  test("keeps both families until each one's End-of-RIB", async () => {
    const { site, daemon, table } = await withGoBgp({ graceful: true });
    await expect.poll(() => table(labelOf)).toEqual(BEFORE);
    await daemon.stop('SIGKILL');
    const stale = Object.entries(BEFORE).map(([prefix, label]) => [prefix, `${label} stale`]);
    await expect.poll(() => table(labelOf)).toEqual(Object.fromEntries(stale));

    // Nothing withdraws A's host route. It can leave only by End-of-RIB.
    const second = await site.start();
    await startRouter(second, [B]);
    const label = `${LABEL_B}`;
    await expect.poll(() => table(labelOf)).toEqual({ [HOST_B]: label, [V4]: label, [V6]: label });

    // The same for IPv6, and B's host route.
    await second.stop('SIGKILL');
    await startRouter(await site.start(), [A]);
    await expect
      .poll(() => table(labelOf))
      .toEqual({ [HOST_A]: '1001', [V4]: '1001', [V6]: '1001' });
  });
});

const ATTRIBUTE = 'bgp.update.path_attribute';
const FIELDS = {
  complaint: '_ws.expert.message',
  afis: 'bgp.cap.mp.afi',
  safis: 'bgp.cap.mp.safi',
  restartTime: 'bgp.cap.gr.timers.restart_time',
  restartAfis: 'bgp.cap.gr.afi',
  restartSafis: 'bgp.cap.gr.safi',
  announced4: 'bgp.mp_reach_nlri_ipv4_prefix',
  announced6: 'bgp.mp_reach_nlri_ipv6_prefix',
  withdrawn4: 'bgp.mp_unreach_nlri_ipv4_prefix',
  withdrawn6: 'bgp.mp_unreach_nlri_ipv6_prefix',
  unreachAfi: `${ATTRIBUTE}.mp_unreach_nlri.afi`,
  unreachSafi: `${ATTRIBUTE}.mp_unreach_nlri.safi`,
  bits: 'bgp.prefix_length',
  label: 'bgp.label_stack',
  nextHop4: `${ATTRIBUTE}.mp_reach_nlri.next_hop.ipv4`,
  nextHop6: `${ATTRIBUTE}.mp_reach_nlri.next_hop.ipv6`,
  path: `${ATTRIBUTE}.as_path_segment.as4`,
  localPreference: `${ATTRIBUTE}.local_pref`,
  wellKnown: `${ATTRIBUTE}.community_wellknown`,
  communityAs: `${ATTRIBUTE}.community_as`,
  communityValue: `${ATTRIBUTE}.community_value`,
  largeAs: 'bgp.large_communities.ga',
  largeFirst: 'bgp.large_communities.ldp1',
  largeSecond: 'bgp.large_communities.ldp2',
};

describeWith(['tshark'], 'tshark, reading a labeled-unicast session', () => {
  test('finds the families, both kinds of route, End-of-RIB and the withdrawals', async () => {
    const consumer = { passive: true, families: ['bgp-ls', ...FAMILIES] };
    const daemon = await new Site(config(consumer)).start();
    const router = await startRouter(daemon, [A]);
    router.send(unicastPeerUp(B), endOfRib(B));
    await daemon.logged(/has listed the router's sessions/);
    const ingress = await Ingress.sync(daemon.port);
    await expect.poll(() => Object.keys(ingress.routes)).toHaveLength(4);
    router.down(B).down(A);
    await expect.poll(() => ingress.routes).toEqual({});

    const [open, ...rest] = await dissect(ingress.peer.messages, FIELDS);
    expect(open).toEqual({
      afis: '16388,1,2',
      safis: '71,4,4',
      restartTime: '600',
      restartAfis: '16388,1,2',
      restartSafis: '71,4,4',
    });

    // With no IPv6 loopback in the file, the next hop is the router ID, mapped.
    const [ipv4, ipv6] = [{ nextHop4: '192.0.2.3' }, { nextHop6: '::ffff:192.0.2.3' }];
    const host = { localPreference: '100', wellKnown: '0xffffff01' };
    const steered = {
      ...{ label: '1001 (bottom)', path: PATH.a.join(), localPreference: '200' },
      ...{ wellKnown: '0xffffff01', communityAs: '64496', communityValue: '100' },
      ...{ largeAs: '4200000000', largeFirst: '1', largeSecond: '2' },
    };
    const announcements = rest.filter(({ localPreference }) => localPreference);
    // The length of a labeled prefix counts the label's 24 bits.
    expect(announcements.sort((a, b) => a.bits - b.bits)).toEqual([
      { ...steered, ...ipv4, announced4: '198.51.100.128', bits: '49' },
      { ...host, ...ipv4, announced4: '198.18.0.1', bits: '56', label: '1001 (bottom)' },
      { ...steered, ...ipv6, announced6: '2001:db8:abcd::', bits: '72' },
      { ...host, ...ipv6, announced6: '2001:db8:b::2', bits: '152', label: `${LABEL_B} (bottom)` },
    ]);

    const unreachable = rest.filter(({ unreachAfi }) => unreachAfi);
    expect(unreachable.slice(0, 2)).toEqual([
      { unreachAfi: '1', unreachSafi: '4' },
      { unreachAfi: '2', unreachSafi: '4' },
    ]);
    const all = (field) => unreachable.flatMap((message) => message[field]?.split(',') ?? []);
    expect(all('withdrawn4').sort()).toEqual(['198.18.0.1', '198.51.100.128']);
    expect(all('withdrawn6').sort()).toEqual(['2001:db8:abcd::', '2001:db8:b::2']);
    expect(all('label')).toEqual(Array(4).fill('0 (withdrawn)'));
    expect(all('complaint')).toEqual([]);
  });
});
