/** Where packets go, and how several next hops share them. */
import type { LinkConfig, Plane } from '../config/config.js';
import { familyOf, type Address } from '../wire/address.js';

export interface NextHop {
  readonly address: Address;
  readonly interface?: string;
  /** Its share, relative to the others beside it. */
  readonly weight: number;
}

/** What follows the pop: these next hops, or the routing table's choice. */
export type Way = readonly NextHop[] | 'ip-lookup';

export type Reach =
  | { readonly status: 'up'; readonly hops: readonly NextHop[] }
  | { readonly status: 'down'; readonly reason: string }
  /** The answer is on its way. */
  | { readonly status: 'unknown' };

export interface Neighbour extends Pick<LinkConfig, 'interface'> {
  readonly address: Address;
  /** A peer may be several hops away. An adjacency's neighbour is on the link or nowhere. */
  readonly mayBeRouted: boolean;
}

/** `peer` is the address of the session that asks. */
export type Resolve = (neighbour: Neighbour, peer: Address) => Reach;

/** Without a view of the router's links, a neighbour is its own next hop. */
export const takeAsWritten: Resolve = ({ address, interface: name }) => ({
  status: 'up',
  hops: [{ address, interface: name, weight: 1 }],
});

/** The reach over just those next hops that `suits`. */
export function restrict(
  resolve: Resolve,
  suits: (hop: NextHop) => boolean,
  reason: string,
): Resolve {
  return (neighbour, peer) => {
    const reach = resolve(neighbour, peer);
    if (reach.status !== 'up') return reach;
    const hops = reach.hops.filter(suits);
    return hops.length > 0 ? { status: 'up', hops } : { status: 'down', reason };
  };
}

export function forPlane(plane: Plane, resolve: Resolve): Resolve {
  if (plane === 'mpls') return resolve;
  return restrict(resolve, ({ address }) => familyOf(address) === 6, 'it has no IPv6 next hop');
}

export interface Group {
  /** Zero, the default, counts as one. */
  readonly weight: number;
  readonly hops: readonly NextHop[];
}

export const hopKey = (hop: NextHop): string => `${hop.address} ${hop.interface ?? ''}`;

const total = (hops: readonly NextHop[]): number => hops.reduce((sum, hop) => sum + hop.weight, 0);

/** Each group gets its weight, however many next hops it spreads that over. */
export function combine(groups: readonly Group[]): NextHop[] {
  const merged = new Map<string, NextHop>();
  for (const { weight, hops } of groups) {
    const scale = (weight || 1) / total(hops);
    for (const hop of hops) {
      const soFar = merged.get(hopKey(hop))?.weight ?? 0;
      merged.set(hopKey(hop), { ...hop, weight: soFar + hop.weight * scale });
    }
  }
  return [...merged.values()];
}

/** Linux weighs an MPLS next hop only by how often it is repeated, and a route holds only so many. */
export const MOST_NEXT_HOPS = 64;

/** Of SRv6 next hops, `ip` reads only so many on one line. */
const MOST_DISTINCT: Readonly<Record<Plane, number>> = { mpls: MOST_NEXT_HOPS, srv6: 32 };

/** The smallest whole weights that come nearest to the shares, and add up to MOST_NEXT_HOPS at most. */
export function apportion(all: readonly NextHop[], plane: Plane = 'mpls'): NextHop[] {
  const hops = [...all].sort(heaviestFirst).slice(0, MOST_DISTINCT[plane]);
  const whole = total(hops);
  let best = { hops, error: Infinity };
  for (let slots = hops.length; slots <= MOST_NEXT_HOPS && best.error > 1e-9; slots++) {
    const rounded = hops.map((hop) => ({
      ...hop,
      weight: Math.max(1, Math.round((hop.weight / whole) * slots)),
    }));
    // Those that are raised to one slot take it from the heaviest.
    for (let over = total(rounded) - MOST_NEXT_HOPS; over > 0; over--) {
      rounded.reduce((a, b) => (b.weight >= a.weight ? b : a)).weight--;
    }
    const sum = total(rounded);
    const error = Math.max(
      ...rounded.map(({ weight }, i) => Math.abs(weight / sum - (hops[i]?.weight ?? 0) / whole)),
    );
    if (error < best.error - 1e-9) best = { hops: rounded, error };
  }
  return best.hops;
}

function heaviestFirst(a: NextHop, b: NextHop): number {
  return b.weight - a.weight || (hopKey(a) < hopKey(b) ? -1 : 1);
}

/** Equal for ways that forward alike. */
export function wayKey(way: Way): string {
  if (way === 'ip-lookup') return way;
  return way
    .map((hop) => `${hopKey(hop)} ${hop.weight}`)
    .sort()
    .join();
}
