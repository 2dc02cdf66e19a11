/** What the page needs to know across peers, kept up one address at a time, so that it never reads them all. */
import type { PeerEntry } from '../../routes/topology.js';
import type { Address } from '../../wire/address.js';

const NO_MEMBERS = { members: 0, advertisedMembers: 0 };

export class PeerIndex {
  readonly #entries = new Map<Address, readonly PeerEntry[]>();
  /** By set. */
  readonly #members = new Map<string, typeof NO_MEMBERS>();
  /** By the peer's router ID. */
  readonly #sessions = new Map<Address, Set<Address>>();

  membersOf(set: string): typeof NO_MEMBERS {
    return this.#members.get(set) ?? NO_MEMBERS;
  }

  sessionsWith(routerId: Address): Iterable<Address> {
    return this.#sessions.get(routerId) ?? [];
  }

  /** Returns the router IDs of the peers that were at this address, and of those that are. */
  update(address: Address, after: readonly PeerEntry[]): Address[] {
    const before = this.#entries.get(address) ?? [];
    if (after.length > 0) this.#entries.set(address, after);
    else this.#entries.delete(address);
    this.#countMembers(before, -1);
    this.#countMembers(after, 1);

    const [was, now] = [routerIdsOf(before), routerIdsOf(after)];
    for (const routerId of was) {
      const sessions = this.#sessions.get(routerId);
      if (sessions?.delete(address) && sessions.size === 0) this.#sessions.delete(routerId);
    }
    for (const routerId of now)
      this.#sessions.set(
        routerId,
        (this.#sessions.get(routerId) ?? new Set<Address>()).add(address),
      );
    return [...was, ...now];
  }

  #countMembers(entries: readonly PeerEntry[], step: 1 | -1): void {
    for (const { segments } of entries) {
      for (const { link, reason } of segments) {
        for (const { name } of link.sets) {
          const { members, advertisedMembers } = this.membersOf(name);
          this.#members.set(name, {
            members: members + step,
            advertisedMembers: advertisedMembers + (reason === undefined ? step : 0),
          });
        }
      }
    }
  }
}

const routerIdsOf = (entries: readonly PeerEntry[]): Address[] =>
  entries.flatMap(({ peer }) => peer.routerId ?? []);
