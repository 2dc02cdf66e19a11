/** The real daemon on a real kernel, judged by where packets come out. One guest serves them all. */
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { metrics } from '../support/api.js';
import { bytes, ipv6, splitTlvs, TYPE } from '../support/bytes.js';
import { describeWith } from '../support/needs.js';
import { Guest } from './guest.js';
import { AS3, D, E, eventually, F, F1, F2, hasLabels, Network, routerC } from './network.js';

// Software emulation is slow, and slower beside other suites.
vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

const ALL = [1012, 1022, 1032, 1042, 1052, 1060];
const RUN = ['run', '-c', '/run/eped.yaml'];

/** The labels that are advertised with the B flag, ascending. */
function backedUp({ table }) {
  const sids = [...table.values()].flatMap((attribute) => splitTlvs(bytes(attribute)));
  const flagged = sids.filter(({ type, value }) => type >= 1101 && type <= 1103 && value[0] & 0x20);
  return [...new Set(flagged.map(({ value }) => value.readUIntBE(4, 3)))].sort();
}

const gracefully = (config) => ({
  ...config,
  speaker: { ...config.speaker, 'graceful-restart': '2m' },
});

/** Graceful restart's "forwarding state preserved", for BGP-LS. */
const hasFBit = (consumer) =>
  /4006.{4}400447(..)/.exec(consumer.ofType(TYPE.OPEN)[0].hex)[1] === '80';

const hasSid = ({ table }, sid) => [...table].flat().some((part) => part.includes(ipv6(sid)));

describeWith(['guest'], 'the Linux data plane', () => {
  let guest;
  beforeAll(async () => {
    guest = await Guest.boot();
    await guest.load('veth', 'sch_ingress', 'cls_flower', 'act_gact');
  });
  afterAll(() => guest?.stop());

  test('without MPLS in the kernel, or CAP_NET_ADMIN, the start is refused with the cure', async () => {
    const network = await Network.build(guest);
    await network.write(routerC());
    expect(await network.cli(RUN)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('modprobe mpls_router'),
    });
    await guest.load('mpls_router');
    const powerless = ['setpriv', '--bounding-set=-net_admin', '--inh-caps=-net_admin'];
    expect(await network.cli(RUN, powerless)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('CAP_NET_ADMIN'),
    });
  });

  describe('with both', () => {
    beforeAll(() => guest.load('mpls_router', 'mpls_iptunnel'));

    test("each of RFC 9087's labels and SIDs leaves by its own links, and is counted", async () => {
      const network = await Network.build(guest);
      const pinned = { ...D, 'srv6-sid': '2001:db8:c::e1' };
      const config = { dataplane: { counters: true }, srv6: { locator: '2001:db8:c::/48' } };
      await network.start(routerC({ ...config, peers: [pinned, E, F] }));
      expect((await network.consumer()).labels).toEqual(ALL);

      const exits = {
        1012: 'D',
        1022: 'E',
        1032: 'F1',
        1042: 'F2',
        1052: 'F1 F2',
        1060: 'E F1 F2',
      };
      for (const label of ALL) {
        for (const family of [4, 6]) {
          expect(await network.exits(label, { families: [family] }), `${label}, IPv${family}`).toBe(
            exits[label],
          );
        }
      }
      const entries = await network.api('forwarding');
      // Each packet is a label, an IP header, a UDP header and 100 octets.
      const sent = {
        state: 'installed',
        packets: 80,
        bytes: 40 * (4 + 20 + 108) + 40 * (4 + 40 + 108),
      };
      expect(entries.slice(0, 6)).toMatchObject(ALL.map((label) => ({ label, ...sent })));
      expect(await metrics(guest.ports.http)).toMatchObject({
        'eped_label_packets_total{label="1060"}': sent.packets,
        'eped_label_bytes_total{label="1060"}': sent.bytes,
        eped_forwarding_entries: 12,
      });

      const sidOf = (label) => {
        const { owner } = entries.find((entry) => entry.label === label);
        return entries.find((entry) => entry.owner === owner && entry.srv6Sid).srv6Sid;
      };
      expect(sidOf(1012)).toBe('2001:db8:c::e1');
      for (const label of ALL)
        expect(await network.exits(sidOf(label), { count: 80 }), sidOf(label)).toBe(exits[label]);

      const weighted = [{ ...pinned, sets: [{ name: 'as3', weight: 3 }] }, E, { ...F, sets: [] }];
      await network.reload(routerC({ ...config, peers: weighted }));
      for (const sid of [1060, sidOf(1060)]) {
        const split = await network.deliver(sid, { count: 800, families: [6] });
        expect(Object.keys(split)).toEqual(['D', 'E']);
        // Six standard deviations either way.
        expect(Math.abs(split.D - 600)).toBeLessThan(75);
      }

      // The most next hops that an entry may have, in either plane.
      const crowd = Array.from({ length: 65 }, (_, n) => ({
        ...E,
        name: `e${n}`,
        label: undefined,
        address: `2001:db8:ce::1:${n}`,
      }));
      await network.reload(routerC({ srv6: config.srv6, peers: crowd }));
      await network.entry(1060, { state: 'installed', hops: 64 });
      await network.entry(sidOf(1060), { state: 'installed', hops: 32 });
      expect((await network.entry(1060, {})).warning).toMatch(/64 of its 65 members/);
      await network.logged(/1060, PeerSet .* only the heaviest 64 of its 65 members/);
    });

    test('when a link or a session fails, its route is withdrawn and its backup delivers', async () => {
      const network = await Network.build(guest);
      const auto = { backup: 'auto' };
      const peers = [
        { ...D, ...auto, 'srv6-sid': '2001:db8:c::d' },
        { ...E, ...auto, 'srv6-sid': '2001:db8:c::e' },
        { ...F, backup: 'D', adjacencies: [{ ...F1, ...auto }, F2] },
      ];
      const config = {
        peers,
        'peer-sets': [{ ...AS3, backup: 'ip-lookup' }],
        srv6: { locator: '2001:db8:c::/48' },
        bmp: {},
      };
      await network.start(routerC(config));
      const router = await network.bmp([D, E, F]);
      const consumer = await network.consumer();
      expect(consumer.labels).toEqual(ALL);
      expect(backedUp(consumer)).toEqual([1012, 1022, 1032, 1052, 1060]);
      const failsOver = async (sid, fields, exits) => {
        await network.entry(sid, fields);
        expect(await network.exits(sid), String(sid)).toBe(exits);
      };

      const children = await network.childrensWork();

      // A link that is back before eped hears of it: the prepared backup goes in, and is undone.
      const { pid } = await guest.call('job');
      await eventually('a prepared backup to be undone', async () => {
        await guest.sh(`kill -STOP ${pid}`);
        for (const state of ['down', 'up']) {
          await network.setLink('ce', state);
          await eventually(
            `ce to be ${state}`,
            async () =>
              (await network.ip('link show ce')).includes('"operstate":"UP"') === (state === 'up'),
          );
        }
        await guest.sh(`kill -CONT ${pid}`);
        await network.entry(1022, { state: 'installed' });
        return /repairing MPLS entries .*1022/.test(await network.log());
      });
      await eventually('1022 to leave by E', async () => (await network.exits(1022)) === 'E');

      // One link of a multihop session, which stays up.
      await network.setLink('cf1', 'down');
      await hasLabels(consumer, [1012, 1022, 1042, 1052, 1060]);
      await failsOver(
        1032,
        { state: 'grace', backup: 'the other adjacencies', reason: 'its interface cf1 is down' },
        'F2',
      );
      await failsOver(1052, { state: 'installed', hops: 1 }, 'F2');

      // A session, with another to the same AS.
      router.down(E);
      await hasLabels(consumer, [1012, 1042, 1052, 1060]);
      expect(hasSid(consumer, '2001:db8:c::e')).toBe(false);
      await failsOver(1022, { state: 'grace', backup: 'peer F' }, 'F2');
      await failsOver('2001:db8:c::e', { state: 'grace', backup: 'peer F' }, 'F2');
      await failsOver(1060, { state: 'installed', hops: 1 }, 'F2');

      // The last link to that AS.
      await network.setLink('cf2', 'down');
      await hasLabels(consumer, [1012]);
      await failsOver(1052, { state: 'grace', backup: 'peer D' }, 'D');
      await failsOver(1022, { state: 'grace', ipLookup: true }, 'X');
      await failsOver('2001:db8:c::e', { state: 'grace', ipLookup: true }, 'X');
      await failsOver(1060, { state: 'grace', ipLookup: true }, 'X');
      await network.entry(1042, { state: 'down' });
      expect(await network.kernelLabels()).toEqual([1012, 1022, 1032, 1052, 1060]);

      // Taken down at this end, an interface loses its IPv6 addresses, and a wider subnet fits.
      await network.ip('address add 2001:db8::1/32 dev ca', 'link set cd down');
      await hasLabels(consumer, []);
      await network.ip('address del 2001:db8::1/32 dev ca');
      await failsOver(1052, { state: 'grace', ipLookup: true }, 'X');

      await network.ip('link set cd up', 'address add 2001:db8:cd::c/64 dev cd');
      for (const link of ['cf1', 'cf2']) await network.setLink(link, 'up');
      router.up(E);
      await hasLabels(consumer, ALL);
      // No waiting here: what is advertised is installed.
      expect(await network.exits(1022)).toBe('E');
      expect(await network.exits(1032)).toBe('F1');
      await failsOver('2001:db8:c::d', { state: 'installed' }, 'D');
      await failsOver('2001:db8:c::e', { state: 'installed' }, 'E');
      expect(await network.childrensWork(), 'eped started a process').toBe(children);

      await network.reload(routerC({ ...config, dataplane: { 'grace-time': '1s' } }));
      router.down(D);
      await eventually(
        'the grace time to end',
        async () => !(await network.kernelLabels()).includes(1012),
      );
    });

    test('no packet is lost to kill -9, and the next run reconciles once BMP has settled', async () => {
      const network = await Network.build(guest);
      const config = gracefully(routerC({ bmp: {}, dataplane: { 'grace-time': '1s' } }));
      await network.start(config);
      await network.bmp([D, E, F]);
      await network.consumer();
      await network.deliver(1052);

      await guest.call('startStream');
      await network.kill('SIGKILL');
      await network.start({ ...config, peers: [E, F] });
      await network.entry(1052, { state: 'kept' });
      expect(await network.kernelLabels()).toEqual(ALL);
      await network.bmp([F]);
      const consumer = await network.consumer();
      expect([consumer.labels, hasFBit(consumer)]).toEqual([[1032, 1042, 1052, 1060], true]);
      await eventually('D and E to go', async () => (await network.kernelLabels()).length === 4);
      await network.kill('SIGTERM');
      const sent = await guest.call('stopStream');

      expect(sent).toBeGreaterThan(10);
      const { F1, F2, ...others } = await network.arrived(sent);
      expect({ total: F1 + F2, others }).toEqual({ total: sent, others: {} });
      expect(await network.kernelLabels()).toEqual([1032, 1042, 1052, 1060]);
    });

    test("others' routes and settings are left alone, and eped's own are repaired and cleared", async () => {
      const network = await Network.build(guest);
      const foreign = () =>
        network.egress('ip -M route show proto static; ip -6 route show proto static');
      const settings = () =>
        network.egress('cd /proc/sys/net/mpls; cat platform_labels; grep -l 1 conf/*/input');
      await network.egress(`
        echo 5000 >/proc/sys/net/mpls/platform_labels
        echo 1 >/proc/sys/net/mpls/conf/cd/input
        for label in 1012 4000; do ip -M route add $label via inet 10.14.0.2 proto static; done
        ip route add 2001:db8:c::e via 2001:db8:ca::a metric 5 proto static`);
      const theirs = await foreign();
      const peers = [D, { ...E, 'srv6-sid': '2001:db8:c::e' }, F];
      await network.start(
        routerC({
          peers,
          srv6: { locator: '2001:db8:c::/48' },
          dataplane: { interfaces: ['core', 'ce'], counters: true },
        }),
      );
      const consumer = await network.consumer();

      expect(consumer.labels).toEqual(ALL.slice(1));
      const conflict = "its forwarding entry cannot be installed: another program's route holds it";
      expect(await network.api('peers')).toMatchObject([
        { advertised: false, reason: conflict, srv6: { advertised: true } },
        { advertised: true, srv6: { advertised: false, reason: conflict } },
        { advertised: true },
      ]);
      expect(await foreign()).toBe(theirs);
      expect(await settings()).toBe(
        '5000\nconf/cd/input\nconf/ce/input\nconf/core/input\nconf/lo/input\n',
      );
      expect(await network.log()).toMatch(
        /cd faces the external peer D.*ce faces the external peer E/s,
      );

      await network.egress(
        'ip -M route del 1012; ip -M route del 1022; ip -M route replace 1032 proto 209 dev lo',
      );
      await hasLabels(consumer, ALL);
      await network.logged(/repairing MPLS entries/);
      await eventually(
        'the repair',
        async () => String(await network.kernelLabels()) === String(ALL),
      );
      for (const [label, exit] of [
        [1012, 'D'],
        [1022, 'E'],
        [1032, 'F1'],
      ])
        expect(await network.exits(label)).toBe(exit);

      await network.ip('route add 2001:db8:c:1:: via 2001:db8:ca::a metric 5 proto static');
      await network.entry('2001:db8:c:1::', { state: 'failed', name: 'D' });
      await network.ip('route del 2001:db8:c:1:: proto static');
      await network.entry('2001:db8:c:1::', { state: 'installed' });

      // Taken over behind eped's back, and then due for removal.
      await network.egress('ip -M route replace 1042 via inet 10.14.0.2 proto static');
      await network.setLink('cf2', 'down');
      await network.entry(1052, { state: 'installed', hops: 1 });
      expect(await network.kernelLabels('proto static')).toEqual([1042, 4000]);

      expect(await network.cli(['clear', 'forwarding'])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('stop it first'),
      });
      await network.kill('SIGTERM');
      expect((await network.cli(['clear', 'forwarding'])).stdout).toBe(
        'Removed 5 labels and 4 SRv6 SIDs.\n',
      );
      expect(await network.kernelLabels('')).toEqual([1042, 4000]);
      expect(
        await network.egress(
          'ip -6 route show table all proto 209; tc filter show dev core ingress',
        ),
      ).toBe('');
      expect(await settings()).toBe('5000\nconf/cd/input\n');
      expect(await network.ip('link show')).not.toContain('eped');

      // The labels are the same, but they have not forwarded in the meantime.
      await network.start(gracefully(routerC({ peers, srv6: { locator: '2001:db8:c::/48' } })));
      expect(hasFBit(await network.consumer())).toBe(false);
    });

    test("with a container's rights, it finds IPv4, link-local and routed next hops", async () => {
      const network = await Network.build(guest);
      await network.egress(
        `cd /proc/sys/net/mpls; echo 3000 >platform_labels; echo 1 >conf/core/input`,
      );
      await guest.sh('install -d -o nobody /run/eped');
      const container = [
        ...['sh', '-c', 'mount -o bind,ro /proc/sys /proc/sys && exec "$@"', 'sh'],
        ...[
          'setpriv',
          '--reuid=nobody',
          '--no-new-privs',
          '--bounding-set=-all,+net_admin,+dac_read_search',
        ],
        // The second is only for reading the checkout, wherever that is.
        ...['--inh-caps=+net_admin,+dac_read_search', '--ambient-caps=+net_admin,+dac_read_search'],
      ];
      const peers = [
        { ...D, address: '10.10.0.2', 'local-address': '10.10.0.1' },
        { ...E, address: 'fe80::1', 'local-address': undefined, 'link-id': 7, interface: 'ce' },
        { ...F, adjacencies: [] },
        { ...D, name: 'far', address: '2001:db8:77::7', label: 1070 },
        { ...D, name: 'high', label: 9000 },
      ];
      await network.start(routerC({ peers }), container);
      const consumer = await network.consumer();

      expect(consumer.labels).toEqual([1012, 1022, 1052, 1060]);
      for (const [label, exit] of [
        [1012, 'D'],
        [1022, 'E'],
        [1052, 'F1 F2'],
      ])
        expect(await network.exits(label)).toBe(exit);
      expect((await network.api('peers')).slice(3).map(({ reason }) => reason)).toEqual([
        'only the default route leads to 2001:db8:77::7; add a static route or adjacencies',
        expect.stringMatching(/cannot set net\/mpls\/platform_labels to 9001: /),
      ]);

      await network.egress(`
        echo 10000 >/proc/sys/net/mpls/platform_labels
        ip route add 2001:db8:77::/48 via 2001:db8:ce::e
        ip route replace 2001:db8:f::f via 2001:db8:cf2::f`);
      await hasLabels(consumer, [1012, 1022, 1052, 1060, 1070, 9000]);
      await network.entry(1052, { state: 'installed', hops: 1 });
      for (const [label, exit] of [
        [1070, 'E'],
        [1052, 'F2'],
        [9000, 'D'],
      ])
        expect(await network.exits(label)).toBe(exit);

      // The answer follows from the routes that there are, and not from those that there were.
      await network.ip(
        'route add 2001:db8:70::/44 via 2001:db8:cd::d',
        'route del 2001:db8:77::/48',
      );
      await eventually('the wider route', async () => (await network.exits(1070)) === 'D');
      await network.ip('route del 2001:db8:70::/44');
      await hasLabels(consumer, [1012, 1022, 1052, 1060, 9000]);
      expect(await network.log()).toMatch(
        /under explicit null or a node SID is dropped: cannot set/,
      );
    });
  });
});
