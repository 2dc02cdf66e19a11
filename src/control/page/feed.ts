/**
 * Keeps the open pages up to date. There is a Feed only while a page is open.
 *
 * Inside the daemon's loop it only notes which peers have changed. The rest waits for a timer, so a
 * peer that flaps a thousand times between two ticks is described once.
 */
import type { ServerResponse } from 'node:http';
import type { Overview } from '../../api/page.js';
import { forEachInSlices } from '../../platform/slices.js';
import type { Address } from '../../wire/address.js';
import type { Observer, Running } from '../running.js';
import { viewPeers, viewSet } from '../views/peers.js';
import { viewConsumer } from '../views/status.js';
import { PeerIndex } from './peer-index.js';
import { viewPageStatus } from './status.js';
import { viewPageRules } from './steering.js';
import { Stream } from './stream.js';

const TICK_MS = 200;
const EVENTS_SHOWN = 100;

export class Feed {
  readonly #daemon: Running;
  readonly #onFault: (error: unknown) => void;
  readonly #streams = new Set<Stream>();
  readonly #timer: NodeJS.Timeout;
  readonly #index = new PeerIndex();
  /** The overview, as JSON. */
  readonly #parts = new Map<keyof Overview, string>();
  #changed: Set<Address>;
  #loopHasRun = true;
  #isTicking = false;

  constructor(daemon: Running, onFault: (error: unknown) => void) {
    this.#daemon = daemon;
    this.#onFault = onFault;
    this.#changed = new Set(daemon.topology.byAddress.keys());
    daemon.observers.add(this.#observe);
    this.#timer = setInterval(() => this.#startTick(), TICK_MS).unref();
  }

  get size(): number {
    return this.#streams.size;
  }

  add(response: ServerResponse): void {
    const daemon = this.#daemon;
    const stream = new Stream(response, daemon.peers.addresses(), {
      peersAt: (address) => viewPeers(daemon, daemon.topology.at(address)),
      onFault: this.#onFault,
    });
    this.#streams.add(stream);
    response.on('close', () => this.#streams.delete(stream));
    this.#startTick();
  }

  close(): void {
    clearInterval(this.#timer);
    this.#daemon.observers.delete(this.#observe);
    for (const stream of this.#streams) stream.close();
  }

  readonly #observe: Observer = (changes) => {
    this.#loopHasRun = true;
    for (const { address } of changes) this.#changed.add(address);
  };

  #startTick(): void {
    if (this.#isTicking) return;
    this.#isTicking = true;
    void this.#tick()
      .catch(this.#onFault)
      .finally(() => (this.#isTicking = false));
  }

  async #tick(): Promise<void> {
    const [changed, loopHasRun] = [this.#changed, this.#loopHasRun];
    [this.#changed, this.#loopHasRun] = [new Set(), false];
    const routerIds = new Set<Address>();
    await forEachInSlices(changed, (address) => {
      for (const id of this.#index.update(address, this.#daemon.topology.at(address)))
        routerIds.add(id);
    });
    // Two sessions with one router can describe the same link, so one's change can withhold the other's.
    await forEachInSlices(routerIds, (id) => {
      for (const address of this.#index.sessionsWith(id)) changed.add(address);
    });
    this.#refreshOverview(loopHasRun);
    for (const stream of this.#streams) stream.update(changed, this.#parts);
  }

  #refreshOverview(loopHasRun: boolean): void {
    const daemon = this.#daemon;
    const { topology, speaker, events } = daemon;
    this.#set('status', viewPageStatus(daemon));
    this.#set('consumers', speaker.consumers.map(viewConsumer));
    this.#set('events', events.recent(EVENTS_SHOWN));
    // There may be thousands of rules and sets, and only the loop changes them.
    if (!loopHasRun) return;
    this.#set('rules', viewPageRules(daemon));
    const sets = [...topology.sets.values()];
    this.#set(
      'sets',
      sets.map((set) => viewSet(set, topology, this.#index.membersOf(set.name))),
    );
  }

  #set<Name extends keyof Overview>(name: Name, part: Overview[Name]): void {
    this.#parts.set(name, JSON.stringify(part));
  }
}
