// What the packet lab does, and prints. Each step changes one thing, waits for the traffic to move,
// and then reports the ingress's route and the packets that each peer counted.
import { setTimeout as pause } from 'node:timers/promises';
import { configure, deliver, diagnosis, editEped, eped, ip, show, until, vty } from './routers.js';

const DESTINATIONS = ['198.51.100.1', '2001:db8:abcd::1'];
const PREFIXES = { ipv4: '198.51.100.0/24', ipv6: '2001:db8:abcd::/48' };
const TRANSIT_A = '203.0.113.2';
const REFLECTOR = '192.0.2.9';
const PACKETS = 10;
/** Long enough for a reflected route to have reached every router. */
const QUIET_MS = 5000;

const RULES = `steering:
  - name: video-v4
    prefixes: [198.51.100.0/24]
    via: [transit-b-v4, transit-c-v4]
  - name: video-v6
    prefixes: ["2001:db8:abcd::/48"]
    via: [transit-b-v6, transit-c-v6]
`;

let stepNumber = 0;
const heading = (text) => console.log(`\n${text}\n${'-'.repeat(text.length)}`);
const step = (text) => console.log(`\n${++stepNumber}. ${text.replace(/\n +/g, '\n   ')}`);
const quote = (text) => console.log(`\n${text.trim().replace(/^/gm, '     ')}\n`);

function report(address, route, arrived) {
  const label = /encap mpls\s+(\d+)/.exec(route)?.[1];
  const counts = Object.entries(arrived).map(
    ([peer, count]) => `${peer} got ${count} of ${PACKETS}`,
  );
  const columns = [`to ${address}`.padEnd(20), (label ? `label ${label}` : 'no label').padEnd(11)];
  console.log(`   ${columns.join(' ')} ${counts.join(', ') || 'no peer got any'}`);
}

async function trafficMovesTo(peer) {
  for (const address of DESTINATIONS) {
    await until(`${address} to leave by ${peer}`, async () => peer in (await deliver(address)));
  }
  for (const address of DESTINATIONS) {
    const arrived = await deliver(address, { count: PACKETS, waitMs: 5000 });
    report(address, ip(`route get ${address}`), arrived);
  }
}

/** Why eped passes over each exit that it does not use, as `eped show steering` says it. */
async function explainChoice() {
  const [{ candidates }] = await eped.get('steering', PREFIXES.ipv4);
  for (const { via, reason } of candidates) {
    if (reason !== null) console.log(`   eped passes over ${via}: ${reason}`);
  }
}

/** `action` is 'drain' or 'undrain'. */
async function onBothSessions(action, peer) {
  for (const version of ['v4', 'v6']) await eped.post(action, `${peer}-${version}`);
}

function setAnnouncing(peer, announcing) {
  const lines = Object.entries(PREFIXES).map(
    ([family, prefix]) => `address-family ${family}\n${announcing ? '' : 'no '}network ${prefix}`,
  );
  return configure(peer, `router bgp\n${lines.join('\nexit-address-family\n')}`);
}

const addRules = () => editEped('consumers:\n', `${RULES}consumers:\n`);
const removeRules = () => editEped(RULES, '');

const ingressHasEveryPath = () =>
  until("the ingress to have every peer's routes", async () => {
    const tables = Object.entries(PREFIXES).map(([family, prefix]) =>
      show('ingress', `bgp ${family} unicast ${prefix}`),
    );
    return (await Promise.all(tables)).every(({ paths }) => paths?.length === 3);
  });

async function start() {
  console.log(`
                               .-- transit-a   AS 64501, the shortest AS path
   ingress ---- egress + eped -+-- transit-b   AS 64502
                               '-- transit-c   AS 64503

Each peer announces ${Object.values(PREFIXES).join(' and ')}. The routers run FRR,
with the files in config/lab/packets/. Starting them...`);
  await ingressHasEveryPath();
  await configure('egress', 'mpls label dynamic-block 16 999', 'zebra');
  await until('eped to advertise every peer', async () =>
    (await eped.get('peers')).every(({ advertised }) => advertised),
  );
}

async function steeredRoutes() {
  heading('Steered routes: eped chooses the exit');

  step("With no rule, the traffic follows BGP's best path.");
  await trafficMovesTo('transit-a');

  step('Rules prefer transit-b, and then transit-c. The ingress now pushes a label.');
  quote(RULES);
  await addRules();
  await trafficMovesTo('transit-b');

  step('transit-b is drained for maintenance, with `eped drain`.');
  await onBothSessions('drain', 'transit-b');
  await trafficMovesTo('transit-c');
  await explainChoice();
  console.log('   After `eped undrain`:');
  await onBothSessions('undrain', 'transit-b');
  await trafficMovesTo('transit-b');

  step('transit-b withdraws the prefixes. Its sessions stay up.');
  await setAnnouncing('transit-b', false);
  await trafficMovesTo('transit-c');
  await explainChoice();

  step("transit-c's link fails too. No exit of the rules is left, so BGP's best path is back.");
  ip('-n transit-c link set egress down');
  await trafficMovesTo('transit-a');
  await explainChoice();

  await removeRules();
  ip('-n transit-c link set egress up');
  await setAnnouncing('transit-b', true);
  await ingressHasEveryPath();
}

async function hostRoutes() {
  heading('Host routes: the ingress chooses the exit');

  step(`The rules are gone and the peers are back. The egress leaves next hops unchanged, and the
   ingress prefers transit-b's routes, which resolve over eped's routes to transit-b.`);
  await configure(
    'egress',
    `router bgp 64496
      address-family ipv4 unicast
       no neighbor 192.0.2.1 next-hop-self
      exit-address-family
      address-family ipv6 unicast
       no neighbor 2001:db8::1 next-hop-self`,
  );
  await configure(
    'ingress',
    `router bgp 64496
      address-family ipv4 unicast
       neighbor 192.0.2.3 route-map prefer-transit-b in
      exit-address-family
      address-family ipv6 unicast
       neighbor 2001:db8::3 route-map prefer-transit-b in`,
  );
  await trafficMovesTo('transit-b');

  step('transit-b is drained. With no label, the egress chooses again.');
  await onBothSessions('drain', 'transit-b');
  await trafficMovesTo('transit-a');
}

async function throughReflector() {
  heading('Both kinds through a GoBGP reflector');

  step("eped's only consumer is now the reflector, and transit-b is undrained: its host routes.");
  await editEped('ingress\n    address: 192.0.2.1\n', 'reflector\n    address: 192.0.2.9\n');
  await onBothSessions('undrain', 'transit-b');
  await trafficMovesTo('transit-b');

  step('The rules are back, and transit-b is drained again: steered routes.');
  await addRules();
  await onBothSessions('drain', 'transit-b');
  await trafficMovesTo('transit-c');
}

/** The routes from the reflector that the egress has refused so far, by cause. */
const refusals = async () =>
  (await show('egress', `bgp neighbors ${REFLECTOR}`))[REFLECTOR].prefixStats;

function reportEgress() {
  const labeled = ip('-n egress route').match(/encap mpls/g) ?? [];
  console.log(`   The egress has installed ${labeled.length} of them.`);
}

const ingressSettles = () =>
  until("the ingress's table to stop changing", async () => {
    const version = async () => (await show('ingress', 'bgp ipv4 unicast')).tableVersion;
    const before = await version();
    await pause(QUIET_MS);
    return (await version()) === before;
  });

async function reflectedBack() {
  heading('A hazard: the reflector sends the routes back to the egress');

  step(`The egress becomes a labeled-unicast client of the reflector, and eped takes a BGP ID of
    its own. FRR discards the routes, because their next hop is its own address.`);
  await editEped('speaker:\n', 'speaker:\n  router-id: 192.0.2.4\n');
  await configure(
    'egress',
    `route-map nothing deny 10
     exit
     router bgp 64496
      neighbor 192.0.2.9 remote-as internal
      neighbor 192.0.2.9 shutdown
      neighbor 192.0.2.9 update-source 192.0.2.3
      neighbor 192.0.2.9 timers connect 1
      address-family ipv4 labeled-unicast
       neighbor 192.0.2.9 route-map nothing out
       neighbor 192.0.2.9 activate
      exit-address-family
      no neighbor 192.0.2.9 shutdown`,
  );
  await until('FRR to discard a route', async () => (await refusals()).invalidNextHop > 0);
  await ingressSettles();
  await trafficMovesTo('transit-c');
  reportEgress();

  step(`With that check turned off, the egress installs them. Its own packets to each peer, those of
    its BGP sessions too, now follow a route that leads back to itself.`);
  await configure('egress', 'router bgp 64496\n bgp allow-martian-nexthop');
  await vty('egress', [`clear bgp ipv4 labeled-unicast ${REFLECTOR} soft in`]);
  const route = () => ip(`-n egress route show ${TRANSIT_A}/32`).trim();
  await until('the egress to install a host route', () => route().includes('encap mpls'));
  console.log(`   The egress has this route to transit-a: ${route()}`);
  const [{ reason }] = await eped.get('peers', TRANSIT_A);
  console.log(
    `   eped ${reason ? `withholds its label: ${reason}` : 'keeps its label on its link'}.`,
  );

  step("The cure: the egress refuses every route that has eped's community.");
  const cure = `bgp community-list standard eped permit 64496:9086
route-map not-from-eped deny 10
 match community eped
exit
route-map not-from-eped permit 20
exit
router bgp 64496
 address-family ipv4 labeled-unicast
  neighbor 192.0.2.9 route-map not-from-eped in`;
  quote(cure);
  await configure('egress', cure);
  await until('FRR to filter a route', async () => (await refusals()).inboundFiltered > 0);
  await until('the egress to remove them', () => !ip('-n egress route').includes('mpls'));
  await ingressSettles();
  await trafficMovesTo('transit-c');
  reportEgress();
}

try {
  for (const part of [start, steeredRoutes, hostRoutes, throughReflector, reflectedBack]) {
    await part();
  }
  console.log('\nThat is all. docs/steering.md explains how to set this up.');
} catch (error) {
  console.error(await diagnosis(), '\nThe lab failed:', error);
  process.exitCode = 1;
}
