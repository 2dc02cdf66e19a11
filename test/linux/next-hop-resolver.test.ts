/** Next hops and notifications against this machine's kernel, each test in a network namespace of its own. */
import { execFileSync } from 'node:child_process';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Marks } from '../../src/daemon/marks.js';
import { Interfaces } from '../../src/linux/interfaces.js';
import { Monitor } from '../../src/linux/monitor.js';
import { Netlink } from '../../src/linux/netlink.js';
import { NextHopLookup } from '../../src/linux/next-hop-lookup.js';
import { NextHopResolver } from '../../src/linux/next-hop-resolver.js';
import { systemCall } from '../../src/platform/libc.js';
import { addressFromBytes, addressToBytes } from '../../src/wire/address.js';
import { describeWith } from '../support/needs.js';

const CLONE_NEWNET = 0x40000000;

const ip = (...lines) => execFileSync('ip', ['-batch', '-'], { input: `${lines.join('\n')}\n` });
const sysctl = (setting) => execFileSync('sysctl', ['-qw', setting]);

const spell = (resolution) =>
  resolution.reason ?? resolution.hops.map((hop) => `${hop.address} ${hop.interface}`).join(', ');

/** It has the links to-a, to-b and core, whose far ends are far-a and so on. */
class Router {
  /** The prefixes of the route notifications that got past the filter. */
  heard = [];

  /** This thread, and what it starts, moves to a new namespace. */
  constructor(...setup) {
    if (systemCall('int unshare(int)')(CLONE_NEWNET) !== 0) throw new Error('cannot unshare');
    sysctl('net.ipv6.conf.default.accept_dad=0');
    ip(
      'link set lo up',
      ...['to-a far-a', 'to-b far-b', 'core far-core'].flatMap((pair) => {
        const [near, far] = pair.split(' ');
        return [
          `link add ${near} type veth peer ${far}`,
          `link set ${far} up`,
          `link set ${near} up`,
        ];
      }),
      'address add 192.0.2.1/32 dev lo',
      'address add 10.0.0.1/24 dev core',
      'address add 2001:db8:1::1/64 dev core',
      'address add 10.1.0.1/24 dev to-a',
      'address add 2001:db8:a::1/64 dev to-a',
      'address add 10.2.0.1/24 dev to-b',
      ...setup,
    );
    const netlink = new Netlink();
    const monitor = (this.monitor = new Monitor(netlink));
    const interfaces = new Interfaces(netlink);
    this.kernel = { netlink, interfaces, watch: (address) => monitor.watch(address) };
    this.resolver = new NextHopResolver(this.kernel);
    monitor.start(() => {
      const changes = monitor.read(interfaces);
      for (const { route } of changes.routes.filter(({ route }) => route.length > 0))
        this.heard.push(`${addressFromBytes(route.destination)}/${route.length}`);
      this.resolver.invalidate(changes);
      while (!this.resolver.isSettled) this.resolver.refresh();
    });
    onTestFinished(() => [monitor, netlink].forEach((socket) => socket.close()));
  }

  /** Returns a check that the running resolver comes to an answer, and that a new one gives it too. */
  peer(address, localAddress, { plane = 'mpls', ...more } = {}) {
    const neighbour = { address, localAddress, mayBeRouted: true, ...more };
    return async (expected) => {
      const running = () => spell(this.resolver.resolve(neighbour, address, plane));
      await expect.poll(running).toEqual(expected);
      const restarted = { ...this.kernel, interfaces: new Interfaces(this.kernel.netlink) };
      expect(spell(new NextHopLookup(restarted, neighbour, plane).resolution)).toEqual(expected);
    };
  }
}

const like = (pattern) => expect.stringMatching(pattern);

describeWith(['netns'], 'next hops', () => {
  test('a wide subnet does not capture a multihop peer, whichever address its session uses', async () => {
    const router = new Router(
      'address add 10.8.0.1/16 dev to-b',
      'route add 10.8.8.8 via 10.1.0.2',
    );
    for (const local of ['192.0.2.1', '10.1.0.1', '10.8.0.1'])
      await router.peer('10.8.8.8', local)('10.1.0.2 to-a');
  });

  test('a subnet that comes and goes leaves no trace', async () => {
    const is = new Router().peer('10.1.0.2', '10.1.0.1');
    await is('10.1.0.2 to-a');
    ip('address add 10.1.0.1/30 dev to-b');
    await is('10.1.0.2 to-b');
    ip('address del 10.1.0.1/30 dev to-b');
    await is('10.1.0.2 to-a');
    ip('address add 10.1.0.1/24 dev to-b');
    await is('10.1.0.2 could be on to-a or to-b; name its interface');
  });

  test.each([
    ['loses its carrier', 'link set far-a down', /to-a is down/, /to-a is down/],
    [
      'is shut down',
      'link set to-a down',
      /to-a is down/,
      /on no interface, and only the wider 2001:db8::\/32/,
    ],
    [
      'is deleted',
      'link del to-a',
      /10.1.0.1 is on no interface/,
      /2001:db8:a::1 is on no interface/,
    ],
  ])(
    "no covering route takes over when a connected peer's link %s",
    async (_, change, four, six) => {
      const router = new Router(
        'route add 10.0.0.0/8 via 10.0.0.2',
        'route add 10.1.0.0/24 via 10.0.0.2 metric 20',
        'route add 2001:db8::/32 via 2001:db8:1::2',
      );
      const [ipv4, ipv6] = [
        router.peer('10.1.0.2', '10.1.0.1'),
        router.peer('2001:db8:a::2', '2001:db8:a::1'),
      ];
      await ipv4('10.1.0.2 to-a');
      await ipv6('2001:db8:a::2 to-a');
      ip(change);
      await ipv4(like(four));
      await ipv6(like(six));
    },
  );

  test('a multihop peer follows the longest match, but for the default route and BGP', async () => {
    const is = new Router('route add default via 10.0.0.2').peer('10.9.9.9', '192.0.2.1');
    await is(like(/^only the default route leads to 10.9.9.9/));
    ip('route add 10.9.0.0/16 via 10.2.0.2');
    await is('10.2.0.2 to-b');
    ip('route add 10.9.9.9 nexthop via 10.1.0.2 nexthop via inet6 2001:db8:1::2');
    await is('10.1.0.2 to-a, 2001:db8:1::2 core');
    ip('link set far-core down');
    await is('10.1.0.2 to-a');
    ip('route del 10.9.9.9', 'route add 10.9.9.0/24 via 10.1.0.2 proto bgp');
    await is(like(/^only a BGP route/));
    ip('route replace 10.9.9.0/24 via 10.1.0.2');
    await is('10.1.0.2 to-a');
    // The kernel removes these two routes without a word.
    ip('link set to-a down');
    await is('10.2.0.2 to-b');
    ip('address del 10.2.0.1/24 dev to-b');
    await is(like(/^only the default route/));
    ip('route add blackhole 10.9.9.9');
    await is('there is no route to 10.9.9.9');
  });

  test("a more specific BGP route does not carry a connected peer's label", async () => {
    const router = new Router('route add 10.1.0.0/25 via 10.0.0.2 proto bgp');
    const is = router.peer('10.1.0.2', '10.1.0.1');
    await is('a BGP route hides the subnet of 10.1.0.2; filter it out');
    ip('route del 10.1.0.0/25');
    await is('10.1.0.2 to-a');
  });

  test('a connected peer stays on its link when its host route comes back by BGP', async () => {
    const router = new Router(
      'address add 10.3.0.0/31 dev to-b',
      ...['10.1.0.2', '10.1.0.3', '10.3.0.1'].map((to) => `route add ${to} via 10.0.0.2 proto bgp`),
      'route add 2001:db8:a::2 via 2001:db8:1::2 proto bgp',
    );
    const is = router.peer('10.1.0.2', '10.1.0.1');
    await is('10.1.0.2 to-a');
    await router.peer('10.3.0.1', '10.3.0.0')('10.3.0.1 to-b');
    await router.peer('2001:db8:a::2', '2001:db8:a::1')('2001:db8:a::2 to-a');
    // With this route behind the host route, the peer is not on the link after all.
    ip('route add 10.1.0.0/25 via 10.2.0.2');
    await is(like(/^a BGP route hides/));
    ip('route del 10.1.0.0/25');
    await is('10.1.0.2 to-a');
    ip('link set far-a down');
    await is('its interface to-a is down');
  });

  test('loopback, which would send the packets wherever the routing table does, is no next hop', async () => {
    const router = new Router('route add 10.9.0.0/16 dev lo');
    const adjacency = router.peer('10.7.7.7', undefined, { mayBeRouted: false, interface: 'lo' });
    await adjacency('its interface lo is the loopback');
    await router.peer('10.9.9.9', '192.0.2.1')('its interface lo is the loopback');
  });

  test("the peers of a large link that fails do not wait behind the daemon's backlog", () => {
    const { resolver, monitor, kernel } = new Router('address add 10.8.0.1/16 dev to-b');
    for (let n = 0; n < 600; n++) {
      const address = `10.8.${1 + (n >> 8)}.${n & 255}`;
      resolver.resolve({ address, mayBeRouted: false }, address, 'mpls');
    }
    ip('link set to-b down');
    resolver.invalidate(monitor.read(kernel.interfaces));
    const marks = new Marks();
    while (!resolver.isSettled) marks.add(resolver.refresh());
    expect(marks.take().size).toBe(600);
  });

  test('nexthop objects are followed where routes show only their id', async () => {
    const router = new Router();
    sysctl('net.ipv4.nexthop_compat_mode=0');
    ip(
      'nexthop add id 1 via 10.1.0.2 dev to-a',
      'nexthop add id 2 via 10.2.0.2 dev to-b',
      'nexthop add id 3 group 1,3/2',
      'route add 10.9.9.9 nhid 3',
      'route add 10.9.0.0/16 via 10.0.0.2',
    );
    const is = router.peer('10.9.9.9', '192.0.2.1');
    await is('10.1.0.2 to-a, 10.2.0.2 to-b');
    const { hops } = router.resolver.resolve(
      { address: '10.9.9.9', mayBeRouted: true },
      '',
      'mpls',
    );
    expect(hops.map(({ weight }) => weight)).toEqual([0.75, 0.25]);
    ip('nexthop replace id 2 via 10.2.0.7 dev to-b');
    await is('10.1.0.2 to-a, 10.2.0.7 to-b');
    ip('link set far-a down');
    await is('10.2.0.7 to-b');
    ip('nexthop del id 2');
    await is('10.0.0.2 core');
  });

  test('only the main table counts, whatever the policy rules', async () => {
    const router = new Router(
      'route add 10.9.9.0/24 via 10.1.0.2',
      'route add 10.0.0.0/8 via 10.0.0.2',
    );
    const [multihop, connected] = [
      router.peer('10.9.9.9', '192.0.2.1'),
      router.peer('10.1.0.2', '10.1.0.1'),
    ];
    ip(
      'route add 10.9.9.9 via 10.2.0.2 table 7',
      'route add 10.1.0.2 via 10.2.0.2 table 7',
      'rule add table 7',
    );
    await multihop('10.1.0.2 to-a');
    await connected('10.1.0.2 to-a');
    ip('route replace 10.9.9.0/24 via 10.1.0.3');
    await multihop('10.1.0.3 to-a');
  });

  test("an adjacency is on its link or nowhere, and its interface's name serves an unnumbered link", async () => {
    const router = new Router('route add 10.9.9.9 via 10.1.0.2', 'route add 10.1.0.2 via 10.2.0.2');
    const adjacency = (address, more) =>
      router.peer(address, undefined, { mayBeRouted: false, ...more });
    await adjacency('10.1.0.2')('10.1.0.2 to-a');
    await adjacency('10.9.9.9')('no interface is on the subnet of 10.9.9.9');
    await adjacency('10.7.7.7', { interface: 'to-b' })('10.7.7.7 to-b');
    await adjacency('fe80::1', { interface: 'to-b' })('fe80::1 to-b');
    const misnamed = adjacency('10.1.0.9', { interface: 'to-b' });
    await misnamed('10.1.0.9 is on to-a, not on to-b');
    ip('route add 10.1.0.9 dev to-b');
    await misnamed('10.1.0.9 to-b');
    ip('link set to-b down', 'link set to-b name renamed');
    await adjacency('fe80::1', { interface: 'to-b' })('there is no interface to-b');
  });

  test('an SRv6 next hop is withheld while the kernel would send its packets elsewhere', async () => {
    const is = new Router().peer('2001:db8:a::2', undefined, { mayBeRouted: false, plane: 'srv6' });
    await is('2001:db8:a::2 to-a');
    ip('route add 2001:db8:a::/96 via 2001:db8:1::2 proto bgp');
    await is(like(/^Linux sends SRv6 packets only/));
    ip('route del 2001:db8:a::/96');
    await is('2001:db8:a::2 to-a');
  });

  test('of a churning table, the kernel passes on only the routes that cover a peer', async () => {
    const router = new Router();
    const addresses = Array.from({ length: 200 }, (_, n) => [
      `100.${n < 100 ? 64 : 99}.${n}.200`,
      `2001:db8:${(0x100 + n).toString(16)}::2`,
    ]);
    for (const address of addresses.flat()) router.monitor.watch(addressToBytes(address));
    await nextTurn();
    const covering = ['96.0.0.0/3', '100.64.0.200/32', '100.64.77.0/24', '100.99.199.128/25'];
    covering.push('2000::/3', '2001:db8::/32', '2001:db8:100::2/128', '2001:db8:1c0::/44');
    const others = Array.from({ length: 2000 }, (_, n) => [
      `${20 + (n % 70)}.${n >> 4}.${n & 15}.0/24`,
      `100.70.${n >> 3}.${32 * (n & 7)}/27`,
      `2001:db8:${(0x1000 + n).toString(16)}::/48`,
      `2a00:${n.toString(16)}::/32`,
    ]);
    ip(...[...others.flat(), ...covering].map((prefix) => `route add ${prefix} dev core`));
    const isNew = (prefix) => !/^(fe80|ff00)/.test(prefix);
    await expect.poll(() => router.heard.filter(isNew)).toEqual(covering);
  });

  test('when notifications overflow, everything is read afresh, and later ones are still heard', async () => {
    const router = new Router('route add 10.9.9.9 via 10.1.0.2');
    const is = router.peer('10.9.9.9', '192.0.2.1');
    await is('10.1.0.2 to-a');
    // Nothing reads the socket while `ip` runs.
    const flood = Array.from(
      { length: 20_000 },
      (_, n) => `route replace 10.9.0.0/16 via 10.0.0.${2 + (n % 2)}`,
    );
    ip(
      ...flood,
      'link set to-b down',
      'link set to-b name late',
      'link set late up',
      'route replace 10.9.9.9 via 10.2.0.2',
    );
    await is('10.2.0.2 late');
    expect(router.heard.length).toBeLessThan(flood.length);
    ip('route replace 10.9.9.9 via 10.1.0.2');
    await is('10.1.0.2 to-a');
  });
});
