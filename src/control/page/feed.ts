/**
 * Keeps the open pages up to date. There is a Feed only while a page is open.
 *
 * Inside the daemon's loop it only notes which peers have changed. The rest waits for a timer, so a
 * peer that flaps a thousand times between two ticks is described once.
 */
import type { ServerResponse } from 'node:http';
import type { Overview } from '../../api/page.js';
import type { PeerChange, PeerEntry } from '../../routes/topology.js';
import type { Address } from '../../wire/address.js';
import type { Running } from '../running.js';
import { listPeers, viewSet } from '../views/peers.js';
import { viewConsumer } from '../views/status.js';
import { viewPageRules } from './steering.js';
import { viewPageStatus } from './status.js';
import { Stream } from './stream.js';

const TICK_MS = 200;
const NO_MEMBERS = { members: 0, advertisedMembers: 0 };

export class Feed {
  readonly #daemon: Running;
  readonly #streams = new Set<Stream>();
  readonly #timer: NodeJS.Timeout;
  /** By set. Kept as peers change, since counting them again would mean reading every peer. */
  readonly #members = new Map<string, typeof NO_MEMBERS>();
  /** Sessions with one router can describe the same link, so one's change can withhold another. */
  readonly #sessionsWith = new Map<Address, Set<Address>>();
  #changed = new Set<Address>();
  #changedRouters = new Set<Address>();
  readonly #parts = new Map<keyof Overview, string>();
  #loopHasRun = true;

  constructor(daemon: Running, onFault: (error: unknown) => void) {
    this.#daemon = daemon;
    for (const entries of daemon.topology.byAddress.values()) this.#count(entries, 1);
    this.#changedRouters.clear();
    daemon.observers.add(this.#observe);
    this.#timer = setInterval(() => {
      try {
        this.#tick();
      } catch (error) {
        onFault(error);
      }
    }, TICK_MS).unref();
  }

  get size(): number {
    return this.#streams.size;
  }

  add(response: ServerResponse): void {
    const { peers, topology } = this.#daemon;
    const stream = new Stream(response, peers.addresses(), (address) =>
      listPeers(topology, topology.at(address)),
    );
    this.#streams.add(stream);
    response.on('close', () => this.#streams.delete(stream));
    this.#tick();
  }

  close(): void {
    clearInterval(this.#timer);
    this.#daemon.observers.delete(this.#observe);
    for (const stream of this.#streams) stream.close();
  }

  readonly #observe = (changes: readonly PeerChange[]): void => {
    this.#loopHasRun = true;
    for (const { address, before, after } of changes) {
      this.#changed.add(address);
      this.#count(before, -1);
      this.#count(after, 1);
    }
  };

  #count(entries: readonly PeerEntry[], step: 1 | -1): void {
    for (const { peer, segments } of entries) {
      if (peer.routerId !== undefined) this.#noteSession(peer.routerId, peer.address, step);
      for (const { link, reason } of segments) {
        for (const { name } of link.sets) {
          const count = this.#members.get(name) ?? { ...NO_MEMBERS };
          count.members += step;
          if (reason === undefined) count.advertisedMembers += step;
          this.#members.set(name, count);
        }
      }
    }
  }

  #noteSession(routerId: Address, address: Address, step: 1 | -1): void {
    const sessions = this.#sessionsWith.get(routerId) ?? new Set();
    if (step > 0) sessions.add(address);
    else sessions.delete(address);
    if (sessions.size > 0) this.#sessionsWith.set(routerId, sessions);
    else this.#sessionsWith.delete(routerId);
    this.#changedRouters.add(routerId);
  }

  #tick(): void {
    const [changed, routers] = [this.#changed, this.#changedRouters];
    [this.#changed, this.#changedRouters] = [new Set(), new Set()];
    for (const routerId of routers)
      for (const address of this.#sessionsWith.get(routerId) ?? []) changed.add(address);
    this.#refreshOverview();
    for (const stream of this.#streams) stream.update(changed, this.#parts);
  }

  #refreshOverview(): void {
    const daemon = this.#daemon;
    const { topology, speaker } = daemon;
    this.#set('status', viewPageStatus(daemon));
    this.#set('consumers', speaker.consumers.map(viewConsumer));
    this.#set('events', []);
    // There may be thousands of these, and only the loop changes them.
    if (!this.#loopHasRun) return;
    this.#loopHasRun = false;
    this.#set('rules', viewPageRules(daemon));
    this.#set(
      'sets',
      [...topology.sets.values()].map((set) =>
        viewSet(set, topology, this.#members.get(set.name) ?? NO_MEMBERS),
      ),
    );
  }

  #set<Name extends keyof Overview>(name: Name, part: Overview[Name]): void {
    this.#parts.set(name, JSON.stringify(part));
  }
}
