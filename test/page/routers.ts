/** Two routers to look at: a small one with every kind of exit, and one with 10,000 peers. */
import { Api } from '../support/api.js';
import { FakeRouter, following } from '../support/bmp.js';
import { peer, Site } from '../support/eped.js';
import { FAMILIES, Ingress } from '../support/labeled.js';
import { RawPeer } from '../support/raw-peer.js';
import { announce, endOfRib, unicastPeerUp } from '../support/route-monitoring.js';

export const UI = { listen: '127.0.0.1:0', ui: true };

const neighbour = (name, host, asn, more) => ({
  name,
  address: `192.0.2.${host}`,
  'local-address': `192.0.2.${host > 128 ? 129 : host - 1}`,
  asn,
  'router-id': `192.0.2.${host}`,
  ...more,
});

export const TRANSIT_A = neighbour('transit-a', 18, 64500, { label: 24001 });
export const TRANSIT_B = neighbour('transit-b', 22, 64501, {
  label: 24002,
  adjacencies: [
    { name: 'east', 'link-id': 1, address: '192.0.2.34', label: 24021 },
    { name: 'west', 'link-id': 2, address: '192.0.2.38', label: 24022 },
  ],
});
export const CDN = neighbour('cdn', 140, 64502, { label: 24003, sets: ['exchange'] });
export const CLOUD = neighbour('cloud', 141, 64503, { label: 24004, sets: ['exchange'] });

const [VIDEO, BACKUP] = [['198.51.100.0/24'], ['203.0.113.0/24', '2001:db8:100::/48']];

export const smallConfig = (more) =>
  following({
    http: UI,
    router: { name: 'edge-1', asn: 64496, 'router-id': '192.0.2.3' },
    bmp: { routes: 'post-policy' },
    peers: [TRANSIT_A, TRANSIT_B, CDN, CLOUD],
    'peer-sets': [{ name: 'exchange', label: 24100 }],
    consumers: [
      { name: 'controller', address: '127.0.0.2', passive: true },
      { name: 'ingress-1', address: '127.0.0.1', passive: true, families: FAMILIES },
    ],
    steering: [
      { name: 'video', prefixes: VIDEO, via: ['transit-a', 'transit-b'] },
      { name: 'backups', prefixes: BACKUP, via: ['cloud', 'transit-a'] },
    ],
    ...more,
  });

/** Reports the small router's peers up, each with every steered prefix. */
export async function reportSmall(daemon) {
  const router = await FakeRouter.start(daemon.bmpPort);
  const peers = [TRANSIT_A, TRANSIT_B, CDN, CLOUD];
  return router.send(
    ...peers.map((each) => unicastPeerUp(each)),
    ...peers.map((each) => announce(each, [...VIDEO, ...BACKUP]) + endOfRib(each)),
  );
}

export async function smallRouter(more) {
  const site = new Site(smallConfig(more));
  const daemon = await site.start();
  const router = await reportSmall(daemon);
  await Promise.all([Ingress.sync(daemon.port), RawPeer.sync(daemon.port, { from: '127.0.0.2' })]);
  return { site, daemon, router, api: new Api(site) };
}

/** 10,000 discovered peers in 500 ASes. The first 4,095 are on an exchange. */
export async function largeRouter() {
  const peers = Array.from({ length: 10_000 }, (_, i) => peer(i + 1, { asn: 64_600 + (i % 500) }));
  const discover = [{ match: { prefixes: ['198.18.0.0/20'] }, sets: ['exchange'] }, { match: {} }];
  const site = new Site(
    following({ http: UI, peers: [], 'peer-sets': [{ name: 'exchange' }], bmp: { discover } }),
  );
  const daemon = await site.start();
  const router = await FakeRouter.start(daemon.bmpPort, peers);
  return { site, daemon, router, peers, api: new Api(site) };
}
