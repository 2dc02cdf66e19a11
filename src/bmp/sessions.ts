/** What is known of the router's sessions, and which connections vouch for it. No I/O, no clock. */
import { isLinkLocal, type Address } from '../wire/address.js';
import type { PeerDown, PeerUp } from '../wire/bmp.js';

/** Far more than any router has, so that a sender gone wrong cannot fill the memory. */
const MAX_SESSIONS = 100_000;
const MAX_SESSIONS_AT_ONE_ADDRESS = 1000;

/** A connection, as far as the table cares. */
export interface Witness {
  readonly from: Address;
  readonly state: 'silent' | 'listing' | 'settled' | 'lost';
}

interface Entry {
  readonly session: PeerUp;
  /** Connections that reported it up, live or lost but not yet given up. Never empty. */
  readonly witnesses: Set<Witness>;
}

export class SessionTable {
  /** Link-local addresses, and VRFs that a router reports as global, can repeat an address. */
  readonly #entries = new Map<Address, Entry[]>();
  readonly #lastDown = new Map<Address, string>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  addresses(): Iterable<Address> {
    return this.#entries.keys();
  }

  at(address: Address): PeerUp[] {
    return this.#entries.get(address)?.map(({ session }) => session) ?? [];
  }

  /** Why the last session at this address ended. */
  lastDown(address: Address): string | undefined {
    return this.#lastDown.get(address);
  }

  /** False when the table is full. */
  up(session: PeerUp, witness: Witness): boolean {
    const entries = this.#entries.get(session.address) ?? [];
    const old = entries.find((entry) => isSameSession(entry.session, session));
    if (!old && (this.#size >= MAX_SESSIONS || entries.length >= MAX_SESSIONS_AT_ONE_ADDRESS)) {
      return false;
    }
    const witnesses = (old?.witnesses ?? new Set<Witness>()).add(witness);
    this.#put(session.address, [
      ...entries.filter((entry) => entry !== old),
      { session, witnesses },
    ]);
    this.#lastDown.delete(session.address);
    return true;
  }

  /** False for a session that was not up, which FRR reports on every connection. */
  down(down: PeerDown, witness: Witness): boolean {
    const suspects = (this.#entries.get(down.address) ?? []).filter(
      (entry) => mayEnd(witness, entry) && isEndedBy(entry.session, down),
    );
    const named = suspects.filter(
      ({ session }) => session.asn === down.asn && session.routerId === down.routerId,
    );
    const ended = named.length > 0 ? named : suspects;
    return this.#remove(down.address, down.reason, (entry) => ended.includes(entry));
  }

  /** Drops what only this witness knew, and returns the addresses. */
  forget(witness: Witness, reason: string): Address[] {
    return [...this.#entries.keys()].filter((address) =>
      this.#remove(
        address,
        reason,
        ({ witnesses }) => witnesses.delete(witness) && witnesses.size === 0,
      ),
    );
  }

  #remove(address: Address, reason: string, isGone: (entry: Entry) => boolean): boolean {
    const entries = this.#entries.get(address) ?? [];
    const rest = entries.filter((entry) => !isGone(entry));
    if (rest.length === entries.length) return false;
    this.#put(address, rest);
    if (this.#lastDown.size >= MAX_SESSIONS) this.#lastDown.clear();
    this.#lastDown.set(address, reason);
    return true;
  }

  #put(address: Address, entries: Entry[]): void {
    this.#size += entries.length - (this.#entries.get(address)?.length ?? 0);
    if (entries.length > 0) this.#entries.set(address, entries);
    else this.#entries.delete(address);
  }
}

/** The peer's router ID is no key: several sessions may share one. */
function isSameSession(a: PeerUp, b: PeerUp): boolean {
  const [ours, theirs] = [a.sent?.routerId, b.sent?.routerId];
  if (ours !== undefined && theirs !== undefined && ours !== theirs) return false;
  return !isLinkLocal(a.address) || (a.asn === b.asn && a.routerId === b.routerId);
}

/**
 * Routers on one exchange share their peers' addresses, and a Peer Down names no router. So one
 * sender cannot end a session that only others have reported, while they can still speak for it.
 */
function mayEnd({ from }: Witness, { witnesses }: Entry): boolean {
  const all = [...witnesses];
  return all.some((each) => each.from === from) || all.every(({ state }) => state === 'lost');
}

/** In doubt, a session counts as down: a missing route loses less traffic than a false one. */
function isEndedBy(session: PeerUp, { address, asn, routerId }: PeerDown): boolean {
  if (!isLinkLocal(address)) return true;
  return routerId === undefined ? asn === 0 || asn === session.asn : routerId === session.routerId;
}
