/**
 * Whether an exit can take one prefix, and with which AS path.
 *
 * A label sends a packet to its peer with no lookup, and a peer that has no route for it drops it. So
 * a rule says what the peer must announce, and what eped is not sure of does not count.
 */
import type { RouterConfig, SteeringRule } from '../config/config.js';
import { asPathLength } from '../rib/path.js';
import { familyOfKey, type PrefixKey } from '../rib/prefix.js';
import type { Path, PeerRoutes, Rib } from '../rib/types.js';
import type { PeerEntry } from '../routes/topology.js';
import { ORIGIN_IGP } from '../wire/attribute-encoder.js';
import type { Exit } from './exits.js';

export type AsPath = Pick<Path, 'origin' | 'asPath'>;

export type Verdict =
  | { readonly path: AsPath; readonly reason?: undefined }
  /** `isDumping`: the router may yet report the route. */
  | { readonly path?: undefined; readonly reason: string; readonly isDumping?: boolean };

export interface Context {
  readonly router: RouterConfig;
  readonly rib: Rib | undefined;
}

/** With this many, and the most communities that a file may give, a route still fits an UPDATE. */
const MOST_ASNS = 200;

/** A set is usable when all of its peers are, and has the longest of their paths. */
export function judge(
  exit: Exit,
  prefix: PrefixKey,
  require: SteeringRule['require'],
  context: Context,
): Verdict {
  if (exit.reason !== undefined) return exit;
  let longest: AsPath | undefined;
  for (const entry of exit.peers) {
    const verdict =
      require === 'session'
        ? { path: pathToPeer(entry, context) }
        : judgePeer(entry, prefix, require, context);
    if (!verdict.path) {
      const { name, address } = entry.peer;
      return exit.peers.length > 1
        ? { ...verdict, reason: `member ${name ?? address}: ${verdict.reason}` }
        : verdict;
    }
    if (!longest || asPathLength(verdict.path.asPath) > asPathLength(longest.asPath))
      longest = verdict.path;
  }
  return longest ? { path: longest } : { reason: 'no member is up' };
}

function judgePeer(
  { session }: PeerEntry,
  prefix: PrefixKey,
  require: 'exact' | 'covering',
  { rib, router }: Context,
): Verdict {
  if (!rib || !session) return { reason: 'its routes are not known without bmp.routes' };
  const routes = rib.of(session);
  const path = require === 'exact' ? routes.exact(prefix) : routes.covering(prefix)?.path;
  if (!path) return whyNoRoute(routes, prefix, require, rib);
  const reason = flawOf(path, router);
  return reason === undefined ? { path } : { reason };
}

/** Why a route that a peer announces is no ground to send it packets. */
export function flawOf(
  { nextHop, nextHopIsPeer, asPath }: Path,
  router: RouterConfig,
): string | undefined {
  if (!nextHopIsPeer) return `its route's next hop is ${nextHop}, not the peer itself`;
  let count = 0;
  for (const { type, asns } of asPath) {
    const own = type.startsWith('confed') ? router.memberAsn : router.asn;
    if (own !== undefined && asns.includes(own)) return `its route leads back through AS ${own}`;
    count += asns.length;
  }
  return count > MOST_ASNS ? `its route's AS path has more than ${MOST_ASNS} numbers` : undefined;
}

function whyNoRoute(
  routes: PeerRoutes,
  prefix: PrefixKey,
  require: 'exact' | 'covering',
  { view }: Rib,
): Verdict {
  const family = familyOfKey(prefix);
  const status = routes.status(family);
  switch (status.state) {
    case 'complete':
      return {
        reason: `it does not announce this prefix${require === 'exact' ? '' : ' or a shorter one'}`,
      };
    case 'dumping':
      return { reason: 'the router is still sending its routes over BMP', isDumping: true };
    case 'unknown':
      return status;
    case 'unreported':
      return {
        reason:
          `the router sends none of its ${view} IPv${family} routes over BMP; in FRR, add ` +
          `"bmp monitor ipv${family} unicast ${view}" under bmp targets`,
      };
  }
}

/** One object for each peer, so that its prefixes share their attributes. */
const pathsToPeers = new WeakMap<PeerEntry, AsPath>();

/** The path as if the peer originated the prefix. */
function pathToPeer(entry: PeerEntry, { router }: Context): AsPath {
  let path = pathsToPeers.get(entry);
  if (!path) {
    const { asn, memberAsn = router.memberAsn } = entry.peer;
    let asPath: AsPath['asPath'] = [];
    if (asn !== router.asn) asPath = [{ type: 'sequence', asns: [asn] }];
    else if (memberAsn !== undefined && memberAsn !== router.memberAsn)
      asPath = [{ type: 'confed-sequence', asns: [memberAsn] }];
    pathsToPeers.set(entry, (path = { origin: ORIGIN_IGP, asPath }));
  }
  return path;
}
