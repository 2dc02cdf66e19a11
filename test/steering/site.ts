/** A router with three transits, of which B and C are a set, and one ingress. */
import { Api } from '../support/api.js';
import { FakeRouter, following } from '../support/bmp.js';
import { peer, Site } from '../support/eped.js';
import { FAMILIES, Ingress } from '../support/labeled.js';
import { endOfRib, unicastPeerUp } from '../support/route-monitoring.js';

export const A = peer(1, {
  name: 'a',
  label: 1001,
  adjacencies: [{ 'link-id': 1, name: 'east', label: 1011 }],
});
export const B = peer(2, { name: 'b', label: 1002, sets: ['both'] });
export const C = peer(3, { name: 'c', label: 1003, sets: ['both'] });
export const PREFIX = '198.51.100.0/24';

export const consumer = (n, more) => ({
  name: `ingress-${n}`,
  address: `127.0.0.${n}`,
  passive: true,
  families: FAMILIES,
  ...more,
});
export const rule = (more) => ({ name: 'video', prefixes: [PREFIX], via: ['a', 'b'], ...more });

export const config = (steering, { bmp, ...more } = {}) =>
  following({
    bmp: { routes: 'post-policy', ...bmp },
    peers: [A, B, C],
    'peer-sets': [{ name: 'both', label: 1060 }],
    consumers: [consumer(1)],
    steering,
    ...more,
  });

/** Lists the three peers, dumps these messages, and ends each peer's dump. */
export async function dump(daemon, ...messages) {
  const router = await FakeRouter.start(daemon.bmpPort);
  return router.send(
    ...[A, B, C].map((each) => unicastPeerUp(each)),
    ...messages,
    ...[A, B, C].map((each) => endOfRib(each)),
  );
}

export async function steered(file, ...messages) {
  const site = new Site(file);
  const daemon = await site.start();
  const router = await dump(daemon, ...messages);
  return { site, daemon, router, ingress: await Ingress.sync(daemon.port), api: new Api(site) };
}

/** What the ingress has heard of one prefix: each label, or "-". */
export const historyOf = ({ heard }, prefix = PREFIX) =>
  heard
    .filter((each) => each.slice(1).split(' ')[0] === prefix)
    .map((each) => Number(each.split(' ')[1]) || '-');
