/** One consumer: its BGP session, and an outbox for each address family that they agreed on. */
import { isDeepStrictEqual } from 'node:util';
import type { Report } from '../bgp/fsm-types.js';
import { explainMissing, type Negotiated, type SessionSettings } from '../bgp/negotiation.js';
import type { Outlet } from '../bgp/outbox.js';
import { dial } from '../bgp/protection.js';
import { Session, type Channel } from '../bgp/session.js';
import type { ConsumerConfig, FamilyName } from '../config/config.js';
import type { Log } from '../platform/log.js';
import { TIMED_OUT } from '../platform/socket-errors.js';
import { ThrottledLog } from '../platform/throttled-log.js';
import { TokenBucket } from '../platform/token-bucket.js';
import { formatEndpoint } from '../wire/address.js';
import { includesFamily, isSameFamily, type Family } from '../wire/family.js';
import { BGP_PORT, encodeMessage, type Message } from '../wire/message.js';
import {
  Errors,
  notification,
  withCommunication,
  type Notification,
} from '../wire/notification.js';
import type { Update } from '../wire/update-decoder.js';
import { ADDRESS_FAMILIES, type FamilyOutbox, type Tables } from './families.js';
import {
  labeledNextHops,
  sessionParameters,
  sessionSettings,
  type SharedSettings,
} from './settings.js';

/** The kernel drops a packet that fails either check without a word (RFC 2385 section 2.0). */
function explainTimeout({ password, maxHops }: ConsumerConfig): string {
  const suspects = [password && 'password', maxHops && 'ttl-security']
    .filter(Boolean)
    .join(' and ');
  return suspects ? `${TIMED_OUT}; check that both ends agree on ${suspects}` : TIMED_OUT;
}

export interface Established {
  readonly negotiated: Negotiated;
  readonly outlet: Outlet;
  readonly outboxes: Map<FamilyName, FamilyOutbox>;
}

/** A `max-rate` allows bursts of a tenth of a second's NLRIs. */
const bucketFor = ({ maxRate }: ConsumerConfig): TokenBucket | undefined =>
  maxRate === undefined ? undefined : new TokenBucket(maxRate, Math.ceil(maxRate / 10));

export type ConsumerObserver = (consumer: Consumer, report: Report) => void;

export function nameOf({ name, address, port, passive }: ConsumerConfig): string {
  return name ?? (passive || port === BGP_PORT ? address : formatEndpoint({ address, port }));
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
  readonly #tables: Tables;
  readonly #observe: ConsumerObserver;
  readonly #stateLog: ThrottledLog;
  readonly #faultLog: ThrottledLog;
  #config: ConsumerConfig;
  #shared: SharedSettings;
  #settings: SessionSettings;
  #established: Established | undefined;
  /** A filter names peers as the new file does, and must not judge routes made from the old. */
  #isPaused = true;
  readonly #history: History = { since: Date.now(), reason: 'not started', sessions: 0 };

  constructor(
    config: ConsumerConfig,
    shared: SharedSettings,
    tables: Tables,
    log: Log,
    observe: ConsumerObserver,
  ) {
    this.#observe = observe;
    this.#config = config;
    this.#shared = shared;
    this.#settings = sessionSettings(config, shared);
    this.#tables = tables;
    this.#stateLog = new ThrottledLog(log);
    this.#faultLog = new ThrottledLog(log, 10);
    this.session = new Session(this.#settings, {
      dial: () => dial(this.#config),
      report: (report) => this.#report(report),
      up: (channel) => this.#up(channel),
      down: () => this.#down(),
      update: (update, message) => this.#drop(update, message),
      refresh: (family) => this.#refresh(family),
      writable: () => this.#writable(),
    });
  }

  get config(): ConsumerConfig {
    return this.#config;
  }

  get name(): string {
    return nameOf(this.#config);
  }

  get established(): Established | undefined {
    return this.#established;
  }

  get history(): Readonly<History> {
    return this.#history;
  }

  configure(config: ConsumerConfig, shared: SharedSettings): void {
    const old = this.#config;
    const needsReset = this.effectOf(config, shared) === 'reset';
    this.#isPaused ||= !isDeepStrictEqual(config.export, old.export);
    this.#config = config;
    this.#shared = shared;
    this.#settings = sessionSettings(config, shared);
    this.session.configure(this.#settings);
    if (needsReset) {
      this.#restart(
        notification(Errors.otherConfigurationChange),
        'its session parameters changed',
      );
      return;
    }
    if (this.#established) {
      const { outlet, outboxes } = this.#established;
      if (config.maxRate !== old.maxRate) outlet.bucket = bucketFor(config);
      for (const outbox of outboxes.values()) outbox.reapplyPolicy();
    }
  }

  /** What `configure` would come to. Only a new session can take on some settings. */
  effectOf(config: ConsumerConfig, shared: SharedSettings): 'unchanged' | 'changed' | 'reset' {
    const now = sessionParameters(this.#config, this.#shared);
    if (!isDeepStrictEqual(sessionParameters(config, shared), now)) return 'reset';
    return isDeepStrictEqual(config, this.#config) ? 'unchanged' : 'changed';
  }

  reset(): void {
    const reason = 'reset by the operator';
    this.#restart(withCommunication(Errors.administrativeReset, reason), reason);
  }

  /** A Cease makes the consumer drop the routes. Without one, it keeps them (RFC 4724 section 4). */
  stop(reason: string, forGood: boolean): Promise<void> {
    // Between sessions, it may be holding those of the last run.
    const graceful =
      this.#established?.negotiated.gracefulRestart ?? this.#settings.restartTime !== undefined;
    if (graceful && !forGood)
      return this.session.stop(undefined, `${reason}, with the routes left standing`);
    return this.session.stop(
      withCommunication(Errors.administrativeShutdown, 'eped is stopping'),
      reason,
    );
  }

  flush(): void {
    this.#established?.outboxes.forEach((outbox) => outbox.flush());
  }

  resume(): void {
    this.#isPaused = false;
    this.flush();
  }

  #restart(cease: Notification, reason: string): void {
    void this.session.stop(cease, reason);
    this.session.start();
  }

  #up(channel: Channel): void {
    const { negotiated, localAddress = this.#settings.routerId } = channel;
    const { relation, fourOctetAs, families } = negotiated;
    const session = {
      sender: { relation, fourOctetAs, localAs: this.#settings.localAs },
      outlet: {
        channel: { ...channel, blocked: () => this.#isPaused || channel.blocked() },
        counts: this.sent,
        bucket: bucketFor(this.#config),
      },
      localAddress,
      labeledNextHops: labeledNextHops(this.#config, this.#shared),
      consumer: () => this.#config,
    };
    const outboxes = new Map<FamilyName, FamilyOutbox>();
    for (const name of this.#config.families) {
      const family = ADDRESS_FAMILIES[name];
      if (includesFamily(families, family))
        outboxes.set(name, family.openOutbox(this.#tables, session));
      else
        this.#stateLog.write(
          'warn',
          { consumer: this.name },
          `consumer ${this.name}: ${explainMissing([family])}`,
        );
    }
    this.#established = { negotiated, outlet: session.outlet, outboxes };
    this.#history.sessions++;
    this.flush();
  }

  #down(): void {
    this.#established?.outboxes.forEach((outbox) => outbox.close());
    this.#established = undefined;
  }

  #refresh(family: Family): void {
    this.#established?.outboxes.forEach((outbox, name) => {
      if (isSameFamily(ADDRESS_FAMILIES[name], family)) outbox.refresh();
    });
  }

  /** The families take turns to go first, so that one's long table holds up no other's withdrawals. */
  #writable(): void {
    const outboxes = this.#established?.outboxes;
    const [first] = outboxes ?? [];
    if (first && outboxes?.delete(first[0])) outboxes.set(...first);
    this.flush();
  }

  /** RFC 9552 section 8.2.6: nothing that a consumer sends is kept. */
  #drop({ announced, withdrawn, labeled, faults }: Update, { body }: Message): void {
    this.received.nlris +=
      announced.length + withdrawn.length + labeled.announced.length + labeled.withdrawn.length;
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
    this.#observe(this, { from, to, reason, failure });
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
