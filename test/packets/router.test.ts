/** eped on a router that has more on it: VRFs, overlapping subnets, other labels, and FRR's zebra. */
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { describeWith } from '../support/needs.js';
import { GuestFrr } from './frr.js';
import { Guest } from './guest.js';
import { D, E, eventually, F, hasLabels, Network, routerC } from './network.js';

vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

/** A peer that is reached over D's link, which has the subnet 10.10.0.0/24. */
const overD = (name, address, label, more) => ({
  ...D,
  name,
  address,
  label,
  'local-address': '10.10.0.1',
  ...more,
});

describeWith(['guest', 'frr'], 'a busy Linux router', () => {
  let guest;
  beforeAll(async () => {
    guest = await Guest.boot();
    await guest.load('veth', 'vrf', 'sch_ingress', 'cls_flower', 'act_gact');
    await guest.load('mpls_router', 'mpls_iptunnel');
  });
  afterAll(() => guest?.stop());

  test('a SID leads to its peer and nowhere else, whatever is around it or above it', async () => {
    const network = await Network.build(guest);
    await network.egress(`cd /proc/sys/net
      echo 0 >ipv4/nexthop_compat_mode; echo 1 >ipv4/conf/all/rp_filter; echo 20000 >mpls/platform_labels
      ip -M route add 16003 dev lo proto isis`);
    await network.ip(
      'link add red up type vrf table 7',
      'link set cf2 master red',
      'address add 10.9.9.1/24 dev cf2',
      'address add 10.8.0.1/16 dev ce',
      'nexthop add id 1 via 10.10.0.2 dev cd',
      'route add 10.9.9.9 via 10.10.0.2',
      'route add 10.8.8.8 nhid 1',
      'route add 10.7.7.7 encap mpls 777 via 10.10.0.2',
    );
    const [sidD, sidE] = ['2001:db8:c::d', '2001:db8:c::e'];
    const peers = [
      overD('also-in-vrf', '10.9.9.9', 1001),
      overD('in-wide-subnet', '10.8.8.8', 1002),
      overD('connected', '10.10.0.2', 1003),
      { ...D, 'srv6-sid': sidD },
      { ...E, 'srv6-sid': sidE, backup: 'ip-lookup' },
      overD('in-vrf', '10.9.9.2', 1004, { 'local-address': '10.9.9.1' }),
      overD('behind-labels', '10.7.7.7', 1005),
    ];
    const srv6 = { locator: '2001:db8:c::/48' };
    await network.start(routerC({ peers, srv6: { ...srv6, decapsulate: true } }));
    const consumer = await network.consumer();
    expect(consumer.labels).toEqual([1001, 1002, 1003, 1012, 1022, 1060]);
    expect((await network.api('peers')).slice(5).map(({ reason }) => reason)).toEqual([
      'its local address 10.9.9.1 is in a VRF',
      'the route to 10.7.7.7 encapsulates its packets; list its adjacencies',
    ]);

    for (const stack of [1001, 1002, [0, 1003], [2, 1003], [16003, 1003]])
      expect(await network.exits(stack), String(stack)).toBe('D');

    const leavesBy = (label, name) =>
      eventually(
        `${label} to leave by ${name}`,
        async () =>
          (await network.entry(label, { state: 'installed' })).nextHops[0].interface === name,
      );
    await network.ip('address add 10.10.0.1/30 dev ce');
    await leavesBy(1003, 'ce');
    await network.ip('address del 10.10.0.1/30 dev ce');
    await leavesBy(1003, 'cd');
    expect(await network.exits(1003)).toBe('D');

    // End.DX6 takes IPv6 with the SID as the only segment, and nothing else.
    const alone = { encapsulate: true };
    expect(await network.exits(sidD, alone)).toBe('D');
    expect(await network.exits((await network.api('forwarding/as3')).at(-1).srv6Sid, alone)).toBe(
      'E',
    );
    expect(await network.drops(sidD, 1012, { families: [4] })).toBe(true);
    expect(await network.drops(sidD, 1012, { families: [6] })).toBe(true);

    await network.setLink('ce', 'down');
    await network.entry(sidE, { state: 'grace', behavior: 'End.DT6' });
    expect(await network.exits(sidE, alone)).toBe('X');

    // The warning is true, and its cure works.
    expect(await network.drops(1022, 1012, { families: [4] })).toBe(true);
    await network.logged(/strict rp_filter/);
    await network.egress(/run: (sysctl [^"]+)/.exec(await network.log())[1]);
    expect(await network.exits(1022)).toBe('X');

    await network.reload(routerC({ peers, srv6 }));
    await network.entry(sidD, { state: 'installed', behavior: 'End.X' });
    expect(await network.exits(sidD)).toBe('D');
    expect(await network.drops(sidD, 1012, { families: [6], ...alone })).toBe(true);
    expect(await network.log()).not.toMatch(/repairing/);
  });

  test('the printed commands forward on a new router, and the driver works beside zebra', async () => {
    const network = await Network.build(guest);
    const sid = '2001:db8:c::f';
    const config = (driver) =>
      routerC({
        peers: [D, E, { ...F, adjacencies: [], 'srv6-sid': sid }],
        srv6: { locator: '2001:db8:c::/48' },
        dataplane: { driver },
      });
    await network.start(config('none'));
    const printed = async (format) =>
      (await network.cli(['show', 'forwarding', '--format', format])).stdout;
    const forwards = async () => {
      const exits = [];
      for (const stack of [1012, [0, 1022], 1052]) exits.push(await network.exits(stack));
      expect(exits).toEqual(['D', 'E', 'F1 F2']);
    };

    const script = await printed('iproute2');
    await network.egress(script);
    await forwards();
    expect(await network.exits(sid, { count: 80 })).toBe('F1 F2');
    const reset = () =>
      network.egress(`cd /proc/sys/net/mpls; echo 0 | tee platform_labels conf/*/input
        ip -6 route flush root 2001:db8:c::/48 proto boot`);
    await reset();

    const frrConfig = await printed('frr');
    await network.egress(frrConfig.match(/(?<=^! )(test|sysctl) .*/gm).join('\n'));
    const frr = await GuestFrr.start(guest, 'egress');
    await frr.configure(frrConfig);
    const has = (filter, labels) =>
      eventually(
        `${filter} to be ${labels}`,
        async () => String(await network.kernelLabels(filter)) === String(labels),
      );
    await has('', [1012, 1022, 1052, 1060]);
    await forwards();

    // zebra's labels stay its own until it gives them up.
    await network.reload(config('linux'));
    const consumer = await network.consumer();
    await hasLabels(consumer, []);
    await frr.configure(
      frrConfig
        .match(/^mpls lsp .*/gm)
        .map((line) => `no ${line}`)
        .join('\n'),
    );
    await hasLabels(consumer, [1012, 1022, 1052, 1060]);
    await forwards();

    // zebra overwrites a label without asking, and the label is withdrawn.
    await frr.configure('mpls lsp 1012 10.14.0.2 implicit-null');
    await hasLabels(consumer, [1022, 1052, 1060]);

    await network.logged(/zebra can hand out label/);
    const [cure] = /mpls label dynamic-block \d+ \d+/.exec(await network.log());
    expect(await network.log()).not.toContain('may not ask');
    await frr.configure(`no mpls lsp 1012 10.14.0.2 implicit-null\n${cure}`);
    await hasLabels(consumer, [1012, 1022, 1052, 1060]);
    await network.reload({ ...config('linux'), labels: { range: '2000-2998' } });
    await network.logged(/zebra's dynamic labels are now clear of eped's/);

    // The script suits the newest iproute2 as well.
    await network.kill('SIGTERM');
    await reset();
    await network.ip('route flush proto 209');
    await frr.run(script);
    await forwards();
  });
});
