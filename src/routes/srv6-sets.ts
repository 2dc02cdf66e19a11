/** An SRv6 PeerSet is a route of its own that lists its members (RFC 9514 appendix A). */
import type { Address } from '../wire/address.js';
import { setOwner } from '../labels/owner.js';
import { unless } from '../labels/sid-state.js';
import { SWITCHED_OFF, type Segment, type SegmentContext } from './segments.js';
import { srv6Nlri, srv6Route, type EpeRoute, type Member } from './link-state.js';

/** At 16 octets each, they leave room for the rest of an UPDATE of 4096. */
const MOST_MEMBERS = 200;

export interface Srv6Set {
  readonly sid?: Address;
  readonly reason?: string;
  readonly route?: EpeRoute;
}

export class Srv6Sets {
  readonly #context: SegmentContext;
  readonly #members = new Map<string, Map<Segment, Member>>();
  readonly #routes = new Map<string, EpeRoute | undefined>();
  readonly #changed = new Set<string>();

  constructor(context: SegmentContext) {
    this.#context = context;
    for (const name of context.sets.keys()) this.#members.set(name, new Map());
  }

  get routes(): EpeRoute[] {
    return [...this.#routes.values()].flatMap((route) => route ?? []);
  }

  /** A member is listed while its own SRv6 SID is advertised. */
  swap(before: readonly Segment[], after: readonly Segment[]): void {
    for (const segment of [...before, ...after]) {
      const { peer, link, srv6 } = segment;
      if (!srv6 || srv6.reason !== undefined) continue;
      for (const { name, weight } of link.sets) {
        const members = this.#members.get(name);
        if (after.includes(segment)) members?.set(segment, { peer, weight });
        else members?.delete(segment);
        this.#changed.add(name);
      }
    }
  }

  /** How the routes differ since the last call. */
  render(): { removed: EpeRoute[]; added: EpeRoute[] } {
    const names = [...this.#changed];
    const routes = (): EpeRoute[] => names.flatMap((name) => this.#routes.get(name) ?? []);
    const removed = routes();
    for (const name of names) this.#routes.set(name, this.get(name)?.route);
    this.#changed.clear();
    return { removed, added: routes() };
  }

  get(name: string): Srv6Set | undefined {
    const { sids, sets, router, srv6 } = this.#context;
    if (!srv6) return undefined;
    const members = this.#members.get(name) ?? new Map<Segment, Member>();
    let reason;
    if (!sets.get(name)?.advertise) reason = SWITCHED_OFF;
    else if (members.size === 0) reason = 'no member has an SRv6 SID that is advertised';
    else if (members.size > MOST_MEMBERS) reason = `one route holds only ${MOST_MEMBERS} members`;
    const state = unless(reason, sids.srv6(setOwner(name)));
    const { sid } = state;
    if (state.status === 'withheld' || sid === undefined) return state;
    const route =
      state.status === 'ready'
        ? srv6Route('peer-set', state, [...members.values()], router, srv6)
        : this.#context.current(srv6Nlri(router, sid));
    return route ? { sid, route: { ...route } } : state;
  }
}
