/** The BGP side of the daemon: its listeners and its consumers. */
import type { Socket } from 'node:net';
import { PeerListener, type PeerHandler } from '../bgp/peer-listener.js';
import type { Config, ConsumerConfig } from '../config/config.js';
import type { Changes } from '../api/index.js';
import { familyOf, formatEndpoint, type Address } from '../wire/address.js';
import { Errors, notification } from '../wire/notification.js';
import { Consumer, nameOf, type ConsumerObserver } from './consumer.js';
import type { Tables } from './families.js';
import { Listeners, type Staged } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';
import { ThrottledLog } from '../platform/throttled-log.js';

export class Speaker {
  readonly listeners: Listeners<PeerListener>;
  readonly #tables: Tables;
  readonly #log: Log;
  readonly #observe: ConsumerObserver;
  readonly #strangerLog: ThrottledLog;
  #consumers: Consumer[] = [];
  /** Those that a listener opened by the latest `stage` must protect. */
  #staged: readonly ConsumerConfig[] = [];

  constructor(tables: Tables, log: Log, observe: ConsumerObserver) {
    this.#observe = observe;
    this.#tables = tables;
    this.#log = log;
    this.#strangerLog = new ThrottledLog(log, 10);
    const handler: PeerHandler = {
      accept: (socket, from) => this.#accept(socket, from),
      refused: (from, reason) =>
        this.#strangerLog.write('warn', { from }, `refused ${from}: ${reason}`),
      error: (error) => this.#strangerLog.write('error', {}, error.message),
    };
    this.listeners = new Listeners((endpoint, all) => {
      // "::" takes IPv4 too, unless another listener has that.
      const ipv6Only = all.some(
        ({ address, port }) => port === endpoint.port && familyOf(address) === 4,
      );
      return new PeerListener(endpoint, ipv6Only, handler).open(this.#staged);
    });
  }

  get consumers(): readonly Consumer[] {
    return this.#consumers;
  }

  stage({ speaker, consumers }: Config): Promise<Staged> {
    this.#staged = consumers;
    return this.listeners.stage(speaker.listen, (kept) => kept.stage(consumers));
  }

  /** What `configure` would do to the consumers. */
  preview({ speaker, labeledUnicast, consumers }: Config): Changes & { reset: string[] } {
    const shared = { speaker, labeledUnicast, forwardingPreserved: false };
    const { successors, orphans } = pair(this.#consumers, consumers);
    const effects = consumers.map(
      (each) => successors.get(each)?.effectOf(each, shared) ?? 'added',
    );
    const named = (effect: string): string[] =>
      consumers.filter((_, i) => effects[i] === effect).map(nameOf);
    const removed = [...orphans].map(({ name }) => name);
    return { added: named('added'), removed, changed: named('changed'), reset: named('reset') };
  }

  /** A consumer that is new, or has a new export filter, is sent no route until `resume`. */
  configure({ speaker, labeledUnicast, consumers }: Config, forwardingPreserved: boolean): void {
    const shared = { speaker, labeledUnicast, forwardingPreserved };
    const { linkState, labeled } = this.#tables;
    for (const table of [linkState, labeled[4], labeled[6]]) table.forgetBatches();
    const { successors, orphans } = pair(this.#consumers, consumers);
    for (const orphan of orphans) {
      void orphan.session.stop(notification(Errors.peerDeconfigured), 'removed from the file');
    }
    this.#consumers = consumers.map((config) => {
      const existing = successors.get(config);
      if (existing) {
        existing.configure(config, shared);
        return existing;
      }
      const consumer = new Consumer(config, shared, this.#tables, this.#log, this.#observe);
      consumer.session.start();
      return consumer;
    });
  }

  flush(): void {
    for (const consumer of this.#consumers) consumer.flush();
  }

  /** The route tables now fit the last configuration. */
  resume(): void {
    for (const consumer of this.#consumers) consumer.resume();
  }

  async stop(reason: string, forGood: boolean): Promise<void> {
    this.listeners.close();
    await Promise.all(this.#consumers.map((consumer) => consumer.stop(reason, forGood)));
  }

  #accept(socket: Socket, from: Address): boolean {
    const consumer = this.#consumers.find(({ config }) => config.address === from);
    if (consumer) consumer.session.accept(socket);
    else this.#strangerLog.write('warn', { from }, `refused ${from}, which is not a consumer`);
    return consumer !== undefined;
  }
}

/** A consumer is its address. The port only tells apart several on one host. */
function pair(
  running: readonly Consumer[],
  configs: readonly ConsumerConfig[],
): { successors: Map<ConsumerConfig, Consumer>; orphans: Set<Consumer> } {
  const successors = new Map<ConsumerConfig, Consumer>();
  const orphans = new Set(running);
  for (const keyOf of [formatEndpoint, ({ address }: ConsumerConfig) => address]) {
    const byKey = new Map([...orphans].map((consumer) => [keyOf(consumer.config), consumer]));
    for (const config of configs) {
      const match = byKey.get(keyOf(config));
      if (match && !successors.has(config) && orphans.delete(match)) successors.set(config, match);
    }
  }
  return { successors, orphans };
}
