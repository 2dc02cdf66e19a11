/**
 * The BMP station (RFC 7854): connections in, "the sessions at this address changed" out.
 *
 * A lost connection means unknown, not down. What it reported stands until the hold time ends, or
 * until a new connection from the same address has listed the sessions that are up. BMP has no
 * mark for the end of that list, so a pause in the Peer Ups stands for one.
 */
import type { Socket } from 'node:net';
import { isUnspecified, prefixMatcher, type Address, type Prefix } from '../wire/address.js';
import { decodeInitiation, decodePeerDown, decodePeerUp } from '../wire/bmp.js';
import { attempt, Malformed } from '../wire/reader.js';
import { SessionTable, type Witness } from './sessions.js';
import { BmpStream, noMessages, type SessionMessage } from './stream.js';

export interface StationSettings {
  readonly allow: readonly Prefix[];
  readonly holdMs: number;
  readonly settleMs: number;
  /** The BGP identifier of the router that eped speaks for. */
  readonly routerId?: Address;
  /** The file lists peers or has discovery rules, so an empty list is suspect. */
  readonly expectsPeers?: boolean;
}

export interface StationEvents {
  changed(addresses: Iterable<Address>): void;
  /** A connection has listed its sessions, or the wait for the first one has run out. */
  settled(): void;
  /** A connection changed its state. */
  notice(level: 'info' | 'warn', message: string): void;
  /** Something was refused or skipped. */
  fault(message: string): void;
}

export interface Feed extends Witness {
  readonly since: number;
  /** The router's sysName. */
  name?: string;
  state: Witness['state'];
}

interface Connection extends Feed {
  readonly socket: Socket;
  timers: NodeJS.Timeout[];
  peerUps: number;
  /** Its hold time ended while its successor was listing. */
  overdue?: boolean;
}

export const MAX_CONNECTIONS = 16;
const MAX_LOST = 64;
/** A router whose sessions flap never pauses, so its list also ends after this many settle times. */
const LONGEST_LISTING = 15;
const IDLE_PROBE_MS = 10_000;
const EXPIRED = 'BMP was lost for longer than bmp.hold-time';

export class Station {
  readonly sessions = new SessionTable();
  readonly messages = noMessages();
  readonly errors = { badBody: 0, badHeader: 0, refused: 0 };
  readonly #events: StationEvents;
  readonly #open = new Set<Connection>();
  readonly #lost = new Set<Connection>();
  readonly #changed = new Set<Address>();
  readonly #startTimer: NodeJS.Timeout;
  #settings: StationSettings;
  #settledIsDue = false;
  #isAllowed: (address: Address) => boolean;

  constructor(settings: StationSettings, events: StationEvents) {
    this.#settings = settings;
    this.#isAllowed = prefixMatcher(settings.allow);
    this.#events = events;
    this.#startTimer = setTimeout(
      () => {
        events.notice('warn', 'the router has not yet listed its sessions over BMP');
        this.#settledIsDue = true;
        this.#tellIfSettled();
      },
      Math.max(settings.holdMs, 2 * settings.settleMs),
    );
  }

  /** Connections that have spoken BMP. */
  get feeds(): Feed[] {
    return [...this.#open].filter(({ state }) => state !== 'silent');
  }

  /** The router is connected and has listed its sessions, so a missing one is down. */
  get hasListed(): boolean {
    return this.feeds.some(({ state }) => state === 'settled');
  }

  /** Some sessions are known only from a connection that is lost. */
  get holding(): boolean {
    return this.#lost.size > 0;
  }

  configure(settings: StationSettings): void {
    this.#settings = settings;
    this.#isAllowed = prefixMatcher(settings.allow);
    for (const connection of this.#open) {
      if (!this.#isAllowed(connection.from)) this.#lose(connection, 'bmp.allow no longer lists it');
    }
  }

  accept(socket: Socket, from: Address): boolean {
    const refusal = this.#isAllowed(from) ? this.#makeRoom() : 'it is not in bmp.allow';
    if (refusal !== undefined) {
      this.errors.refused++;
      this.#events.fault(`refused a BMP connection from ${from}: ${refusal}`);
      return false;
    }
    const connection: Connection = {
      from,
      since: Date.now(),
      state: 'silent',
      socket,
      timers: [],
      peerUps: 0,
    };
    const stream = new BmpStream(this.messages, (type, body) =>
      this.#message(connection, type, body),
    );
    this.#open.add(connection);
    socket.setKeepAlive(true, IDLE_PROBE_MS);
    socket.on('data', (chunk) => this.#read(connection, stream, chunk));
    socket.on('end', () => this.#lose(connection, 'the router closed it'));
    socket.on('error', (error) => this.#lose(connection, error.message));
    return true;
  }

  close(): void {
    clearTimeout(this.#startTimer);
    for (const connection of [...this.#open, ...this.#lost]) this.#release(connection);
  }

  /** Idle connections must not be able to lock the router out, so the oldest gives way. */
  #makeRoom(): string | undefined {
    if (this.#open.size < MAX_CONNECTIONS) return undefined;
    const idle = [...this.#open].find(({ state }) => state === 'silent');
    if (!idle) return `${MAX_CONNECTIONS} are open already`;
    this.#release(idle);
    return undefined;
  }

  #read(connection: Connection, stream: BmpStream, chunk: Buffer): void {
    const result = attempt(() => stream.push(chunk));
    if (result instanceof Malformed) {
      this.errors.badHeader++;
      this.#lose(connection, `bad header: ${result.message}`, true);
    }
    if (this.#changed.size === 0) return;
    this.#events.changed(this.#changed);
    this.#changed.clear();
    if (chunk.length < 16_384) return;
    // A storm of Peer Ups is real work, so it gets one chunk a turn and timers keep theirs.
    connection.socket.pause();
    setImmediate(() => connection.socket.resume());
  }

  #message(connection: Connection, type: SessionMessage, body: Buffer): void {
    if (!this.#open.has(connection)) return;
    if (type === 'termination') return this.#lose(connection, 'the router ended it');
    const result = attempt(() => this.#apply(connection, type, body));
    if (result instanceof Malformed) {
      this.errors.badBody++;
      this.#events.fault(`skipped a BMP message from ${connection.from}: ${result.message}`);
    } else if (connection.state === 'silent') {
      this.#beginListing(connection);
    } else if (connection.state === 'listing' && type === 'peer-up') {
      connection.peerUps++;
      connection.timers[0]?.refresh();
    }
  }

  #apply(connection: Connection, type: SessionMessage, body: Buffer): void {
    if (type === 'initiation') {
      connection.name = decodeInitiation(body);
    } else if (type === 'peer-down') {
      const down = decodePeerDown(body);
      if (down.global && this.sessions.down(down, connection)) this.#changed.add(down.address);
    } else {
      const up = decodePeerUp(body);
      // FRR 8.0 reports its Loc-RIB as a global peer at 0.0.0.0 in AS 0.
      if (!up.global || up.asn === 0 || isUnspecified(up.address)) return;
      if (this.sessions.up(up, connection)) this.#changed.add(up.address);
      else this.#events.fault(`ignored ${up.address}: BMP reports too many sessions`);
    }
  }

  /** Only a connection that speaks BMP replaces another: a port scan must not. */
  #beginListing(connection: Connection): void {
    for (const other of this.#open) {
      if (other.from === connection.from && other.state !== 'silent') {
        this.#lose(other, 'a new connection replaces it');
      }
    }
    connection.state = 'listing';
    const { settleMs } = this.#settings;
    connection.timers = [
      setTimeout(() => this.#settleIfQuiet(connection), settleMs),
      setTimeout(() => this.#settle(connection), LONGEST_LISTING * settleMs),
    ];
    this.#events.notice('info', `BMP connection from ${connection.from} is up`);
  }

  /** Timers run before sockets are read, so the pause may have been eped's and not the router's. */
  #settleIfQuiet(connection: Connection): void {
    const { peerUps } = connection;
    setImmediate(() => {
      if (connection.peerUps === peerUps) this.#settle(connection);
    });
  }

  #settle(connection: Connection): void {
    if (!this.#open.has(connection) || connection.state !== 'listing') return;
    connection.timers.forEach(clearTimeout);
    connection.state = 'settled';
    clearTimeout(this.#startTimer);
    for (const lost of this.#lost) {
      if (lost.from === connection.from) this.#giveUp(lost, 'the router no longer reports it');
    }
    this.#events.notice('info', `BMP from ${connection.from} has listed the router's sessions`);
    this.#settledIsDue = true;
    this.#tellIfSettled();
  }

  /** Never in the middle of a list, or the peers at the end of it would count as down. */
  #tellIfSettled(): void {
    if (!this.#settledIsDue || this.feeds.some(({ state }) => state === 'listing')) return;
    this.#settledIsDue = false;
    this.#events.settled();
  }

  #lose(connection: Connection, reason: string, isFault = false): void {
    if (!this.#open.has(connection)) return;
    this.#release(connection);
    const closed = `BMP connection from ${connection.from} is down: ${reason}`;
    if (connection.state === 'silent') {
      if (isFault) this.#events.fault(closed);
      return;
    }
    const { holdMs } = this.#settings;
    connection.state = 'lost';
    connection.timers = [setTimeout(() => this.#expire(connection), holdMs)];
    this.#lost.add(connection);
    this.#events.notice('warn', `${closed}; its sessions stand for ${holdMs / 1000}s`);
    for (const lost of this.#lost) {
      if (lost.overdue && lost.from === connection.from) this.#giveUp(lost, EXPIRED);
    }
    const [oldest] = this.#lost;
    if (oldest && this.#lost.size > MAX_LOST) this.#giveUp(oldest, 'BMP keeps reconnecting');
    this.#tellIfSettled();
  }

  /** A router that is back in time may finish its list, or the peers at the end of it would flap. */
  #expire(lost: Connection): void {
    lost.overdue = this.feeds.some(({ from, state }) => from === lost.from && state === 'listing');
    if (!lost.overdue) this.#giveUp(lost, EXPIRED);
  }

  #giveUp(connection: Connection, reason: string): void {
    this.#release(connection);
    this.#events.changed(this.sessions.forget(connection, reason));
  }

  #release(connection: Connection): void {
    connection.timers.forEach(clearTimeout);
    connection.socket.destroy();
    this.#open.delete(connection);
    this.#lost.delete(connection);
  }
}
