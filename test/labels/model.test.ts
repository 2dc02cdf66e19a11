/** A label keeps its meaning, judged by a history of what controllers could have heard. */
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LabelKeeper } from '../../src/labels/keeper.js';
import { EMPTY_LEDGER } from '../../src/labels/ledger.js';
import { labelPool } from '../../src/labels/pools.js';

const REST = 10_000;
const OWNERS = [
  { kind: 'peer-node', address: '10.0.0.1', asn: 1 },
  { kind: 'peer-node', address: '10.0.0.1', asn: 2 },
  { kind: 'peer-node', address: 'fe80::1', asn: 1, linkId: 1 },
  { kind: 'peer-adj', address: 'fe80::1', asn: 1, linkId: 1 },
  { kind: 'peer-set', set: 'a' },
];

// Few labels, so that owners compete for them.
const label = fc.integer({ min: 16, max: 21 });
const block = fc
  .tuple(label, label)
  .map((ends) => ({ first: Math.min(...ends), last: Math.max(...ends) }));
const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, arbitrary);
const claim = fc.record({
  owner: fc.constantFrom(...OWNERS),
  name: fc.constantFrom('x', 'y'),
  pin: rarely(fc.record({ label })),
});
const edit = fc.record({
  claims: fc.uniqueArray(claim, {
    comparator: (a, b) => a.owner === b.owner || (!!a.pin && a.pin.label === b.pin?.label),
  }),
  policy: fc.record({ range: block, srgb: rarely(block), reuseAfterMs: fc.constant(REST) }),
});
const step = fc.oneof(
  fc.record({ edit, restart: fc.boolean() }),
  fc.record({ wait: fc.constantFrom(1, REST / 2, REST - 1, REST) }),
);

class History {
  /** Owner to label, as advertised now. */
  current = new Map();
  /** Label to its last owner, and when that owner last advertised it. */
  last = new Map();

  observe(keeper, { claims, policy }, disk) {
    const now = Date.now();
    for (const [owner, label] of this.current) this.last.set(label, { owner, at: now });
    const next = new Map();
    for (const { owner, pin } of claims) {
      const { label } = keeper.lookup(owner);
      const had = this.current.get(owner);
      const inSrgb = (each) => policy.srgb?.first <= each && each <= policy.srgb?.last;
      if (!pin && had && !inSrgb(had)) expect(label, 'an owner keeps its label').toBe(had);
      if (label === undefined) continue;
      if (pin) expect(label, 'a pin is obeyed').toBe(pin.label);
      else expect(inSrgb(label), 'an automatic label is outside the SRGB').toBe(false);
      expect(
        disk.holdings.find((holding) => holding.label === label)?.owner,
        'it is on disk',
      ).toEqual(owner);
      const before = this.last.get(label);
      if (before && before.owner !== owner)
        expect(now - before.at, 'it has rested').toBeGreaterThanOrEqual(REST);
      next.set(owner, label);
    }
    expect(new Set(next.values()).size, 'labels are unique').toBe(next.size);
    this.current = next;
  }
}

async function play(steps) {
  const history = new History();
  let disk = EMPTY_LEDGER;
  let keeper, config;
  const observe = () => history.observe(keeper, config, disk);
  const store = { save: async (ledger) => void (disk = JSON.parse(JSON.stringify(ledger))) };
  const events = { changed: observe, trouble: () => undefined };

  for (const { edit, restart, wait } of steps) {
    if (edit) {
      if (restart || !keeper) {
        await keeper?.close();
        keeper = new LabelKeeper(store, disk, labelPool(edit.policy), events, () => Date.now());
      }
      // A refused edit leaves the last good one in force.
      if (keeper.plan(edit.claims, labelPool(edit.policy)).conflicts.length === 0) config = edit;
      if (!config) continue;
      const pool = labelPool(config.policy);
      keeper.adopt(keeper.plan(config.claims, pool), config.claims, pool);
      observe();
    }
    await vi.advanceTimersByTimeAsync(wait ?? 0);
  }
  await keeper?.close();
}

test('no sequence of edits, restarts and waits changes what a label means', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), play), {
    numRuns: 300,
  });
});
