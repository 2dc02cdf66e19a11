/**
 * After any sequence of events, each consumer's table is the one computed from scratch. The model
 * shares no code with src/; it takes from the daemon only which label each owner was first given.
 */
import fc from 'fast-check';
import { expect, onTestFailed, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter, following } from '../support/bmp.js';
import { ipv4, tlv, u32 } from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { peer, ROUTER, Site } from '../support/eped.js';
import { bgpNlri, descriptors, labelSid, LOCAL_NODE } from '../support/link-state.js';
import { RawPeer } from '../support/raw-peer.js';

const STEPS = 200;
const PEERS = [1, 2, 3, 4, 5].map((n) => peer(n));
const SET_LABEL = 99;
const KINDS = ['peer-node', 'peer-adj', 'peer-set'];

const somePeer = fc.constantFrom(...PEERS);
const record = (model) => fc.record(model, { noNullPrototype: true });
const entry = record({ weight: fc.nat(1), inSet: fc.boolean(), adjacency: fc.boolean() });
const filter = record({
  sids: fc.oneof(fc.constant(KINDS), fc.subarray(KINDS, { minLength: 1 })),
  'exclude-peers': fc.subarray(
    PEERS.map(({ address }) => address),
    { maxLength: 2 },
  ),
});
const file = record({
  entries: fc.tuple(...PEERS.map(() => fc.option(entry, { freq: 3 }))),
  discover: fc.boolean(),
  filters: fc.tuple(fc.constant({ sids: KINDS, 'exclude-peers': [] }), filter),
});
const session = fc
  .tuple(
    somePeer,
    fc.constantFrom(
      {},
      {},
      {},
      {},
      { asn: 65000 },
      { asn: ROUTER.asn },
      { 'router-id': '10.9.9.9' },
    ),
  )
  .map(([usual, change]) => ({ ...usual, ...change }));

const action = (weight, name, ...args) => ({
  weight,
  arbitrary: fc.tuple(fc.constant(name), ...args),
});
const step = fc.oneof(
  action(14, 'up', session),
  action(6, 'down', somePeer),
  action(2, 'loseBmp', fc.constantFrom('closed', 'half-open')),
  action(4, 'connectBmp'),
  action(2, 'reload', file),
  action(2, 'drain', somePeer),
  action(4, 'undrain', somePeer),
  action(2, 'reconnect', fc.nat(1)),
  action(14, 'compare'),
);

class World {
  /** The router's sessions, and what eped has been told of them, by address. */
  sessions = new Map();
  told = new Map();
  drained = new Set();
  labels = new Map();
  consumers = [];
  connections = [];
  bmpMessages = 0;
  routesCompared = 0;

  static async start(holdTime, first) {
    const world = Object.assign(new World(), { holdTime, file: first });
    world.daemon = await new Site(world.#config()).start();
    world.api = new Api(world.daemon.site);
    await world.connectBmp();
    for (const n of [0, 1]) await world.reconnect(n);
    return world;
  }

  up(each) {
    this.sessions.set(each.address, each);
    this.#tell(() => this.router.up(each));
  }

  down(each) {
    this.sessions.delete(each.address);
    this.#tell(() => this.router.down(each));
  }

  async loseBmp(how) {
    if (!this.router) return;
    if (how === 'closed') {
      await this.router.close();
      if (this.holdTime === 0) this.told = new Map();
    }
    this.router = undefined;
  }

  async connectBmp() {
    await this.#allRead();
    // A router that has restarted resets its old connections when they are probed. eped must do
    // without that only for the last one, and only if the two lists have a session in common.
    const overlaps = [...this.told.keys()].some((address) => this.sessions.has(address));
    for (const { socket } of this.connections.splice(
      0,
      this.connections.length - Number(overlaps),
    )) {
      if (socket.writable) socket.resetAndDestroy();
    }
    this.router = await FakeRouter.start(this.daemon.bmpPort, [...this.sessions.values()]);
    this.connections.push(this.router);
    this.bmpMessages += 1 + this.sessions.size;
    this.told = new Map(this.sessions);
    await this.#allRead();
    // The sessions that it did not list go when its list has settled.
    await this.api.until('status', ({ bmp }) => bmp.sessions === this.told.size);
  }

  async reload(next) {
    this.file = next;
    this.daemon.site.write(this.#config());
    expect((await this.api.post('reload')).consumers.reset).toEqual([]);
  }

  async drain({ address }) {
    // A peer that is neither listed nor discovered cannot be drained.
    const { status } = await this.api.call('POST', `/v1/drain/${address}`);
    if (status === 200) this.drained.add(address);
    else expect(status).toBe(404);
  }

  async undrain({ address }) {
    if (this.drained.delete(address)) await this.api.post('undrain', address);
  }

  async reconnect(n) {
    this.consumers[n]?.socket.destroy();
    await this.api.until('consumers', (all) => all[n].state === 'Active');
    this.consumers[n] = await RawPeer.sync(this.daemon.port, { from: loopback(n) });
  }

  async compare() {
    await this.#allRead();
    for (const { label, address, asn, linkId } of await this.api.get('labels')) {
      const owner = `${address} ${asn} ${linkId}`;
      if (!this.labels.has(owner)) expect([...this.labels.values()]).not.toContain(label);
      expect(this.labels.get(owner) ?? label, owner).toBe(label);
      this.labels.set(owner, label);
    }
    for (const [n, consumer] of this.consumers.entries()) {
      const table = this.#fromScratch(this.file.filters[n]);
      await expect.poll(() => consumer.table, { interval: 2 }).toEqual(table);
      expect(await this.api.get('routes', loopback(n))).toHaveLength(table.size);
      this.routesCompared += table.size;
    }
  }

  #fromScratch({ sids, 'exclude-peers': excluded }) {
    const table = new Map();
    for (const [n, usual] of PEERS.entries()) {
      const { address } = usual;
      const [up, listed] = [this.told.get(address), this.file.entries[n]];
      if (!up || this.drained.has(address) || excluded.includes(address)) continue;
      if (listed ? up.asn !== usual.asn : !this.file.discover || up.asn === ROUTER.asn) continue;
      const link = (...tlvs) =>
        bgpNlri(2, LOCAL_NODE, tlv(257, descriptors(up.asn, up['router-id'])), ...tlvs);
      const label = (linkId) => this.labels.get(`${address} ${up.asn} ${linkId}`);
      const { weight, inSet, adjacency } = listed ?? { weight: 9, inSet: true };
      if (sids.includes('peer-node')) {
        const set = inSet && sids.includes('peer-set') ? labelSid(1103, SET_LABEL) : '';
        const nlri = link(tlv(259, ipv4(up['local-address'])), tlv(260, ipv4(address)));
        table.set(nlri, labelSid(1101, label(null), { weight }) + set);
      }
      if (adjacency && sids.includes('peer-adj')) {
        table.set(link(tlv(258, u32(n + 1), u32(0))), labelSid(1102, label(n + 1)));
      }
    }
    return table;
  }

  #config() {
    const { entries, discover, filters } = this.file;
    const peers = PEERS.flatMap(({ address, asn }, n) => {
      if (!entries[n]) return [];
      const { weight, inSet, adjacency } = entries[n];
      return {
        address,
        asn,
        weight,
        sets: inSet ? ['x'] : [],
        adjacencies: adjacency ? [{ 'link-id': n + 1 }] : [],
      };
    });
    return following({
      peers,
      'peer-sets': [{ name: 'x', label: SET_LABEL }],
      consumers: passiveConsumers(filters.map((each) => ({ export: each }))),
      bmp: {
        'hold-time': this.holdTime,
        discover: discover ? [{ match: {}, weight: 9, sets: ['x'] }] : [],
      },
    });
  }

  #tell(send) {
    if (!this.router) return;
    send();
    this.bmpMessages++;
    this.told = new Map(this.sessions);
  }

  #allRead() {
    const read = ({ bmp }) => Object.values(bmp.messages).reduce((sum, count) => sum + count);
    return this.api.until('status', (status) => read(status) === this.bmpMessages);
  }
}

test.each([
  ['1h', 0],
  [0, 1],
])('each table is the one computed from scratch, with bmp.hold-time %s', async (holdTime, n) => {
  const seed = fc.readConfigureGlobal().seed + n;
  const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed, numRuns, unbiased: true });
  const world = await World.start(holdTime, sample(file, 1)[0]);
  const trail = [];
  onTestFailed(() => console.log(trail.join('\n')));
  for (const [name, ...args] of [...sample(step, STEPS), ['compare']]) {
    trail.push(`${name} ${JSON.stringify(args)}`);
    await world[name](...args);
  }
  expect(world.routesCompared).toBeGreaterThan(20);
});
