/** An SRv6 PeerSet is a route of its own that lists its members (RFC 9514 appendix A). */
import { setOwner } from '../labels/owner.js';
import { unless } from '../labels/sid-state.js';
import type { Address } from '../wire/address.js';
import { srv6Nlri, srv6Route, type LinkStateRoute, type Member } from './link-state.js';
import { SWITCHED_OFF, type Segment, type SegmentContext } from './segments.js';

/** At 16 octets each, they leave room for the rest of an UPDATE of 4096. */
const MOST_MEMBERS = 200;

export interface Srv6Set {
  readonly sid?: Address;
  readonly reason?: string;
  readonly route?: LinkStateRoute;
}

export class Srv6Sets {
  readonly #members = new Map<string, Map<Segment, Member>>();
  readonly #routes = new Map<string, LinkStateRoute>();
  /** The sets whose route must be made again. */
  readonly #marked = new Set<string>();

  markAll(): void {
    for (const name of this.#members.keys()) this.#marked.add(name);
  }

  /** A member is listed while its own SRv6 SID is advertised. */
  replaceMembers(before: readonly Segment[], after: readonly Segment[]): void {
    for (const segment of [...before, ...after]) {
      const { peer, link, srv6 } = segment;
      if (!srv6 || srv6.reason !== undefined) continue;
      for (const { name, weight } of link.sets) {
        const members = this.#members.get(name) ?? new Map<Segment, Member>();
        if (after.includes(segment)) members.set(segment, { peer, weight });
        else members.delete(segment);
        this.#members.set(name, members);
        this.#marked.add(name);
      }
    }
  }

  /** Makes the marked sets' routes again, and returns the old ones and the new. */
  update(context: SegmentContext): { removed: LinkStateRoute[]; added: LinkStateRoute[] } {
    const [removed, added]: [LinkStateRoute[], LinkStateRoute[]] = [[], []];
    for (const name of this.#marked) {
      const [old, route] = [this.#routes.get(name), this.get(name, context)?.route];
      if (old) removed.push(old);
      if (route) added.push(route);
      if (route) this.#routes.set(name, route);
      else this.#routes.delete(name);
      if (this.#members.get(name)?.size === 0) this.#members.delete(name);
    }
    this.#marked.clear();
    return { removed, added };
  }

  get(name: string, context: SegmentContext): Srv6Set | undefined {
    const { sids, sets, router, srv6 } = context;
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
        : context.current(srv6Nlri(router, sid));
    return route ? { sid, route: { ...route } } : state;
  }
}
