/**
 * The packets that a failover loses, in the guest, against a waiting `ip -batch` that makes the same
 * change on the same event. The kernel's pktgen sends through the label at a steady rate.
 *
 * The guest's clock counts instructions, so that neither this machine's load nor the emulator's
 * translation of code that has not run before is counted as the router's time.
 */
import { onTestFinished, test } from 'vitest';
import { Guest } from '../../test/packets/guest.js';
import { D, E, eventually, Network, routerC } from '../../test/packets/network.js';
import { describeWith } from '../../test/support/needs.js';
import { median, repeat, report } from './report.js';

/** 8 ns an instruction. With EPED_WALL_CLOCK set, the guest keeps this machine's time instead. */
const CLOCK = process.env.EPED_WALL_CLOCK ? [] : ['-icount', 'shift=3'];
const PACKETS = 1500;
const PER_SECOND = 1000;
const RUNS = 7;
const CHURN = 20_000;
const FAR = { ...D, name: 'far', address: '10.9.9.9', 'local-address': '10.1.0.2', label: 1070 };
const NOBODY = '02:00:00:00:00:99';

/**
 * Each has the lines for `ip` that cause it and undo it, what `ip monitor` prints of it, and the
 * next hop before and after.
 */
const FAILURES = {
  'a lost carrier': {
    label: 1012,
    on: 'peers',
    cause: ['link set cd down'],
    undo: ['link set cd up'],
    event: ['link', '* cd@*NO-CARRIER*'],
    hops: ['inet6 2001:db8:cd::d dev cd', 'inet6 2001:db8:ce::e dev ce'],
  },
  'a link that is shut down': {
    label: 1012,
    on: 'egress',
    cause: ['link set cd down'],
    undo: ['link set cd up', 'address add 2001:db8:cd::c/64 dev cd'],
    event: ['link', '* cd@*state DOWN*'],
    hops: ['inet6 2001:db8:cd::d dev cd', 'inet6 2001:db8:ce::e dev ce'],
  },
  // A route can change with no loss, so the old next hop is made to lose what it is still sent.
  'a changed multihop route': {
    label: 1070,
    on: 'egress',
    cause: [
      `neighbour replace 10.12.0.2 lladdr ${NOBODY} dev cf1`,
      'route replace 10.9.9.9 via 10.13.0.2',
    ],
    undo: ['neighbour del 10.12.0.2 dev cf1', 'route replace 10.9.9.9 via 10.12.0.2'],
    event: ['route', '10.9.9.9 via 10.13.0.2 *'],
    hops: ['inet 10.12.0.2 dev cf1', 'inet 10.13.0.2 dev cf2'],
  },
};

/** The failure comes a third of the way through the stream. No process starts or ends just after it. */
async function lostIn(network, { label, on, cause, undo, hops }) {
  const { guest } = network;
  const route = () => guest.batch('ip -n egress -j -M', `route show ${label}`);
  await eventually('the first next hop', async () =>
    (await route()).includes(hops[0].split(' ')[1]),
  );
  await network.deliver(label, { count: 2 });
  const [{ address }] = JSON.parse(await network.ip('link show core'));
  await guest.sh(`
    for line in 'count ${PACKETS}' 'ratep ${PER_SECOND}' 'dst 198.18.0.1' 'dst_mac ${address}' \\
      'mpls ${(label * 4096 + 64).toString(16).padStart(8, '0')}'; do echo $line >/proc/net/pktgen/ingress; done
    coproc IP { exec ip -j -n ${on} -batch -; }
    echo 'link show lo' >&\${IP[1]}; read -r -u \${IP[0]}
    echo start >/proc/net/pktgen/pgctrl &
    read -t ${PACKETS / PER_SECOND / 3} <>/run/idle || true
    echo '${cause.join('\n')}' >&\${IP[1]}
    wait $!`);
  const arrived = Object.values(await network.arrived(0));
  if (arrived.length !== 2) throw new Error(`no failover: ${arrived}`);
  await guest.batch(`ip -n ${on}`, ...undo);
  return PACKETS - arrived[0] - arrived[1];
}

/** `ip monitor` wakes a shell loop, which hands the line to an `ip -batch` that is already running. */
async function withWaitingIp(network, failure) {
  const { guest } = network;
  const { label, event, hops } = failure;
  const replace = (hop) => `route replace ${label} via ${hop}`;
  await guest.sh(`
    { ip -n egress monitor ${event[0]} & echo $! >/run/monitor; } |
      while read -r line; do [[ $line != ${event[1].replaceAll(' ', '\\ ')} ]] || echo '${replace(hops[1])}'; done |
      ip -n egress -M -force -batch - &`);
  const lost = await repeat(RUNS, async () => {
    await guest.batch('ip -n egress -j -M', replace(hops[0]));
    return lostIn(network, failure);
  });
  await guest.sh('kill $(cat /run/monitor)');
  return lost;
}

/** The processor time that the daemon spends while `ip` adds and removes routes that cover no peer. */
async function reportChurn(network) {
  const { guest } = network;
  const { pid } = await guest.call('job');
  const prefixes = Array.from({ length: CHURN / 4 }, (_, n) => [
    `20.${n >> 8}.${n & 255}.0/24 via 10.14.0.2`,
    `2001:db8:${(0x1000 + n).toString(16)}::/48 via 2001:db8:ca::a`,
  ]).flat();
  const lines = ['add', 'del'].flatMap((verb) =>
    prefixes.map((to) => `route ${verb} ${to} proto bgp`),
  );
  await guest.sh(`cat >/run/churn <<'END'\n${lines.join('\n')}\nEND`);
  const output = await guest.sh(`
    ran() { awk '{ sum += $1 } END { printf "%.0f\\n", sum / 1e6 }' /proc/${pid}/task/*/schedstat; }
    ran; TIMEFORMAT='%U %S'; { time ip -n egress -batch /run/churn; } 2>&1; ran`);
  const [before, user, system, after] = output.trim().split(/\s+/).map(Number);
  report(
    `Processor time during ${CHURN} route changes`,
    'ms',
    after - before,
    'the ip that makes them',
    1000 * (user + system),
  );
}

describeWith(['guest'], 'the Linux driver', () => {
  test('failover', async () => {
    const guest = await Guest.boot(CLOCK);
    onTestFinished(() => guest.stop());
    await guest.load(
      'veth',
      'sch_ingress',
      'cls_flower',
      'act_gact',
      'mpls_router',
      'mpls_iptunnel',
      'pktgen',
    );
    const network = await Network.build(guest);
    await network.ip('route add 10.9.9.9 via 10.12.0.2');
    await guest.batch(
      'tc -n peers',
      `filter add dev cf1 ingress pref 1 flower dst_mac ${NOBODY} action drop`,
    );
    // The sender keeps its pace whatever else runs.
    await guest.sh(`
      mkfifo /run/idle
      echo add_device ingress >/proc/net/pktgen/kpktgend_0
      for pid in $(pgrep kpktgend); do chrt -f -p 50 $pid; done`);

    await network.start(routerC({ peers: [{ ...D, backup: 'E' }, E, FAR] }));
    await network.consumer();
    const ours = {};
    for (const [name, failure] of Object.entries(FAILURES))
      ours[name] = await repeat(RUNS, () => lostIn(network, failure));
    await reportChurn(network);
    await network.kill('SIGTERM');

    for (const [name, failure] of Object.entries(FAILURES)) {
      const theirs = await withWaitingIp(network, failure);
      console.log(`${name}: eped lost ${ours[name].join(', ')}; ip lost ${theirs.join(', ')}`);
      report(
        `Lost to ${name}`,
        'packets',
        median(ours[name]),
        'a waiting ip -batch',
        median(theirs),
        1.5,
      );
    }
  });
});
