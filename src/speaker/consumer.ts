/** One consumer: its BGP session, its filter and its outbox. */
import { isDeepStrictEqual } from 'node:util';
import type { Report } from '../bgp/fsm-types.js';
import { TIMED_OUT } from '../platform/socket-errors.js';
import type { SessionSettings } from '../bgp/negotiation.js';
import { Outbox } from '../bgp/outbox.js';
import { dial } from '../bgp/protection.js';
import { Session, type Channel } from '../bgp/session.js';
import type { ConsumerConfig, SpeakerConfig } from '../config/config.js';
import { exportFilter, type ExportFilter } from '../routes/export.js';
import type { EpeRoute } from '../routes/link-state.js';
import { formatEndpoint } from '../wire/address.js';
import { BGP_PORT, encodeMessage, type Message } from '../wire/message.js';
import {
  Errors,
  notification,
  withCommunication,
  type Notification,
} from '../wire/notification.js';
import type { Update } from '../wire/update-decoder.js';
import { makeEnvelope, type Envelope } from '../wire/update-encoder.js';
import type { FirstTables } from './first-tables.js';
import type { Log } from '../platform/log.js';
import { ThrottledLog } from '../platform/throttled-log.js';

function sessionSettings(speaker: SpeakerConfig, consumer: ConsumerConfig): SessionSettings {
  // RFC 5065 section 4: members of a confederation know each other by their Member-AS.
  const inside = consumer.asn === speaker.asn;
  return {
    localAs: inside ? (speaker.memberAsn ?? speaker.asn) : speaker.asn,
    remoteAs: inside ? (consumer.memberAsn ?? consumer.asn) : consumer.asn,
    confederation: inside && consumer.memberAsn !== speaker.memberAsn,
    routerId: speaker.routerId,
    passive: consumer.passive,
    holdTime: consumer.holdTime,
    sendHoldMs: speaker.sendHoldMs,
    connectRetryMs: speaker.connectRetryMs,
    restartTime: speaker.restartTime,
    gtsm: consumer.maxHops !== undefined,
  };
}

/** What only a new session can change. */
function sessionParameters(config: ConsumerConfig, settings: SessionSettings): unknown {
  const { port, localAddress, nextHop, password, maxHops } = config;
  return {
    ...settings,
    connectRetryMs: undefined,
    sendHoldMs: undefined,
    port,
    localAddress,
    nextHop,
    password,
    maxHops,
  };
}

/** The kernel drops a packet that fails either check without a word (RFC 2385 section 2.0). */
function explainTimeout({ password, maxHops }: ConsumerConfig): string {
  const suspects = [password && 'password', maxHops && 'ttl-security']
    .filter(Boolean)
    .join(' and ');
  return suspects ? `${TIMED_OUT}; check that both ends agree on ${suspects}` : TIMED_OUT;
}

export interface Established {
  readonly channel: Channel;
  readonly envelope: Envelope;
  readonly outbox: Outbox;
}

export interface History {
  /** When and why the present state began. */
  since: number;
  reason: string;
  /** How often it has been established. */
  sessions: number;
  lastError?: { readonly reason: string; readonly at: number };
}

export class Consumer {
  readonly session: Session;
  /** NLRIs since the daemon started (RFC 9552 section 8.2.5). */
  readonly sent = { announced: 0, withdrawn: 0 };
  readonly received = { nlris: 0, erroredUpdates: 0 };
  readonly #tables: FirstTables;
  readonly #stateLog: ThrottledLog;
  readonly #faultLog: ThrottledLog;
  #config: ConsumerConfig;
  #settings: SessionSettings;
  #filter: ExportFilter;
  #established: Established | undefined;
  #tableIsComplete = false;
  readonly #history: History = { since: Date.now(), reason: 'not started', sessions: 0 };

  constructor(config: ConsumerConfig, speaker: SpeakerConfig, tables: FirstTables, log: Log) {
    this.#config = config;
    this.#settings = sessionSettings(speaker, config);
    this.#filter = exportFilter(config.export);
    this.#tables = tables;
    this.#stateLog = new ThrottledLog(log);
    this.#faultLog = new ThrottledLog(log, 10);
    this.session = new Session(this.#settings, {
      dial: () => dial(this.#config),
      report: (report) => this.#report(report),
      up: (channel) => this.#up(channel),
      down: () => this.#down(),
      update: (update, message) => this.#drop(update, message),
      refresh: () => this.#refresh(),
      writable: () => this.flush(),
    });
  }

  get config(): ConsumerConfig {
    return this.#config;
  }

  get name(): string {
    const { name, address, port, passive } = this.#config;
    return name ?? (passive || port === BGP_PORT ? address : formatEndpoint({ address, port }));
  }

  get established(): Established | undefined {
    return this.#established;
  }

  get history(): Readonly<History> {
    return this.#history;
  }

  configure(config: ConsumerConfig, speaker: SpeakerConfig): 'unchanged' | 'changed' | 'reset' {
    const [old, oldSettings] = [this.#config, this.#settings];
    this.#config = config;
    this.#settings = sessionSettings(speaker, config);
    this.#filter = exportFilter(config.export);
    this.session.configure(this.#settings);
    const parameters = sessionParameters(config, this.#settings);
    if (!isDeepStrictEqual(parameters, sessionParameters(old, oldSettings))) {
      this.#restart(
        notification(Errors.otherConfigurationChange),
        'its session parameters changed',
      );
      return 'reset';
    }
    if (this.#established) {
      const { outbox } = this.#established;
      if (config.maxRate !== old.maxRate) outbox.limitRate(config.maxRate);
      if (!isDeepStrictEqual(config.export, old.export)) this.#exportAll();
    }
    return isDeepStrictEqual(config, old) ? 'unchanged' : 'changed';
  }

  reset(): void {
    const reason = 'reset by the operator';
    this.#restart(withCommunication(Errors.administrativeReset, reason), reason);
  }

  /** A Cease makes the consumer drop the routes. Without one, it keeps them (RFC 4724 section 4). */
  stop(reason: string, forGood: boolean): Promise<void> {
    // Between sessions, it may be holding those of the last run.
    const graceful =
      this.#established?.channel.negotiated.gracefulRestart ??
      this.#settings.restartTime !== undefined;
    if (graceful && !forGood)
      return this.session.stop(undefined, `${reason}, with the routes left standing`);
    return this.session.stop(
      withCommunication(Errors.administrativeShutdown, 'eped is stopping'),
      reason,
    );
  }

  /** Queues one change. `flush` sends. */
  routeChanged(key: string, route: EpeRoute | undefined): void {
    if (!this.#established) return;
    const exported = route && this.#filter(route);
    if (exported) this.#established.outbox.announce(exported);
    else this.#established.outbox.withdraw(key);
  }

  flush(): void {
    this.#established?.outbox.flush();
  }

  tableComplete(): void {
    this.#tableIsComplete = true;
    this.#established?.outbox.endOfRib();
    this.flush();
  }

  #restart(cease: Notification, reason: string): void {
    void this.session.stop(cease, reason);
    this.session.start();
  }

  #exportAll(): void {
    this.#tables.routes.forEach((route) => this.routeChanged(route.key, route));
  }

  #up(channel: Channel): void {
    const nextHop = this.#config.nextHop ?? channel.localAddress ?? this.#settings.routerId;
    const envelope = makeEnvelope(channel.negotiated, this.#settings.localAs, nextHop);
    const outbox = new Outbox(channel, envelope, this.sent);
    outbox.limitRate(this.#config.maxRate);
    this.#established = { channel, envelope, outbox };
    this.#history.sessions++;
    outbox.load(this.#tables.get(this.#config.export, envelope));
    if (this.#tableIsComplete) outbox.endOfRib();
    this.flush();
  }

  #down(): void {
    this.#established?.outbox.close();
    this.#established = undefined;
  }

  #refresh(): void {
    this.#established?.outbox.refresh();
    this.flush();
  }

  /** RFC 9552 section 8.2.6: nothing that a consumer sends is kept. */
  #drop({ announced, withdrawn, faults }: Update, { body }: Message): void {
    this.received.nlris += announced.length + withdrawn.length;
    if (faults.length === 0) return;
    this.received.erroredUpdates++;
    const what = faults.map(({ reason, handling }) => `${reason} (${handling})`).slice(0, 5);
    // RFC 7606 section 6 asks for the whole message.
    const update = encodeMessage('UPDATE', (w) => w.bytes(body)).toString('hex');
    this.#faultLog.write(
      'warn',
      { consumer: this.name, update },
      `consumer ${this.name} sent a malformed UPDATE: ${what.join('; ')}`,
    );
  }

  #report({ from, to, reason: cause, failure }: Report): void {
    const reason = cause === TIMED_OUT ? explainTimeout(this.#config) : cause;
    const history = this.#history;
    if (from !== to) [history.since, history.reason] = [Date.now(), reason];
    if (failure) history.lastError = { reason, at: Date.now() };
    const change = from === to ? to : `${from} -> ${to}`;
    this.#stateLog.write(
      failure ? 'warn' : 'info',
      { consumer: this.name, from, to, reason },
      `consumer ${this.name}: ${change}: ${reason}`,
    );
  }
}
