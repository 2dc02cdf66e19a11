/** The forwarder and the installer over a FIB in memory, for orders of events that a kernel will not stage. */
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { Forwarder } from '../../src/linux/forwarder.js';
import { Installer } from '../../src/linux/installer.js';
import { requestsOf } from '../../src/labels/requests.js';
import { ownerKey } from '../../src/labels/owner.js';
import { peer, ROUTER } from '../support/eped.js';
import { routerC, spell, World } from '../support/plan.js';

const GRACE_MS = 60_000;
afterEach(() => vi.useRealTimers());

class Bench {
  kernel = new Map();
  writes = [];
  warnings = [];
  refusals = new Map();
  /** Labels that are on their way to the disk. */
  saving = new Set();

  constructor(file, inherited = []) {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    this.kernel = new Map(inherited);
    const write = (sid, change) => {
      if (this.refusals.has(sid)) throw new Error(this.refusals.get(sid));
      this.writes.push(sid);
      change();
    };
    const fib = {
      list: () => new Map(this.kernel),
      install: (sid, action) => write(sid, () => this.kernel.set(sid, action)),
      remove: (sid) => write(sid, () => this.kernel.delete(sid)),
    };
    this.installer = new Installer(fib, { writtenLater: (sids) => this.forwarder.written(sids) });
    const lookup = (owner) => {
      const sid = this.requests.get(ownerKey(owner)).pin.label;
      return this.saving.has(sid)
        ? { status: 'pending', reason: 'saving' }
        : { status: 'ready', sid };
    };
    this.forwarder = new Forwarder(undefined, this.installer, lookup, (text) =>
      this.warnings.push(text),
    );
    onTestFinished(() => this.forwarder.close());
    this.configure(file);
  }

  configure(file) {
    this.world = new World(file);
    this.requests = new Map(
      requestsOf(this.world.config).mpls.map((request) => [ownerKey(request.owner), request]),
    );
    this.forwarder.configure(this.world.emptyPlan(), GRACE_MS);
    this.forwarder.update(this.world.peerings());
  }

  async activate() {
    this.forwarder.activate();
    await this.installer.settled();
    return this;
  }

  /** Returns the addresses that are told to look again. */
  flip(name) {
    if (!this.world.down.delete(name)) this.world.down.add(name);
    return this.forwarder.update(this.world.peerings(name));
  }

  state(label) {
    return this.forwarder.state(
      [...this.requests.values()].find(({ pin }) => pin.label === label).owner,
    );
  }

  async action(label) {
    await this.installer.settled();
    return spell(this.kernel.get(label));
  }
}

test('a SID is ready only once it is installed, and its backup is in within the turn of its failure', async () => {
  const bench = new Bench(routerC({ D: { backup: 'E' } }));
  expect(bench.state(1012).status).toBe('pending');
  await bench.activate();
  expect(bench.state(1012).status).toBe('ready');

  bench.flip('D');
  expect([bench.state(1012).status, spell(bench.kernel.get(1012))]).toEqual(['withheld', 'ce']);
});

test('a backup lasts for the grace time, which a second failure does not renew', async () => {
  const bench = await new Bench(routerC({ E: { backup: 'auto' } })).activate();
  bench.flip('E');
  expect(await bench.action(1022)).toBe('cf1 cf2');
  vi.advanceTimersByTime(GRACE_MS - 1);
  bench.flip('F');
  expect(await bench.action(1022)).toBe('ip-lookup');
  vi.advanceTimersByTime(1);
  expect(await bench.action(1022)).toBeUndefined();
  bench.flip('F');
  expect(await bench.action(1022)).toBeUndefined();
});

test('a peer that returns is advertised only once its own next hop is back in', async () => {
  const bench = await new Bench(routerC({ D: { backup: 'E' } })).activate();
  bench.flip('D');
  bench.refusals.set(1012, 'no memory');
  bench.flip('D');
  expect([bench.state(1012).status, await bench.action(1012)]).toEqual(['withheld', 'ce']);
  bench.refusals.clear();
  bench.installer.retryRefused();
  expect([await bench.action(1012), bench.state(1012).status]).toEqual(['cd', 'ready']);
  vi.advanceTimersByTime(GRACE_MS);
  expect(await bench.action(1012)).toBe('cd');
});

test('a label that was removed or moved forwards as it did for the grace time', async () => {
  const bench = await new Bench(routerC()).activate();
  bench.configure(routerC({ D: { label: 1013 } }));
  expect([await bench.action(1012), await bench.action(1013)]).toEqual(['cd', 'cd']);
  vi.advanceTimersByTime(GRACE_MS);
  expect([await bench.action(1012), await bench.action(1013)]).toEqual([undefined, 'cd']);
});

test("a label that passes straight to another peer is not ready with the old one's next hop", async () => {
  const bench = await new Bench(routerC()).activate();
  bench.refusals.set(1012, 'no memory');
  bench.configure(routerC({ D: { label: 1022 }, E: { label: 1012 } }));
  expect([bench.state(1012).status, bench.state(1022).status]).toEqual(['withheld', 'ready']);
  bench.refusals.clear();
  bench.installer.retryRefused();
  await bench.installer.settled();
  vi.advanceTimersByTime(GRACE_MS);
  expect([await bench.action(1012), await bench.action(1022)]).toEqual(['ce', 'cd']);
});

test('the entries of the last run are untouched until activation, and not rewritten if right', async () => {
  const { kernel } = await new Bench(routerC()).activate();
  const bench = new Bench(routerC(), [...kernel, [77, 'ip-lookup']]);
  bench.flip('D');
  bench.installer.audit();
  await bench.installer.settled();
  expect(bench.writes).toEqual([]);
  expect((await bench.activate()).writes).toEqual([1012]);
  vi.advanceTimersByTime(GRACE_MS);
  expect(await bench.action(77)).toBeUndefined();
});

test("a refused entry is withheld with the kernel's reason, until an audit gets it in", async () => {
  const bench = new Bench(routerC());
  bench.refusals.set(1060, 'Cannot allocate memory');
  await bench.activate();
  expect(bench.state(1060).reason).toBe(
    'its forwarding entry cannot be installed: Cannot allocate memory',
  );
  expect(bench.state(1022).status).toBe('ready');
  bench.refusals.clear();
  bench.installer.audit();
  await bench.installer.settled();
  expect(bench.state(1060).status).toBe('ready');
});

test("one peer's failure among 2,000 touches its own entries and its set's, and tells no other peer", async () => {
  const peers = Array.from({ length: 2000 }, (_, n) =>
    peer(n + 1, { name: `p${n}`, label: 10_000 + n, backup: 'auto', sets: n < 20 ? ['few'] : [] }),
  );
  const bench = await new Bench({
    router: ROUTER,
    peers,
    'peer-sets': [{ name: 'few', label: 99 }],
  }).activate();
  bench.writes = [];
  expect(bench.flip('p7')).toEqual([peers[7].address]);
  await bench.installer.settled();
  expect(bench.writes).toEqual([10_007, 99]);
});

test('the label of a network that another has replaced at its address goes at once', async () => {
  const bench = await new Bench(routerC()).activate();
  bench.configure(routerC({ D: { asn: 9, label: 1013 } }));
  expect([await bench.action(1012), await bench.action(1013)]).toEqual([undefined, 'cd']);
});

test('while a new label is being saved, the old one still fails over, and the new is not forgotten', async () => {
  const bench = await new Bench(routerC()).activate();
  bench.saving = new Set([1013, 1061]);
  bench.configure(
    routerC({ D: { label: 1013, backup: 'E' }, as3: { label: 1061, advertise: false } }),
  );
  bench.flip('cd');
  expect(bench.state(1013)).toMatchObject({ status: 'withheld', reason: 'link down' });
  expect(await bench.action(1012)).toBe('ce');
  bench.saving.clear();
  bench.forwarder.update(new Map());
  expect(await bench.action(1061)).toBe('ce:2 cf1 cf2');
});

test('a backup is prepared for each SID that depends on one link, and never leads over that link', async () => {
  const auto = { backup: 'auto' };
  const file = routerC({
    D: { backup: 'E' },
    E: auto,
    F: auto,
    F1: auto,
    F2: { backup: 'ip-lookup' },
  });
  // D and E share a link.
  const [D, E, { adjacencies }] = file.peers;
  [D, E, ...adjacencies].forEach((link, i) => (link.interface = ['ix', 'ix', 'cf1', 'cf2'][i]));
  const bench = new Bench(file);
  const prepared = () =>
    [...bench.forwarder.standbys()]
      .map((each) => `${each.sid} ${each.interface}: ${spell(each.backup)}`)
      .sort();
  expect(prepared()).toEqual([]);
  await bench.activate();
  expect(prepared()).toEqual(['1022 ix: cf1 cf2', '1032 cf1: cf2', '1042 cf2: ip-lookup']);
  bench.flip('F');
  expect(prepared()).toEqual(['1022 ix: ip-lookup']);
});

test('an audit names and repairs what was removed or changed, and removes what was added', async () => {
  const bench = await new Bench(routerC()).activate();
  bench.kernel.delete(1012);
  bench.kernel.set(1022, 'ip-lookup').set(77, 'ip-lookup');
  expect(bench.installer.audit().sort()).toEqual([1012, 1022]);
  expect([await bench.action(1012), await bench.action(1022), await bench.action(77)]).toEqual([
    'cd',
    'ce',
    undefined,
  ]);
});

test('a set that outgrows its entry is warned of once, and again only after it has fitted', async () => {
  const peers = Array.from({ length: 66 }, (_, n) =>
    peer(n + 1, { name: `p${n}`, label: 10_000 + n, sets: ['ix'] }),
  );
  const bench = await new Bench({
    router: ROUTER,
    peers,
    'peer-sets': [{ name: 'ix', label: 99 }],
  }).activate();
  for (const name of ['p0', 'p1', 'p1']) bench.flip(name);
  expect(bench.warnings).toEqual(
    [66, 65].map(
      (count) =>
        `99, PeerSet "ix": only the heaviest 64 of its ${count} members fit one entry, and the others carry no packets`,
    ),
  );
});

test.each([
  [64999, undefined],
  [2, 'cd'],
])(
  'after a restart, a label that was given up with AS %i at its address forwards by: %s',
  async (asn, action) => {
    const hops = [{ address: '2001:db8:cd::d', weight: 1 }];
    const bench = new Bench(routerC({ D: { asn, label: 1013 } }), [[1012, hops]]);
    bench.forwarder.inherit([
      { label: 1012, owner: { kind: 'peer-node', address: hops[0].address, asn: 2 } },
    ]);
    bench.forwarder.update(bench.world.peerings());
    await bench.activate();
    expect(await bench.action(1012)).toBe(action);
  },
);

test('a label in its grace time goes when a later reload puts another AS at its address', async () => {
  const bench = await new Bench(routerC()).activate();
  const without = routerC();
  without.peers.shift();
  bench.configure(without);
  expect(await bench.action(1012)).toBe('cd');
  bench.configure(routerC({ D: { asn: 64999, label: 1013 } }));
  expect(await bench.action(1012)).toBeUndefined();
});
