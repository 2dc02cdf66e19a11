/** One consumer: its BGP session, its filter and its outbox. */
import { connect, type Socket } from 'node:net';
import type { Report } from '../bgp/fsm-types.js';
import type { SessionSettings } from '../bgp/negotiation.js';
import { Outbox } from '../bgp/outbox.js';
import { Session, type Channel } from '../bgp/session.js';
import type { ConsumerConfig, SpeakerConfig } from '../config/config.js';
import { exportFilter, type ExportFilter } from '../epe/export.js';
import type { RouteTable } from '../epe/route-table.js';
import type { EpeRoute } from '../epe/routes.js';
import { encodeMessage, type Message } from '../wire/message.js';
import type { Update } from '../wire/update-decoder.js';
import { makeEnvelope } from '../wire/update-encoder.js';
import type { Log } from './log.js';
import { ThrottledLog } from './throttled-log.js';

export function sessionSettings(speaker: SpeakerConfig, consumer: ConsumerConfig): SessionSettings {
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
  };
}

export class Consumer {
  readonly session: Session;
  /** NLRIs since the daemon started (RFC 9552 section 8.2.5). */
  readonly sent = { announced: 0, withdrawn: 0 };
  readonly received = { nlris: 0, erroredUpdates: 0 };
  readonly #routes: RouteTable;
  readonly #stateLog: ThrottledLog;
  readonly #faultLog: ThrottledLog;
  #config: ConsumerConfig;
  #settings: SessionSettings;
  #filter: ExportFilter;
  #outbox: Outbox | undefined;

  constructor(config: ConsumerConfig, speaker: SpeakerConfig, routes: RouteTable, log: Log) {
    this.#config = config;
    this.#settings = sessionSettings(speaker, config);
    this.#filter = exportFilter(config.export);
    this.#routes = routes;
    this.#stateLog = new ThrottledLog(log);
    this.#faultLog = new ThrottledLog(log, 10);
    this.session = new Session(this.#settings, {
      dial: () => this.#dial(),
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
    return this.#config.name ?? this.#config.address;
  }

  /** Queues one change. `flush` sends. */
  routeChanged(key: string, route: EpeRoute | undefined): void {
    if (!this.#outbox) return;
    const exported = route && this.#filter(route);
    if (exported) this.#outbox.announce(exported);
    else this.#outbox.withdraw(key);
  }

  flush(): void {
    this.#outbox?.flush();
  }

  #dial(): Socket {
    const { address, port, localAddress } = this.#config;
    return connect({ host: address, port, localAddress });
  }

  #up(channel: Channel): void {
    const nextHop = this.#config.nextHop ?? channel.localAddress ?? this.#settings.routerId;
    const envelope = makeEnvelope(channel.negotiated, this.#settings.localAs, nextHop);
    this.#outbox = new Outbox(channel, envelope, this.sent);
    this.#outbox.limitRate(this.#config.maxRate);
    this.#routes.forEach((route) => this.routeChanged(route.key, route));
    this.#outbox.endOfRib();
    this.flush();
  }

  #down(): void {
    this.#outbox?.close();
    this.#outbox = undefined;
  }

  #refresh(): void {
    this.#outbox?.refresh();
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

  #report({ from, to, reason, failure }: Report): void {
    const change = from === to ? to : `${from} -> ${to}`;
    this.#stateLog.write(
      failure ? 'warn' : 'info',
      { consumer: this.name, from, to, reason },
      `consumer ${this.name}: ${change}: ${reason}`,
    );
  }
}
