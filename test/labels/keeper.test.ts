import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { LabelKeeper } from '../../src/labels/keeper.js';
import { EMPTY_LEDGER } from '../../src/labels/ledger.js';
import { labelPool } from '../../src/labels/pools.js';

const [a, b, c] = ['a', 'b', 'c'].map((set) => ({ kind: 'peer-set', set }));
const held = (label) => ({ status: 'held', label });
const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A keeper whose writes end only when the test says so. */
function setUp({ last = 109, reuseAfterMs = 60_000 } = {}) {
  const policy = labelPool({ range: { first: 100, last }, reuseAfterMs });
  const writes = [];
  const save = (ledger) =>
    new Promise((resolve, reject) => writes.push({ ledger, resolve, reject }));
  const events = { changed: vi.fn(), trouble: vi.fn() };
  const keeper = new LabelKeeper({ save }, EMPTY_LEDGER, policy, events, () => Date.now());
  const want = (...owners) => {
    const claims = owners.map((owner) => ({ owner }));
    keeper.adopt(keeper.plan(claims, policy), claims, policy);
    return pass();
  };
  const finish = (error) => {
    writes.at(-1)[error ? 'reject' : 'resolve'](error);
    return pass();
  };
  return { keeper, writes, events, want, finish };
}

test('a label is not held before its save resolves', async () => {
  const { keeper, writes, events, want, finish } = setUp();
  await want(a);
  expect(writes).toMatchObject([{ ledger: { holdings: [{ label: 100, owner: a }] } }]);
  expect(keeper.lookup(a)).toEqual({ status: 'saving' });
  expect(events.changed).not.toHaveBeenCalled();
  await finish();
  expect(keeper.lookup(a)).toEqual(held(100));
  expect(events.changed).toHaveBeenCalled();
});

test('changes during one write share the next, and wait for it', async () => {
  const { keeper, writes, want, finish } = setUp();
  await want(a);
  await want(a, b);
  await want(a, b, c);
  await finish();
  expect([a, b, c].map((owner) => keeper.lookup(owner).status)).toEqual([
    'held',
    'saving',
    'saving',
  ]);
  await finish();
  expect(keeper.lookup(c)).toEqual(held(102));
  await want(c, b, a);
  expect(writes).toHaveLength(2);
});

test('a failing save withholds only the new label, and is tried until it works', async () => {
  const { keeper, writes, events, want, finish } = setUp();
  const full = new Error('ENOSPC: no space left on device, write');
  await want(a);
  await finish();
  await want(a, b);
  await finish(full);
  expect(keeper.lookup(a)).toEqual(held(100));
  expect(keeper.lookup(b)).toEqual({
    status: 'withheld',
    reason: expect.stringContaining('no space left'),
  });

  for (const outcome of [full, undefined]) {
    await vi.advanceTimersToNextTimerAsync();
    await finish(outcome);
  }
  expect(writes).toHaveLength(4);
  expect(keeper.lookup(b)).toEqual(held(101));
  expect(events.trouble.mock.calls).toEqual([['no space left on device'], [undefined]]);
});

// Thirty days is more than one setTimeout can wait.
test.each([60_000, 30 * 86_400_000])(
  'a newcomer gets its label when a rest of %i ms ends',
  async (reuseAfterMs) => {
    const { keeper, want, finish } = setUp({ last: 100, reuseAfterMs });
    for (const owner of [a, b]) {
      await want(owner);
      await finish();
    }
    await pass(reuseAfterMs - 1);
    expect(keeper.lookup(b)).toEqual({
      status: 'withheld',
      reason: expect.stringContaining('no label is free in 100-100'),
    });
    await pass(1);
    expect(keeper.lookup(b)).toEqual({ status: 'saving' });
    await finish();
    expect(keeper.lookup(b)).toEqual(held(100));
  },
);

test('closing waits for the write, and leaves no timer', async () => {
  const { keeper, want, finish } = setUp();
  await want(a);
  const closed = vi.fn();
  void keeper.close().then(closed);
  await pass();
  expect(closed).not.toHaveBeenCalled();
  await finish(new Error('EIO: i/o error, fsync'));
  expect(closed).toHaveBeenCalled();
  expect(vi.getTimerCount()).toBe(0);
});
