/** The router's BGP sessions that are up, and which BMP connections have reported each. */
import { isLinkLocal, type Address } from '../wire/address.js';
import type { PeerDown, PeerHeader, PeerUp } from '../wire/bmp.js';
import type { Connection } from './connection.js';

/** Far more than any router has, so that a sender gone wrong cannot fill the memory. */
const MAX_SESSIONS = 100_000;
const MAX_SESSIONS_AT_ONE_ADDRESS = 1000;

interface Entry {
  session: PeerUp;
  /** The connections that reported it up: open, or lost and within the hold time. Never empty. */
  reporters: readonly Connection[];
}

/** Hears of each change as it is made, in the order of the messages. */
export interface SessionObserver {
  /** `previous` is the Peer Up that this one replaces. */
  reported(session: PeerUp, previous: PeerUp | undefined, connection: Connection): void;
  /** The session has ended unless another connection still reports it. */
  retracted(session: PeerUp, connection: Connection, hasEnded: boolean): void;
}

export type SessionEnded = (session: PeerUp, reason: string) => void;

export class SessionTable {
  observer: SessionObserver | undefined;
  /** Link-local addresses, VRFs and other routers can all repeat an address. */
  readonly #byAddress = new Map<Address, Entry[]>();
  readonly #byConnection = new Map<Connection, Set<Entry>>();
  readonly #lastDown = new Map<Address, string>();
  readonly #changed: (address: Address) => void;
  readonly #ended: SessionEnded | undefined;
  #size = 0;

  constructor(changed: (address: Address) => void = () => undefined, ended?: SessionEnded) {
    this.#changed = changed;
    this.#ended = ended;
  }

  get size(): number {
    return this.#size;
  }

  addresses(): Iterable<Address> {
    return this.#byAddress.keys();
  }

  at(address: Address): PeerUp[] {
    return this.#entriesAt(address).map(({ session }) => session);
  }

  /** Why the last session at this address ended. */
  lastDown(address: Address): string | undefined {
    return this.#lastDown.get(address);
  }

  /** Every session, with the connections that have reported it. */
  entries(): Readonly<Entry>[] {
    return [...this.#byAddress.values()].flat();
  }

  reportedBy(connection: Connection): PeerUp[] {
    return this.#entriesOf(connection).map(({ session }) => session);
  }

  /** How many of the sessions that `older` reports `newer` does too, and how many it does not. */
  compare(newer: Connection, older: Connection): { shared: number; onlyOlder: number } {
    const entries = this.#entriesOf(older);
    const shared = entries.filter(({ reporters }) => reporters.includes(newer)).length;
    return { shared, onlyOlder: entries.length - shared };
  }

  /** False when the table is full. */
  up(session: PeerUp, connection: Connection): boolean {
    const { address } = session;
    const entries = this.#entriesAt(address);
    let entry = entries.find((each) => isSameSession(each.session, session));
    const previous = entry?.session;
    if (!entry) {
      if (this.#size >= MAX_SESSIONS || entries.length >= MAX_SESSIONS_AT_ONE_ADDRESS) return false;
      entry = { session, reporters: [] };
      this.#byAddress.set(address, entries.concat(entry));
      this.#size++;
    }
    entry.session = session;
    if (!entry.reporters.includes(connection)) entry.reporters = entry.reporters.concat(connection);
    this.#byConnection.set(
      connection,
      (this.#byConnection.get(connection) ?? new Set()).add(entry),
    );
    this.#lastDown.delete(address);
    if (previous && previous.ports !== session.ports)
      this.#ended?.(previous, 'a new session has taken its place');
    this.observer?.reported(session, previous, connection);
    this.#changed(address);
    return true;
  }

  /** It may end nothing: on connecting, FRR sends a Peer Down for each peer that is not up. */
  down(down: PeerDown, connection: Connection): void {
    const candidates = this.#entriesAt(down.address).filter(
      (entry) => canMean(down, entry.session) && speaksFor(connection, down, entry),
    );
    const named = candidates.filter(({ session }) => names(down, session));
    for (const entry of named.length > 0 ? named : candidates) {
      const ending = down.monitoringEnded ? [connection] : entry.reporters;
      for (const reporter of ending) this.#retract(entry, reporter, down.reason);
    }
  }

  /** Takes back a connection's report of these sessions, or else of all that it has reported. */
  retract(connection: Connection, reason: string, sessions?: ReadonlySet<PeerUp>): void {
    for (const entry of this.#entriesOf(connection)) {
      if (sessions?.has(entry.session) ?? true) this.#retract(entry, connection, reason);
    }
  }

  /** The one way out of the table: a session stays for as long as any connection reports it. */
  #retract(entry: Entry, connection: Connection, reason: string): void {
    const reported = this.#byConnection.get(connection);
    if (!reported?.delete(entry)) return;
    if (reported.size === 0) this.#byConnection.delete(connection);
    entry.reporters = entry.reporters.filter((each) => each !== connection);
    this.observer?.retracted(entry.session, connection, entry.reporters.length === 0);
    if (entry.reporters.length > 0) return;

    const { address } = entry.session;
    const rest = this.#entriesAt(address).filter((each) => each !== entry);
    if (rest.length > 0) this.#byAddress.set(address, rest);
    else this.#byAddress.delete(address);
    this.#size--;
    if (this.#lastDown.size >= MAX_SESSIONS) this.#lastDown.clear();
    this.#lastDown.set(address, reason);
    this.#ended?.(entry.session, reason);
    this.#changed(address);
  }

  #entriesAt(address: Address): Entry[] {
    return this.#byAddress.get(address) ?? [];
  }

  #entriesOf(connection: Connection): Entry[] {
    return [...(this.#byConnection.get(connection) ?? [])];
  }
}

const isSameInstance = (a: PeerHeader, b: PeerHeader): boolean =>
  a.peerType === b.peerType && a.distinguisher === b.distinguisher;

const names = (a: PeerHeader, b: PeerHeader): boolean =>
  a.asn === b.asn && a.routerId === b.routerId;

/** Of two at one address. Only at a link-local one does the peer's identity tell them apart. */
function isSameSession(a: PeerUp, b: PeerUp): boolean {
  const [ours, theirs] = [a.sent?.routerId, b.sent?.routerId];
  if (ours !== undefined && theirs !== undefined && ours !== theirs) return false;
  return isSameInstance(a, b) && (!isLinkLocal(a.address) || names(a, b));
}

/**
 * The address is enough, since routers leave the peer's AS and router ID out of some Peer Downs.
 * But every link may have its own fe80::1, so there the router ID must match too.
 */
function canMean(down: PeerDown, session: PeerUp): boolean {
  if (!isSameInstance(down, session)) return false;
  return !isLinkLocal(down.address) || down.routerId === session.routerId;
}

/**
 * A Peer Down does not say whose session it was, and routers on one exchange, like the VRFs of one
 * router, can have peers at the same address. So it ends a session that only other connections
 * reported in just two cases: they are all lost, or it names the peer and comes from their address.
 */
function speaksFor(connection: Connection, down: PeerDown, { session, reporters }: Entry): boolean {
  if (reporters.includes(connection)) return true;
  if (!connection.mayReportOn(session)) return false;
  if (reporters.every(({ state }) => state === 'lost')) return !connection.isAuxiliary;
  return names(down, session) && reporters.some(({ from }) => from === connection.from);
}
