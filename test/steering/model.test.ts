/**
 * A steered route never outlives its label, its session or the peer's announcement. After each random
 * step, every ingress's routes must come to those of a model that shares no code with src/.
 */
import fc from 'fast-check';
import { expect, onTestFailed, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter } from '../support/bmp.js';
import { Site } from '../support/eped.js';
import { Ingress } from '../support/labeled.js';
import { announce, endOfRib, unicastPeerUp, withdraw } from '../support/route-monitoring.js';
import { A, B, C, config, consumer } from './site.js';

const PEERS = { a: A, b: B, c: C };
const EXITS = { a: ['a'], b: ['b'], c: ['c'], east: ['a'], both: ['b', 'c'] };
const LABELS = { a: 1001, b: 1002, c: 1003, east: 1011, both: 1060 };
/** Each steered prefix, with the announcements that hold it, longest first. */
const STEERED = {
  '198.51.100.0/24': ['198.51.100.0/24', '198.51.0.0/16'],
  '198.51.101.0/24': ['198.51.101.0/24', '198.51.0.0/16'],
  '2001:db8:1::/48': ['2001:db8:1::/48', '2001:db8::/32'],
};

const name = fc.constantFrom(...Object.keys(PEERS));
const prefix = fc.constantFrom(...new Set(Object.values(STEERED).flat()));
const file = fc.record({
  prefixes: fc.subarray(Object.keys(STEERED), { minLength: 2 }),
  via: fc.shuffledSubarray(Object.keys(EXITS), { minLength: 1 }),
  require: fc.constantFrom('exact', 'exact', 'covering', 'covering', 'session'),
  /** Moves every pinned label, the set's too. */
  offset: fc.constantFrom(0, 0, 1000),
  /** The peer that the second ingress may not see. */
  hidden: name,
});
const step = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(fc.constant('announce'), name, prefix, fc.nat(2)) },
  { weight: 3, arbitrary: fc.tuple(fc.constant('withdraw'), name, prefix) },
  {
    weight: 5,
    arbitrary: fc.tuple(
      fc.constantFrom('up', 'up', 'up', 'down', 'drain', 'undrain', 'undrain'),
      name,
    ),
  },
  { weight: 1, arbitrary: fc.tuple(fc.constant('reload'), file) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('reconnectRouter'), name, prefix) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('reconnectIngress'), fc.nat(1)) },
);

class World {
  /** For each peer that is up, the AS path of each prefix that it announces. */
  ribs = new Map();
  drained = new Set();
  ingresses = [];
  compared = 0;

  async start(first) {
    this.file = first;
    this.site = new Site(this.#config());
    this.daemon = await this.site.start();
    this.api = new Api(this.site);
    this.router = await FakeRouter.start(this.daemon.bmpPort);
    for (const each of Object.keys(PEERS)) this.up(each);
    for (const n of [0, 1]) await this.reconnectIngress(n);
    return this;
  }

  up(peer) {
    if (this.ribs.has(peer)) this.down(peer);
    this.ribs.set(peer, new Map());
    this.router.send(unicastPeerUp(PEERS[peer]), endOfRib(PEERS[peer]));
  }

  down(peer) {
    if (this.ribs.delete(peer)) this.router.down(PEERS[peer]);
  }

  announce(peer, prefix, hops) {
    const path = [PEERS[peer].asn, ...Array(hops).fill(64510)];
    if (this.ribs.get(peer)?.set(prefix, path))
      this.router.send(announce(PEERS[peer], prefix, { path }));
  }

  withdraw(peer, prefix) {
    if (this.ribs.get(peer)?.delete(prefix)) this.router.send(withdraw(PEERS[peer], prefix));
  }

  async drain(peer) {
    await this.api.post('drain', peer);
    this.drained.add(peer);
  }

  async undrain(peer) {
    await this.api.post('undrain', peer);
    this.drained.delete(peer);
  }

  async reload(next) {
    this.file = next;
    this.site.write(this.#config());
    await this.api.post('reload');
  }

  /** While BMP is away, one peer withdraws a prefix, which only the next dump can show. */
  async reconnectRouter(peer, prefix) {
    await this.router.close();
    this.ribs.get(peer)?.delete(prefix);
    this.router = await FakeRouter.start(this.daemon.bmpPort);
    for (const each of this.ribs.keys()) this.router.send(unicastPeerUp(PEERS[each]));
    for (const [each, rib] of this.ribs) {
      const routes = [...rib].map(([held, path]) => announce(PEERS[each], held, { path }));
      this.router.send(...routes, endOfRib(PEERS[each]));
    }
  }

  async reconnectIngress(n) {
    this.ingresses[n]?.peer.socket.destroy();
    await this.api.until('consumers', (all) => all[n].state !== 'Established');
    this.ingresses[n] = await Ingress.sync(this.daemon.port, { from: `127.0.0.${n + 1}` });
  }

  async compare() {
    for (const [n, ingress] of this.ingresses.entries()) {
      const wanted = this.#routes(n === 1 ? this.file.hidden : undefined);
      const held = () =>
        Object.fromEntries(
          Object.entries(ingress.routes).map(([key, { label, path }]) => [
            key,
            [label, path.length],
          ]),
        );
      await expect.poll(held, { interval: 2 }).toEqual(wanted);
      this.compared += this.file.prefixes.filter((each) => each in wanted).length;
    }
  }

  /** By prefix, the label and the length of the AS path. */
  #routes(hidden) {
    const { prefixes, via, require, offset } = this.file;
    const isUp = (peer) => this.ribs.has(peer) && !this.drained.has(peer);
    const lengthBy = (peer, steered) => {
      if (require === 'session') return 1;
      const holders = require === 'exact' ? [steered] : STEERED[steered];
      return holders.map((each) => this.ribs.get(peer).get(each)).find(Boolean)?.length;
    };
    const routes = {};
    for (const peer of Object.keys(PEERS).filter((each) => isUp(each) && each !== hidden))
      routes[`${PEERS[peer].address}/32`] = [LABELS[peer] + offset, 0];
    for (const steered of prefixes) {
      for (const exit of via) {
        // With no data plane, a drained member still gets its share of a set's packets.
        const members = EXITS[exit].filter((peer) => this.ribs.has(peer));
        const lengths = members.map((peer) => lengthBy(peer, steered));
        if (members.some((peer) => isUp(peer) && peer !== hidden) && !lengths.includes(undefined))
          routes[steered] ??= [LABELS[exit] + offset, Math.max(...lengths)];
      }
    }
    return routes;
  }

  #config() {
    const { prefixes, via, require, offset, hidden } = this.file;
    const moved = (entry) => ({ ...entry, label: entry.label + offset });
    return config([{ name: 'rule', prefixes, via, require }], {
      peers: [A, B, C].map((peer) => ({
        ...moved(peer),
        adjacencies: (peer.adjacencies ?? []).map(moved),
      })),
      'peer-sets': [moved({ name: 'both', label: LABELS.both })],
      consumers: [consumer(1), consumer(2, { export: { 'exclude-peers': [hidden] } })],
    });
  }
}

test("each ingress's routes are the model's after every step", async () => {
  const [first] = fc.sample(file, 1);
  const world = await new World().start(first);
  const done = [];
  onTestFailed(() => console.log(done.slice(-30).join('\n')));
  for (const [action, ...args] of fc.sample(step, {
    numRuns: process.env.EPED_SOAK ? 5000 : 400,
    unbiased: true,
  })) {
    done.push(`${action} ${JSON.stringify(args)}`);
    await world[action](...args);
    await world.compare();
  }
  expect(world.compared).toBeGreaterThan(400);
}, 900_000);
