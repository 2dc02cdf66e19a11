/** What is known of the router's sessions, and which connections vouch for it. No I/O, no clock. */
import { isLinkLocal, type Address } from '../wire/address.js';
import type { PeerDown, PeerUp } from '../wire/bmp.js';

/** Far more than any router has, so that a sender gone wrong cannot fill the memory. */
export const MAX_SESSIONS = 100_000;
const MAX_SESSIONS_AT_ONE_ADDRESS = 1000;

interface Entry {
  readonly session: PeerUp;
  /** Connections that reported it up, live or lost but not yet given up. Never empty. */
  readonly witnesses: Set<object>;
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
  up(session: PeerUp, witness: object): boolean {
    const entries = this.#entries.get(session.address) ?? [];
    const old = entries.find((entry) => isSameSession(entry.session, session));
    if (!old && (this.#size >= MAX_SESSIONS || entries.length >= MAX_SESSIONS_AT_ONE_ADDRESS)) {
      return false;
    }
    const witnesses = (old?.witnesses ?? new Set<object>()).add(witness);
    this.#put(session.address, [
      ...entries.filter((entry) => entry !== old),
      { session, witnesses },
    ]);
    this.#lastDown.delete(session.address);
    return true;
  }

  /** False for a session that was not up, which FRR reports on every connection. */
  down(down: PeerDown): boolean {
    return this.#remove(down.address, down.reason, ({ session }) => isEndedBy(session, down));
  }

  /** Drops what only this witness knew, and returns the addresses. */
  forget(witness: object, reason: string): Address[] {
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

/** In doubt, a session counts as down: a missing route loses less traffic than a false one. */
function isEndedBy(session: PeerUp, { address, asn, routerId }: PeerDown): boolean {
  if (!isLinkLocal(address)) return true;
  return routerId === undefined ? asn === 0 || asn === session.asn : routerId === session.routerId;
}
