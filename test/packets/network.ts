/**
 * Figure 1 of RFC 9087 inside the guest. The guest's own namespace is the ingress router, `egress`
 * is router C, and `peers` holds the far end of each of C's links and counts what arrives there.
 * C's routing table sends everything to a fourth peer, X, which has no segment.
 */
import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { onTestFailed, onTestFinished } from 'vitest';
import { FakeRouter } from '../support/bmp.js';
import { MAIN } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';
import { until } from '../support/sandbox.js';
import { quote } from './guest.js';

/** Each link's IPv6 subnet is 2001:db8:NAME::/64, with C at ::c. Its IPv4 one is 10.N.0.0/24. */
const LINKS = { cd: 'd', ce: 'e', cf1: 'f', cf2: 'f', ca: 'a' };
const NAMES = { cd: 'D', ce: 'E', cf1: 'F1', cf2: 'F2', ca: 'X' };
const PATIENCE_MS = 240_000;

const isSrv6 = (sid) => typeof sid === 'string';
const batch = (tool, namespace, lines) =>
  `${tool} ${namespace ? `-n ${namespace}` : ''} -batch - <<'END'\n${lines.join('\n')}\nEND`;
const eachLink = (lines) =>
  Object.entries(LINKS).flatMap(([link, host], i) => lines(link, host, 10 + i));

const BUILD = [
  batch('ip', '', [
    'netns add egress',
    'netns add peers',
    'link add ingress type veth peer core netns egress',
    'address add 10.1.0.1/24 dev ingress',
    'address add 2001:db8:1::1/64 dev ingress nodad',
    'link set ingress up',
  ]),
  `ip netns exec egress sh -c 'cd /proc/sys/net
     echo 1 >ipv4/ip_forward; echo 1 >ipv6/conf/all/forwarding; echo 0 >ipv6/conf/default/accept_dad'`,
  batch('ip', 'egress', [
    'link set lo up',
    'address add 2001:db8:c::c/128 dev lo',
    'address add 10.1.0.2/24 dev core',
    'address add 2001:db8:1::2/64 dev core nodad',
    'link set core up',
    ...eachLink((link, _, n) => [
      `link add ${link} type veth peer ${link} netns peers`,
      `address add 2001:db8:${link}::c/64 dev ${link}`,
      `address add 10.${n}.0.1/24 dev ${link}`,
      `link set ${link} up`,
    ]),
    'route add default via 10.14.0.2',
    'route add default via 2001:db8:ca::a',
    'route add 2001:db8:f::f nexthop via 2001:db8:cf1::f nexthop via 2001:db8:cf2::f',
  ]),
  batch(
    'ip',
    'peers',
    eachLink((link, host, n) => [
      `address add 2001:db8:${link}::${host}/64 dev ${link} nodad`,
      `address add fe80::1/64 dev ${link} nodad`,
      `address add 10.${n}.0.2/24 dev ${link}`,
      `link set ${link} up`,
    ]),
  ),
  `ip netns exec peers sh -c 'echo 1 >/proc/sys/net/ipv6/conf/all/keep_addr_on_down'`,
  // Only plain IP matches, so a packet that is counted has lost its label.
  batch(
    'tc',
    'peers',
    eachLink((link) => [
      `qdisc add dev ${link} clsact`,
      `filter add dev ${link} ingress pref 10 protocol ip flower dst_ip 198.18.0.0/16 action drop`,
      `filter add dev ${link} ingress pref 11 protocol ipv6 flower dst_ip 2001:db8:99::/48 action drop`,
    ]),
  ),
  'ip route add 2001:db8:c::/48 via 2001:db8:1::2',
].join('\n');

const session = (name, link, asn, id) => ({
  name,
  address: `2001:db8:${link}::${LINKS[link] ?? 'f'}`,
  'local-address': `2001:db8:${link in LINKS ? link : 'c'}::c`,
  asn,
  'router-id': `192.0.2.${id}`,
});

export const D = { ...session('D', 'cd', 2, 4), label: 1012 };
export const E = { ...session('E', 'ce', 3, 5), label: 1022, sets: ['as3'] };
export const F1 = { 'link-id': 1, address: '2001:db8:cf1::f', label: 1032 };
export const F2 = { 'link-id': 2, address: '2001:db8:cf2::f', label: 1042 };
export const F = { ...session('F', 'f', 3, 6), label: 1052, sets: ['as3'], adjacencies: [F1, F2] };
export const AS3 = { name: 'as3', label: 1060 };

export function routerC({ dataplane, bmp, ...more } = {}) {
  return {
    router: { asn: 64496, 'router-id': '192.0.2.3' },
    speaker: { listen: ['10.1.0.2:1179'], 'hold-time': 0 },
    labels: { range: '2000-2999' },
    peers: [D, E, F],
    'peer-sets': [AS3],
    consumers: [
      {
        address: '10.1.0.1',
        passive: true,
        export: { dataplanes: more.srv6 ? ['mpls', 'srv6'] : ['mpls'] },
      },
    ],
    dataplane: { driver: 'linux', interfaces: ['core'], 'grace-time': '1h', ...dataplane },
    bmp: bmp && {
      listen: '10.1.0.2:11019',
      allow: ['10.1.0.1'],
      'hold-time': '1h',
      'settle-time': '1s',
      ...bmp,
    },
    http: { listen: '10.1.0.2:9179' },
    ...more,
  };
}

/** It asks seldom, since the guest has one slow processor for the answers and the daemon. */
export const eventually = (what, probe) =>
  until(what, async () => (await probe()) || void (await pause(200)), PATIENCE_MS);

export const hasLabels = (consumer, labels) =>
  until(
    `the labels ${labels} at the consumer`,
    () => String(consumer.labels) === String(labels),
    PATIENCE_MS,
  );

export class Network {
  #counted = [];

  /** A new one, which lasts until the end of the test. */
  static async build(guest) {
    const network = new Network();
    network.guest = guest;
    onTestFailed(async () => console.log((await guest.call('job').catch(() => ({}))).output));
    onTestFinished(async () => {
      await guest.call('kill', 'SIGKILL');
      await guest.call('endBatches');
      await guest.sh(
        'ip link del ingress; ip netns del egress; ip netns del peers; rm -rf /run/eped',
      );
    });
    await guest.sh(BUILD);
    return network;
  }

  /** A script on router C. */
  egress(script) {
    return this.guest.sh(`ip netns exec egress bash -ec ${quote(script)}`);
  }

  /** Lines for `ip` on router C. Their output is JSON. */
  ip(...lines) {
    return this.guest.batch('ip -n egress -j', ...lines);
  }

  /** The far end goes down, so router C sees a loss of carrier. */
  setLink(link, state) {
    return this.guest.batch('ip -n peers', `link set ${link} ${state}`);
  }

  write(config) {
    return this.guest.sh(`echo ${quote(JSON.stringify(config))} >/run/eped.yaml`);
  }

  #command(args, wrapper = []) {
    const eped = [process.execPath, MAIN, ...args, '--state-dir', '/run/eped'];
    return ['ip', 'netns', 'exec', 'egress', ...wrapper, ...eped];
  }

  /** { code, stdout, stderr } of one eped command on router C. */
  cli(args, wrapper) {
    return this.guest.call('sh', this.#command(args, wrapper).map(quote).join(' '));
  }

  async start(config, wrapper) {
    if (config) await this.write(config);
    await this.guest.call('launch', ...this.#command(['run', '-c', '/run/eped.yaml'], wrapper));
    await this.logged(/"started with/);
  }

  kill(signal) {
    return this.guest.call('kill', signal);
  }

  async log() {
    return (await this.guest.call('job')).output;
  }

  /** The page faults of the daemon's children that have ended: any new process adds to them. */
  async childrensWork() {
    const { pid } = await this.guest.call('job');
    return this.guest.sh(`cut -d ' ' -f 11 /proc/${pid}/stat`);
  }

  logged(pattern) {
    return eventually(`a log line like ${pattern}`, async () => {
      const { output, running } = await this.guest.call('job');
      if (!running) throw new Error(`eped exited: ${output}`);
      return pattern.test(output);
    });
  }

  async api(path, method = 'GET') {
    const options = { host: '127.0.0.1', port: this.guest.ports.control, agent: false, method };
    const [response] = await once(request({ ...options, path: `/v1/${path}` }).end(), 'response');
    const body = await json(response);
    if (response.statusCode !== 200) throw new Error(body.error);
    return body;
  }

  async reload(config) {
    await this.write(config);
    return this.api('reload', 'POST');
  }

  /** A SID's row of `show forwarding`, once it has these values. */
  entry(sid, fields) {
    return eventually(`${sid} to have ${JSON.stringify(fields)}`, async () => {
      const [entry] = await this.api(`forwarding/${sid}`);
      const fits = ([key, value]) =>
        (key === 'hops' ? entry.nextHops.length : entry[key]) === value;
      return Object.entries(fields).every(fits) && entry;
    });
  }

  consumer() {
    return RawPeer.sync(this.guest.ports.bgp);
  }

  bmp(peers) {
    return FakeRouter.start(this.guest.ports.bmp, peers);
  }

  /** The labels that router C's kernel has, ascending. */
  async kernelLabels(filter = 'proto 209') {
    const routes = JSON.parse(await this.guest.batch('ip -n egress -j -M', `route show ${filter}`));
    return routes.map(({ dst }) => Number(dst));
  }

  /**
   * From now on, the ingress router sends through this label, stack of labels or SRv6 SID. An SRv6
   * SID goes into the packet's own routing header or, with `encapsulate`, is all of an outer one.
   */
  steer(sid, { encapsulate = false } = {}) {
    const stack = [sid].flat().join('/');
    const routes = isSrv6(sid)
      ? [
          `198.18.0.0/16 encap seg6 mode encap segs ${sid} dev ingress`,
          `2001:db8:99::/48 encap seg6 mode ${encapsulate ? 'encap' : 'inline'} segs ${sid} via 2001:db8:1::2`,
        ]
      : [
          `198.18.0.0/16 encap mpls ${stack} via 10.1.0.2`,
          `2001:db8:99::/48 encap mpls ${stack} via 2001:db8:1::2`,
        ];
    return this.guest.batch('ip', ...routes.map((route) => `route replace ${route}`));
  }

  /** How many packets each link has had. Filters before priority 10 are a test's own. */
  async #count() {
    const filters = eachLink((link) => `filter show dev ${link} ingress`);
    const shown = await this.guest.batch('tc -s -j -n peers', ...filters);
    return shown
      .trim()
      .split('\n')
      .map((line) =>
        JSON.parse(line).reduce(
          (sum, { pref, options }) =>
            sum + (pref >= 10 && options ? options.actions[0].stats.packets : 0),
          0,
        ),
      );
  }

  /** The arrivals since the last call, such as { D: 40 }, once there are `count` of them. */
  async arrived(count) {
    const sum = (counts) => counts.reduce((a, b) => a + b, 0);
    const before = this.#counted;
    await until(`${count} packets to arrive`, async () => {
      this.#counted = await this.#count();
      return sum(this.#counted) - sum(before) >= count;
    });
    const each = Object.values(NAMES).map((name, i) => [name, this.#counted[i] - (before[i] ?? 0)]);
    return Object.fromEntries(each.filter(([, packets]) => packets > 0));
  }

  /** Sends a packet of each of `count` flows through a SID, and says where they came out. */
  async deliver(sid, { count = 40, families = isSrv6(sid) ? [6] : [4, 6], ...how } = {}) {
    await this.steer(sid, how);
    for (const family of families) await this.guest.call('send', family, count);
    return this.arrived(count * families.length);
  }

  /** Whether packets through this SID all vanish. Those sent after them through `working` show that. */
  async drops(sid, working, { families, ...how } = {}) {
    await this.steer(sid, how);
    for (const family of families ?? [4, 6]) await this.guest.call('send', family, 10);
    const arrived = await this.deliver(working, { count: 1, families: [6] });
    return Object.values(arrived).join() === '1';
  }

  /** Just the names, such as "E F1". */
  async exits(sid, options) {
    return Object.keys(await this.deliver(sid, options)).join(' ');
  }
}
