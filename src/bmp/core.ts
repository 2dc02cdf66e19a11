/**
 * What the station makes of BMP messages and of the passing of time. It has no socket and no clock:
 * each input brings the time with it, and `deadline` says when `tick` is next due.
 *
 * A lost connection means unknown, not down. What it reported stands until the hold time ends, or
 * until its successor has listed the sessions that are up. BMP has no mark for the end of that
 * list, so a pause in the Peer Ups stands for one.
 */
import { isUnspecified, type Address } from '../wire/address.js';
import { decodeInitiation, decodePeerDown, decodePeerHeader, decodePeerUp } from '../wire/bmp.js';
import type { PeerDown, PeerHeader, PeerUp } from '../wire/bmp.js';
import { Connection } from './connection.js';
import { SessionTable } from './sessions.js';
import type { SessionMessage } from './stream.js';
import { replacedAmong } from './succession.js';

export interface CoreSettings {
  readonly holdMs: number;
  readonly settleMs: number;
  /** The BGP identifier of the router that eped speaks for. */
  readonly routerId?: Address;
  /** An empty list names no router, and to believe it would cost routes that outlasted a restart. */
  readonly distrustsEmptyList?: boolean;
}

export interface CoreEvents {
  /** The global sessions at these addresses have changed. */
  changed(addresses: Iterable<Address>): void;
  /** A global session has ended. It may be up again by the time of `changed`. */
  ended?(session: PeerUp, reason: string): void;
  /** The router has listed its sessions, or the wait for its first list has run out. */
  settled(): void;
  /** A connection changed its state. */
  notice(level: 'info' | 'warn', message: string): void;
  /** Something was refused or skipped. */
  fault(message: string): void;
}

const MAX_LOST = 256;
/** A router whose sessions flap never pauses, so its list also ends after this many settle times. */
const LONGEST_LISTING = 15;
const NOT_COUNTED = "the router's statistics no longer count it";

export class StationCore {
  /** The peers of the global instance, which alone can have segments. */
  readonly sessions = new SessionTable(
    (address) => this.#changed.add(address),
    (session, reason) => this.#events.ended?.(session, reason),
  );
  /** VRFs' peers and Loc-RIBs, kept only to be shown. */
  readonly otherSessions = new SessionTable();
  settings: CoreSettings;
  readonly #events: CoreEvents;
  readonly #disconnect: (connection: Connection) => void;
  /** Open and lost, the oldest first. */
  #connections: Connection[] = [];
  readonly #changed = new Set<Address>();
  #firstListDueAt = Infinity;
  #settledIsDue = false;

  constructor(
    settings: CoreSettings,
    events: CoreEvents,
    disconnect: (connection: Connection) => void,
    now: number,
  ) {
    this.settings = settings;
    this.#events = events;
    this.#disconnect = disconnect;
    this.awaitList(now);
  }

  get connections(): readonly Connection[] {
    return this.#connections;
  }

  get deadline(): number {
    return Math.min(this.#firstListDueAt, ...this.#connections.map((each) => this.#dueAt(each)));
  }

  /** Its list is the configured router's. An empty one counts, unless it is known to be a VRF's. */
  hasListedRouter(connection: Connection): boolean {
    if (connection.state !== 'listed') return false;
    if (connection.isAnonymous) return !connection.isAuxiliary && !this.settings.distrustsEmptyList;
    const { routerId } = this.settings;
    return routerId === undefined || connection.reportsOn(routerId);
  }

  /** `settled` will follow, when the router has listed its sessions or has had time enough to. */
  awaitList(now: number): void {
    this.#firstListDueAt = now + Math.max(this.settings.holdMs, 2 * this.settings.settleMs);
  }

  open(from: Address, now: number): Connection {
    const connection = new Connection(from, now);
    this.#connections.push(connection);
    return connection;
  }

  /** Throws `Malformed` at a bad body, which then has changed nothing. */
  receive(connection: Connection, type: SessionMessage, body: Buffer, now: number): void {
    if (type === 'termination') return this.lose(connection, 'the router ended it', now);
    if (type === 'statistics') return this.#statistics(connection, decodePeerHeader(body), now);
    if (type === 'peer-up') this.#peerUp(connection, decodePeerUp(body), now);
    else if (type === 'peer-down') this.#peerDown(connection, decodePeerDown(body));
    else this.#initiation(connection, decodeInitiation(body));
    if (connection.state !== 'silent') return;
    connection.state = 'listing';
    connection.listBeganAt = connection.listGrewAt = now;
    this.#events.notice('info', `BMP connection from ${connection.from} is up`);
  }

  /** `holdMs` is how long its sessions are yet to stand. */
  lose(connection: Connection, reason: string, now: number, holdMs = this.settings.holdMs): void {
    if (connection.state === 'lost') return;
    if (connection.state === 'silent') return this.#giveUp(connection, reason);
    connection.state = 'lost';
    connection.heldUntil = now + holdMs;
    this.#disconnect(connection);
    const down = `BMP connection from ${connection.from} is down: ${reason}`;
    this.#events.notice('warn', `${down}; its sessions stand for ${holdMs / 1000}s`);
    const lost = this.#connections.filter(({ state }) => state === 'lost');
    if (lost[0] && lost.length > MAX_LOST) this.#giveUp(lost[0], 'BMP keeps reconnecting');
    this.#dropReplaced(connection.from);
  }

  /** The sender's statistics have stopped, which it does only when it has no session left. */
  statisticsStopped(connection: Connection): void {
    connection.statistics.markMissing(this.sessions.reportedBy(connection));
    this.sessions.retract(connection, NOT_COUNTED);
  }

  tick(now: number): void {
    const due = (state: Connection['state']): Connection[] =>
      this.#connections.filter((each) => each.state === state && this.#dueAt(each) <= now);
    for (const connection of due('listing')) this.#endList(connection, now);
    for (const lost of due('lost'))
      this.#giveUp(lost, 'BMP was lost for longer than bmp.hold-time');
    if (this.#firstListDueAt > now) return;
    this.#events.notice('warn', 'the router has not yet listed its sessions over BMP');
    this.#endWait();
  }

  /** Tells what the inputs since the last call have changed. */
  report(): void {
    if (this.#changed.size > 0) this.#events.changed(this.#changed);
    this.#changed.clear();
    if (this.#firstListDueAt < Infinity && this.#connections.some((c) => this.hasListedRouter(c))) {
      this.#endWait();
    }
    // Never in the middle of a list, or the peers at the end of it would count as down.
    if (!this.#settledIsDue || this.#connections.some(({ state }) => state === 'listing')) return;
    this.#settledIsDue = false;
    this.#events.settled();
  }

  #initiation(connection: Connection, name: string | undefined): void {
    connection.name = name;
    connection.statistics.countsAll = name === 'GoBGP';
  }

  #peerUp(connection: Connection, up: PeerUp, now: number): void {
    connection.listGrewAt = now;
    connection.statistics.forget(up);
    // FRR 8.0 reports its Loc-RIB as a global peer at 0.0.0.0 in AS 0.
    const isGlobal = up.global && up.asn !== 0 && !isUnspecified(up.address);
    if (!(isGlobal ? this.sessions : this.otherSessions).up(up, connection)) {
      return this.#events.fault(`ignored ${up.address}: BMP reports too many sessions`);
    }
    connection.noteInstanceOf(up);
    if (!isGlobal || connection.hasNamedPeer) return;
    // A list that was empty may only now show which connection it follows.
    connection.hasNamedPeer = true;
    this.#dropReplaced(connection.from);
  }

  #peerDown(connection: Connection, down: PeerDown): void {
    connection.statistics.forget(down);
    connection.noteInstanceOf(down);
    connection.isPartial ||= down.monitoringEnded;
    this.sessions.down(down, connection);
    this.otherSessions.down(down, connection);
  }

  #statistics(connection: Connection, peer: PeerHeader, now: number): void {
    const { beginsRound, returned } = connection.statistics.count(peer, now);
    if (returned) this.sessions.up(returned, connection);
    if (!beginsRound) return;
    const gone = connection.statistics.droppedOut(this.sessions.reportedBy(connection));
    if (gone.length > 0) this.sessions.retract(connection, NOT_COUNTED, new Set(gone));
  }

  #dueAt({ state, from, listBeganAt, listGrewAt, heldUntil }: Connection): number {
    const { settleMs } = this.settings;
    if (state === 'listing') {
      return Math.min(listGrewAt + settleMs, listBeganAt + LONGEST_LISTING * settleMs);
    }
    if (state !== 'lost') return Infinity;
    // A router that is back in time may finish its list, or the peers at the end of it would flap.
    const isBack = (each: Connection): boolean =>
      each.from === from && each.state === 'listing' && each.listBeganAt <= heldUntil;
    return this.#connections.some(isBack) ? Infinity : heldUntil;
  }

  #endList(connection: Connection, now: number): void {
    connection.state = 'listed';
    connection.listEndedAt = now;
    this.#dropReplaced(connection.from);
    this.#events.notice('info', `BMP from ${connection.from} has listed the router's sessions`);
    if (this.hasListedRouter(connection)) this.#endWait();
  }

  #endWait(): void {
    this.#firstListDueAt = Infinity;
    this.#settledIsDue = true;
  }

  #dropReplaced(from: Address): void {
    const connections = this.#connections.filter((each) => each.from === from);
    if (connections.some(({ state }) => state === 'listing')) return;
    for (const replaced of replacedAmong(connections, this.sessions)) {
      if (replaced.state !== 'lost') {
        this.#events.notice('warn', `BMP connection from ${from} is down: a new one replaces it`);
      }
      this.#giveUp(replaced, 'the router no longer reports it');
    }
  }

  #giveUp(connection: Connection, reason: string): void {
    connection.state = 'lost';
    this.#connections = this.#connections.filter((each) => each !== connection);
    this.#disconnect(connection);
    this.sessions.retract(connection, reason);
    this.otherSessions.retract(connection, reason);
  }
}
