/** Where packets go, and how several next hops share them. */
import type { LinkConfig, Plane } from '../config/config.js';
import { familyOf, type Address } from '../wire/address.js';

export interface NextHop {
  readonly address: Address;
  readonly interface?: string;
  /** Its share, relative to the others beside it. */
  readonly weight: number;
}

/** Where a packet goes once its SID is removed: to these next hops, or by the routing table. */
export type Action = readonly NextHop[] | 'ip-lookup';

export type Resolution =
  | { readonly status: 'up'; readonly hops: readonly NextHop[] }
  | { readonly status: 'down'; readonly reason: string };

export const down = (reason: string): Resolution => ({ status: 'down', reason });

/** The far end of a session or of an adjacency. */
export interface Neighbour extends Pick<LinkConfig, 'interface' | 'localAddress'> {
  readonly address: Address;
  /** A peer may be several hops away. An adjacency's neighbour is on the link or nowhere. */
  readonly mayBeRouted: boolean;
}

/** `peer` is the address of the session that the neighbour belongs to. */
export type Resolve = (neighbour: Neighbour, peer: Address) => Resolution;

/** Without a view of the router's links, a neighbour is its own next hop. */
export const takeAsWritten: Resolve = ({ address, interface: name }) => ({
  status: 'up',
  hops: [{ address, interface: name, weight: 1 }],
});

/** An SRv6 SID can use only IPv6 next hops. */
export function forPlane(plane: Plane, resolve: Resolve): Resolve {
  if (plane === 'mpls') return resolve;
  return (neighbour, peer) => {
    const resolution = resolve(neighbour, peer);
    if (resolution.status === 'down') return resolution;
    const hops = resolution.hops.filter(({ address }) => familyOf(address) === 6);
    return hops.length > 0 ? { status: 'up', hops } : down('it has no IPv6 next hop');
  };
}

export interface Group {
  /** Zero, the default, counts as one. */
  readonly weight: number;
  readonly hops: readonly NextHop[];
}

const hopKey = (hop: NextHop): string => `${hop.address} ${hop.interface ?? ''}`;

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
const MOST_WEIGHT = 64;

/** In one entry. `ip` cannot read more SRv6 next hops than these on one line. */
export const MOST_NEXT_HOPS: Readonly<Record<Plane, number>> = { mpls: MOST_WEIGHT, srv6: 32 };

const NEGLIGIBLE = 1e-9;

/**
 * The heaviest next hops that fit one entry, with the smallest whole weights that come nearest to
 * their shares. `exact` is whether those give the very same ratio.
 */
export function apportion(
  all: readonly NextHop[],
  plane: Plane = 'mpls',
): { hops: NextHop[]; exact: boolean } {
  const hops = [...all].sort(heaviestFirst).slice(0, MOST_NEXT_HOPS[plane]);
  const whole = total(hops);
  let best = { hops, error: Infinity };
  for (let slots = hops.length; slots <= MOST_WEIGHT && best.error > NEGLIGIBLE; slots++) {
    const rounded = hops.map((hop) => ({
      ...hop,
      weight: Math.max(1, Math.round((hop.weight / whole) * slots)),
    }));
    // Those that are raised to one slot take it from the heaviest.
    for (let over = total(rounded) - MOST_WEIGHT; over > 0; over--) {
      rounded.reduce((a, b) => (b.weight >= a.weight ? b : a)).weight--;
    }
    const sum = total(rounded);
    const error = Math.max(
      ...rounded.map(({ weight }, i) => Math.abs(weight / sum - (hops[i]?.weight ?? 0) / whole)),
    );
    if (error < best.error - NEGLIGIBLE) best = { hops: rounded, error };
  }
  return { hops: best.hops, exact: best.error <= NEGLIGIBLE };
}

/** `apportion`, with a warning of what is lost. A set may have more `members` than gave `all`. */
export function fitEntry(
  all: readonly NextHop[],
  plane: Plane,
  members: number,
): { hops: NextHop[]; warning?: string } {
  const { hops, exact } = apportion(all, plane);
  const most = MOST_NEXT_HOPS[plane];
  if (members > most || all.length > most) {
    const parts = members > most ? `${members} members` : `${all.length} next hops`;
    const warning = `only the heaviest ${most} of its ${parts} fit one entry, and the others carry no packets`;
    return { hops, warning };
  }
  if (exact) return { hops };
  const weights = hops.map(({ weight }) => weight);
  const ratio = (weights.length > 8 ? [...weights.slice(0, 8), '...'] : weights).join(':');
  return { hops, warning: `its weights do not fit one entry exactly, and are rounded to ${ratio}` };
}

function heaviestFirst(a: NextHop, b: NextHop): number {
  return b.weight - a.weight || (hopKey(a) < hopKey(b) ? -1 : 1);
}

/** Equal for actions that forward alike. */
export function actionKey(action: Action): string {
  if (action === 'ip-lookup') return action;
  return action
    .map((hop) => `${hopKey(hop)} ${hop.weight}`)
    .sort()
    .join();
}
