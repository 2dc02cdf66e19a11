/**
 * The BMP station (RFC 7854): connections in, "the sessions at this address changed" out.
 * This file has the sockets and the timer. What the messages mean is decided in core.ts.
 */
import type { Socket } from 'node:net';
import { LONGEST_TIMEOUT_MS, steadyNow } from '../platform/clock.js';
import type { Rib, RibEvents } from '../rib/types.js';
import { prefixMatcher, type Address, type Prefix } from '../wire/address.js';
import { BMP_HEADER_LENGTH, otherProtocol } from '../wire/bmp.js';
import { attempt, Malformed } from '../wire/reader.js';
import type { Connection } from './connection.js';
import { StationCore, type CoreEvents } from './core.js';
import { keepAlive, outageMs, PROBE_INTERVAL_MS, ranOutOfPatience } from './keepalive.js';
import { RouteCollector, type RouteSettings } from './route-collector.js';
import type { SessionTable } from './sessions.js';
import { BmpStream, noMessages, type SessionMessage } from './stream.js';

export interface StationSettings extends RouteSettings {
  readonly allow: readonly Prefix[];
}

export interface StationEvents extends CoreEvents, RibEvents {}

/** An open connection's socket, and where its stream has got to. */
interface Transport {
  readonly socket: Socket;
  readonly stream: BmpStream;
  firstOctets: Buffer;
  /** Until then, a silence may be the path's and not the router's. */
  excusedUntil: number;
}

/** A router may open one for each VRF. */
const MAX_CONNECTIONS = 256;
const MAX_SILENT = 16;
/** After this much work, timers and other sockets get their turn. */
const [SESSION_MESSAGES_A_TURN, ROUTE_OCTETS_A_TURN] = [64, 8192];

export class Station {
  readonly messages = noMessages();
  readonly errors = { badBody: 0, badHeader: 0, refused: 0 };
  readonly #core: StationCore;
  readonly #events: StationEvents;
  readonly #transports = new Map<Connection, Transport>();
  #settings: StationSettings;
  #collector: RouteCollector | undefined;
  #isAllowed: (address: Address) => boolean;
  #timer: { readonly dueAt: number; readonly handle: NodeJS.Timeout } | undefined;
  #isClosed = false;
  /** Messages about sessions in the chunk that is being read. */
  #delivered = 0;

  constructor(settings: StationSettings, events: StationEvents) {
    this.#settings = settings;
    this.#isAllowed = prefixMatcher(settings.allow);
    this.#events = events;
    const coreEvents: CoreEvents = {
      changed: (addresses) => events.changed(addresses),
      ended: (session, reason) => events.ended?.(session, reason),
      settled: () => {
        events.settled();
        this.#collector?.rib.sessionsListed();
      },
      notice: (level, message) => events.notice(level, message),
      fault: (message) => events.fault(message),
    };
    this.#core = new StationCore(
      settings,
      coreEvents,
      (each) => this.#disconnect(each),
      steadyNow(),
    );
    this.#configureRoutes(settings);
    this.#afterInput();
  }

  /** The peers of the global instance. */
  get sessions(): SessionTable {
    return this.#core.sessions;
  }

  /** VRFs' peers and Loc-RIBs. */
  get otherSessions(): SessionTable {
    return this.#core.otherSessions;
  }

  /** Undefined without `bmp.routes`. A reload that asks for other routes makes a new one. */
  get routes(): Rib | undefined {
    return this.#collector?.rib;
  }

  /** Those that are open and have spoken BMP. */
  get connections(): Connection[] {
    return [...this.#transports.keys()].filter(({ state }) => state !== 'silent');
  }

  /** What a lost connection reported still stands. */
  get holding(): boolean {
    return this.#core.connections.some(({ state }) => state === 'lost');
  }

  /** The configured router is connected and has listed its sessions, so a missing one is down. */
  get hasListed(): boolean {
    return this.connections.some((each) => this.#core.hasListedRouter(each));
  }

  /** True if it has closed the router's connections, as only a new one brings a dump of the routes. */
  configure(settings: StationSettings): boolean {
    this.#settings = this.#core.settings = settings;
    this.#isAllowed = prefixMatcher(settings.allow);
    const needsDump = this.#configureRoutes(settings);
    const wasConnected = this.connections.length > 0;
    const now = steadyNow();
    for (const [connection, { socket }] of this.#transports) {
      if (!this.#isAllowed(connection.from)) {
        this.#core.lose(connection, 'bmp.allow no longer lists it', now);
      } else if (needsDump) {
        this.#core.lose(
          connection,
          'eped closed it, so that the router sends its routes again',
          now,
        );
      } else {
        keepAlive(socket, settings.holdMs);
      }
    }
    if (needsDump) this.#core.awaitList(now);
    this.#afterInput();
    return needsDump && wasConnected;
  }

  accept(socket: Socket, from: Address): boolean {
    const refusal = this.#isAllowed(from) ? this.#makeRoom() : 'it is not in bmp.allow';
    if (refusal !== undefined) {
      this.errors.refused++;
      this.#events.fault(`refused a BMP connection from ${from}: ${refusal}`);
      return false;
    }
    const connection = this.#core.open(from, steadyNow());
    const stream = new BmpStream(this.messages, (type, body) =>
      this.#deliver(connection, type, body),
    );
    stream.readRoutes = this.#collector?.connect(connection);
    const transport = { socket, stream, firstOctets: Buffer.of(), excusedUntil: 0 };
    this.#transports.set(connection, transport);
    keepAlive(socket, this.#settings.holdMs);
    socket.on('data', (chunk) => this.#read(connection, transport, chunk));
    socket.on('end', () => this.#lose(connection, 'the router closed it'));
    socket.on('error', (error) => {
      // Keepalive has then waited out the hold time already.
      if (ranOutOfPatience(error)) this.#lose(connection, 'the router does not answer', 0);
      else this.#lose(connection, error.message);
    });
    return true;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer?.handle);
    for (const connection of this.#transports.keys()) this.#disconnect(connection);
    this.#collector?.rib.close();
  }

  /** True if there are routes to keep that the open connections have sent already. */
  #configureRoutes(settings: StationSettings): boolean {
    if (this.#collector?.suits(settings)) return this.#collector.configure(settings);
    this.#collector?.rib.close();
    for (const { stream } of this.#transports.values()) stream.readRoutes = undefined;
    this.#collector =
      settings.routes && new RouteCollector(settings.routes, settings, this.#events);
    this.sessions.observer = this.#collector;
    return this.#collector !== undefined;
  }

  /** Idle connections must not be able to lock the router out, so the oldest gives way. */
  #makeRoom(): string | undefined {
    const silent = [...this.#transports.keys()].filter(({ state }) => state === 'silent');
    if (silent.length < MAX_SILENT && this.#transports.size < MAX_CONNECTIONS) return undefined;
    if (!silent[0]) return `${MAX_CONNECTIONS} are open already`;
    this.#lose(silent[0], 'it said nothing');
    return undefined;
  }

  #read(connection: Connection, transport: Transport, chunk: Buffer): void {
    const { socket, stream, firstOctets } = transport;
    connection.heardAt = steadyNow();
    if (firstOctets.length < BMP_HEADER_LENGTH) {
      transport.firstOctets = Buffer.concat([firstOctets, chunk.subarray(0, BMP_HEADER_LENGTH)]);
    }
    this.#delivered = 0;
    const hasMore = stream.readRoutes !== undefined && chunk.length > ROUTE_OCTETS_A_TURN;
    const result = attempt(() =>
      stream.push(hasMore ? chunk.subarray(0, ROUTE_OCTETS_A_TURN) : chunk),
    );
    if (result instanceof Malformed) return this.#badHeader(connection, transport, result);
    if (this.#delivered > 0) this.#afterInput();
    else this.#collector?.rib.report();
    if (!hasMore && this.#delivered < SESSION_MESSAGES_A_TURN) return;
    socket.pause();
    if (hasMore) socket.unshift(chunk.subarray(ROUTE_OCTETS_A_TURN));
    setImmediate(() => socket.resume());
  }

  #deliver(connection: Connection, type: SessionMessage, body: Buffer): void {
    if (!this.#transports.has(connection)) return;
    this.#delivered++;
    const result = attempt(() => this.#core.receive(connection, type, body, connection.heardAt));
    if (!(result instanceof Malformed)) return;
    this.errors.badBody++;
    this.#events.fault(`skipped a BMP message from ${connection.from}: ${result.message}`);
  }

  #badHeader(connection: Connection, { firstOctets }: Transport, { message }: Malformed): void {
    this.errors.badHeader++;
    const other = otherProtocol(firstOctets);
    const reason = other === undefined ? `bad header: ${message}` : `it speaks ${other}, not BMP`;
    if (connection.state === 'silent') {
      this.#events.fault(`BMP connection from ${connection.from} is down: ${reason}`);
    }
    this.#lose(connection, reason);
  }

  #lose(connection: Connection, reason: string, holdMs?: number): void {
    if (this.#isClosed) return;
    this.#core.lose(connection, reason, steadyNow(), holdMs);
    this.#afterInput();
  }

  #disconnect(connection: Connection): void {
    this.#transports.get(connection)?.socket.destroy();
    this.#transports.delete(connection);
    this.#collector?.disconnect(connection);
  }

  #afterInput(): void {
    this.#core.report();
    this.#collector?.rib.report();
    const now = steadyNow();
    const watchesSilence = this.connections.some((each) => each.statistics.longestSilenceMs);
    const dueAt = Math.min(
      this.#core.deadline,
      watchesSilence ? now + PROBE_INTERVAL_MS : Infinity,
    );
    if (dueAt >= (this.#timer?.dueAt ?? Infinity)) return;
    clearTimeout(this.#timer?.handle);
    const delay = Math.min(Math.max(dueAt - now, 0), LONGEST_TIMEOUT_MS);
    this.#timer = { dueAt, handle: setTimeout(() => this.#wake(), delay) };
  }

  /** Timers run before sockets are read. A pause may have been eped's own, so reading goes first. */
  #wake(): void {
    const now = steadyNow();
    setImmediate(() => {
      if (this.#isClosed) return;
      this.#timer = undefined;
      for (const [connection, transport] of this.#transports) {
        this.#checkSilence(connection, transport, now);
      }
      this.#core.tick(now);
      this.#afterInput();
    });
  }

  #checkSilence(connection: Connection, transport: Transport, now: number): void {
    const limitMs = connection.statistics.longestSilenceMs;
    if (limitMs === undefined) return;
    // TCP backs off during an outage, and may take as long again to resend what it holds.
    const outage = outageMs(transport.socket);
    if (outage > 0) transport.excusedUntil = now + outage;
    const silentSince = Math.max(connection.heardAt, transport.excusedUntil);
    if (now - silentSince >= limitMs) this.#core.statisticsStopped(connection);
  }
}
