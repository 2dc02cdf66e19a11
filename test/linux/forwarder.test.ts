/** The forwarder and the installer over a table in memory, for orders of events that a kernel will not stage. */
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { Forwarder } from '../../src/linux/forwarder.js';
import { Installer } from '../../src/linux/installer.js';
import { claimsOf } from '../../src/labels/requests.js';
import { ownerKey } from '../../src/labels/owner.js';
import { peer, ROUTER } from '../support/eped.js';
import { routerC, spell, World } from '../support/plan.js';

const GRACE_MS = 60_000;
afterEach(() => vi.useRealTimers());

class Bench {
  kernel = new Map();
  batches = [];
  refusals = new Map();
  /** Labels that are on their way to the disk. */
  saving = new Set();

  constructor(file, inherited = []) {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    this.kernel = new Map(inherited);
    const table = {
      list: () => Promise.all([new Map(this.kernel), this.slowly]).then(([listed]) => listed),
      apply: (changes) => this.apply(changes),
    };
    const changed = (sids) => this.forwarder.installed(sids);
    this.installer = new Installer(table, new Map(this.kernel), {
      changed,
      tampered() {},
      trouble() {},
    });
    const lookup = (owner) => {
      const sid = this.claims.get(ownerKey(owner)).pin.label;
      return this.saving.has(sid)
        ? { status: 'pending', reason: 'saving' }
        : { status: 'ready', sid };
    };
    this.forwarder = new Forwarder(undefined, this.installer, lookup);
    onTestFinished(() => this.forwarder.close());
    this.configure(file);
  }

  async apply(changes) {
    if (changes.length > 0) this.batches.push(changes.map(({ sid }) => sid).sort());
    for (const { sid, way } of changes) {
      await this.before?.(sid);
      if (this.refusals.has(sid)) continue;
      if (way) this.kernel.set(sid, way);
      else this.kernel.delete(sid);
    }
    return new Map([...this.refusals].map(([sid, reason]) => [sid, { reason, conflict: false }]));
  }

  configure(file) {
    this.world = new World(file);
    this.claims = new Map(
      claimsOf(this.world.config).mpls.map((claim) => [ownerKey(claim.owner), claim]),
    );
    this.forwarder.configure(this.world.emptyPlan(), GRACE_MS);
    this.forwarder.follow(this.world.peerings());
  }

  async activate() {
    this.forwarder.activate();
    await this.installer.settled();
    return this;
  }

  /** Returns the addresses that are told to look again. */
  flip(name) {
    if (!this.world.down.delete(name)) this.world.down.add(name);
    return this.forwarder.follow(this.world.peerings(name));
  }

  state(label) {
    return this.forwarder.state(
      [...this.claims.values()].find(({ pin }) => pin.label === label).owner,
    );
  }

  async way(label) {
    await this.installer.settled();
    return spell(this.kernel.get(label));
  }
}

test('a SID is ready only once it is installed, and withheld before the kernel is touched', async () => {
  const bench = new Bench(routerC());
  expect(bench.state(1012).status).toBe('pending');
  await bench.activate();
  expect(bench.state(1012).status).toBe('ready');

  bench.flip('D');
  expect([bench.state(1012).status, bench.kernel.has(1012)]).toEqual(['withheld', true]);
  expect(await bench.way(1012)).toBeUndefined();
});

test('a backup lasts for the grace time, which a second failure does not renew', async () => {
  const bench = await new Bench(routerC({ E: { backup: 'auto' } })).activate();
  bench.flip('E');
  expect(await bench.way(1022)).toBe('cf1 cf2');
  vi.advanceTimersByTime(GRACE_MS - 1);
  bench.flip('F');
  expect(await bench.way(1022)).toBe('ip-lookup');
  vi.advanceTimersByTime(1);
  expect(await bench.way(1022)).toBeUndefined();
  bench.flip('F');
  expect(await bench.way(1022)).toBeUndefined();
});

test('a peer that returns while its backup is being installed waits for its own way', async () => {
  const bench = await new Bench(routerC({ D: { backup: 'E' } })).activate();
  const seen = [];
  bench.before = () => {
    if (seen.length === 0) bench.flip('D');
    seen.push(bench.state(1012).status);
  };
  bench.flip('D');
  expect(await bench.way(1012)).toBe('cd');
  expect([...seen, bench.state(1012).status]).toEqual(['pending', 'pending', 'ready']);
  vi.advanceTimersByTime(GRACE_MS);
  expect(await bench.way(1012)).toBe('cd');
});

test('a label that was removed or moved forwards as it did for the grace time', async () => {
  const bench = await new Bench(routerC()).activate();
  bench.configure(routerC({ D: { label: 1013 } }));
  expect([await bench.way(1012), await bench.way(1013)]).toEqual(['cd', 'cd']);
  vi.advanceTimersByTime(GRACE_MS);
  expect([await bench.way(1012), await bench.way(1013)]).toEqual([undefined, 'cd']);
});

test("a label that passes straight to another peer is not ready with the old one's next hop", async () => {
  const bench = await new Bench(routerC()).activate();
  bench.configure(routerC({ D: { label: 1022 }, E: { label: 1012 } }));
  expect([bench.state(1012).status, bench.state(1022).status]).toEqual(['pending', 'pending']);
  await bench.installer.settled();
  vi.advanceTimersByTime(GRACE_MS);
  expect([await bench.way(1012), await bench.way(1022)]).toEqual(['ce', 'cd']);
});

test('the entries of the last run are untouched until activation, and not rewritten if right', async () => {
  const { kernel } = await new Bench(routerC()).activate();
  const bench = new Bench(routerC(), [...kernel, [77, 'ip-lookup']]);
  bench.flip('D');
  await bench.installer.audit();
  await bench.installer.settled();
  expect(bench.batches).toEqual([]);
  expect((await bench.activate()).batches).toEqual([[1012]]);
  vi.advanceTimersByTime(GRACE_MS);
  expect(await bench.way(77)).toBeUndefined();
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
  await bench.installer.audit();
  await bench.installer.settled();
  expect(bench.state(1060).status).toBe('ready');
});

test('when a batch breaks off, the entries that got in count and the rest do not', async () => {
  const bench = new Bench(routerC());
  bench.before = (sid) => (sid === 1022 ? Promise.reject(new Error('ip gave up')) : undefined);
  await bench.activate();
  expect(bench.state(1012).status).toBe('ready');
  expect(bench.state(1022).reason).toMatch(/ip gave up$/);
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
  bench.batches = [];
  expect(bench.flip('p7')).toEqual([peers[7].address]);
  await bench.installer.settled();
  expect(bench.batches).toEqual([[10_007, 99]]);
});

test('the label of a network that another has replaced at its address goes at once', async () => {
  const bench = await new Bench(routerC()).activate();
  bench.configure(routerC({ D: { asn: 9, label: 1013 } }));
  expect([await bench.way(1012), await bench.way(1013)]).toEqual([undefined, 'cd']);
});

test('while a new label is being saved, the old one still fails over, and the new is not forgotten', async () => {
  const bench = await new Bench(routerC()).activate();
  bench.saving = new Set([1013, 1061]);
  bench.configure(
    routerC({ D: { label: 1013, backup: 'E' }, as3: { label: 1061, advertise: false } }),
  );
  bench.flip('cd');
  expect(bench.state(1013)).toMatchObject({ status: 'withheld', reason: 'link down' });
  expect(await bench.way(1012)).toBe('ce');
  bench.saving.clear();
  bench.forwarder.follow(new Map());
  expect(await bench.way(1061)).toBe('ce:2 cf1 cf2');
});

test('a slow audit holds up no failover, and does not undo it', async () => {
  const bench = await new Bench(routerC({ D: { backup: 'E' } })).activate();
  let finish;
  bench.slowly = new Promise((resolve) => (finish = resolve));
  const audit = bench.installer.audit();
  bench.flip('D');
  expect(await bench.way(1012)).toBe('ce');
  finish();
  await audit;
  bench.flip('D');
  expect(bench.state(1012).status).toBe('pending');
  expect(await bench.way(1012)).toBe('cd');
});
