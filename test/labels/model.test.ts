/** A label keeps its meaning, judged by a history of what controllers could have heard. */
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LabelAllocator } from '../../src/labels/label-allocator.js';
import { NO_BINDINGS } from '../../src/labels/bindings.js';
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
const request = fc.record({
  owner: fc.constantFrom(...OWNERS),
  name: fc.constantFrom('x', 'y'),
  pin: rarely(fc.record({ label })),
});
const edit = fc.record({
  requests: fc.uniqueArray(request, {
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

  observe(allocator, { requests, policy }, disk) {
    const now = Date.now();
    for (const [owner, label] of this.current) this.last.set(label, { owner, at: now });
    const next = new Map();
    for (const { owner, pin } of requests) {
      const { sid: label } = allocator.lookup(owner);
      const had = this.current.get(owner);
      const inSrgb = (each) => policy.srgb?.first <= each && each <= policy.srgb?.last;
      if (!pin && had && !inSrgb(had)) expect(label, 'an owner keeps its label').toBe(had);
      if (label === undefined) continue;
      if (pin) expect(label, 'a pin is obeyed').toBe(pin.label);
      else expect(inSrgb(label), 'an automatic label is outside the SRGB').toBe(false);
      expect(
        disk.bindings.find((binding) => binding.label === label)?.owner,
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
  let disk = NO_BINDINGS;
  let allocator, config;
  const observe = () => history.observe(allocator, config, disk);
  const store = { save: async (table) => void (disk = JSON.parse(JSON.stringify(table))) };
  const events = { changed: observe, trouble: () => undefined };

  for (const { edit, restart, wait } of steps) {
    if (edit) {
      if (restart || !allocator) {
        await allocator?.close();
        allocator = new LabelAllocator(store, disk, labelPool(edit.policy), events, () =>
          Date.now(),
        );
      }
      // A refused edit leaves the last good one in force.
      if (allocator.plan(edit.requests, labelPool(edit.policy)).conflicts.length === 0)
        config = edit;
      if (!config) continue;
      const pool = labelPool(config.policy);
      allocator.adopt(allocator.plan(config.requests, pool), config.requests, pool);
      observe();
    }
    await vi.advanceTimersByTimeAsync(wait ?? 0);
  }
  await allocator?.close();
}

test('no sequence of edits, restarts and waits changes what a label means', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), play), {
    numRuns: 300,
  });
});
