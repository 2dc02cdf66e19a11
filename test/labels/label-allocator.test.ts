import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { LabelAllocator } from '../../src/labels/label-allocator.js';
import { NO_BINDINGS } from '../../src/labels/bindings.js';
import { labelPool } from '../../src/labels/pools.js';

const [a, b, c] = ['a', 'b', 'c'].map((set) => ({ kind: 'peer-set', set }));
const held = (label) => ({ status: 'ready', sid: label, hasBackup: false });
const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** An allocator whose writes end only when the test says so. */
function setUp({ last = 109, reuseAfterMs = 60_000 } = {}) {
  const policy = labelPool({ range: { first: 100, last }, reuseAfterMs });
  const writes = [];
  const save = (table) => new Promise((resolve, reject) => writes.push({ table, resolve, reject }));
  const events = { changed: vi.fn(), trouble: vi.fn() };
  const allocator = new LabelAllocator({ save }, NO_BINDINGS, policy, events, () => Date.now());
  const want = (...owners) => {
    const requests = owners.map((owner) => ({ owner }));
    allocator.adopt(allocator.plan(requests, policy), requests, policy);
    return pass();
  };
  const finish = (error) => {
    writes.at(-1)[error ? 'reject' : 'resolve'](error);
    return pass();
  };
  return { allocator, writes, events, want, finish };
}

test('a label is not held before its save resolves', async () => {
  const { allocator, writes, events, want, finish } = setUp();
  await want(a);
  expect(writes).toMatchObject([{ table: { bindings: [{ label: 100, owner: a }] } }]);
  expect(allocator.lookup(a)).toEqual({ status: 'pending', reason: 'a label is being saved' });
  expect(events.changed).not.toHaveBeenCalled();
  await finish();
  expect(allocator.lookup(a)).toEqual(held(100));
  expect(events.changed).toHaveBeenCalled();
});

test('changes during one write share the next, and wait for it', async () => {
  const { allocator, writes, want, finish } = setUp();
  await want(a);
  await want(a, b);
  await want(a, b, c);
  await finish();
  expect([a, b, c].map((owner) => allocator.lookup(owner).status)).toEqual([
    'ready',
    'pending',
    'pending',
  ]);
  await finish();
  expect(allocator.lookup(c)).toEqual(held(102));
  await want(c, b, a);
  expect(writes).toHaveLength(2);
});

test('a failing save withholds only the new label, and is tried until it works', async () => {
  const { allocator, writes, events, want, finish } = setUp();
  const full = new Error('ENOSPC: no space left on device, write');
  await want(a);
  await finish();
  await want(a, b);
  await finish(full);
  expect(allocator.lookup(a)).toEqual(held(100));
  expect(allocator.lookup(b)).toEqual({
    status: 'withheld',
    reason: expect.stringContaining('no space left'),
  });

  for (const outcome of [full, undefined]) {
    await vi.advanceTimersToNextTimerAsync();
    await finish(outcome);
  }
  expect(writes).toHaveLength(4);
  expect(allocator.lookup(b)).toEqual(held(101));
  expect(events.trouble.mock.calls).toEqual([['no space left on device'], [undefined]]);
});

// Thirty days is more than one setTimeout can wait.
test.each([60_000, 30 * 86_400_000])(
  'a newcomer gets its label when a rest of %i ms ends',
  async (reuseAfterMs) => {
    const { allocator, want, finish } = setUp({ last: 100, reuseAfterMs });
    for (const owner of [a, b]) {
      await want(owner);
      await finish();
    }
    await pass(reuseAfterMs - 1);
    expect(allocator.lookup(b)).toEqual({
      status: 'withheld',
      reason: expect.stringContaining('no label is free in 100-100'),
    });
    await pass(1);
    expect(allocator.lookup(b)).toEqual({ status: 'pending', reason: 'a label is being saved' });
    await finish();
    expect(allocator.lookup(b)).toEqual(held(100));
  },
);

test('closing waits for the write, and leaves no timer', async () => {
  const { allocator, want, finish } = setUp();
  await want(a);
  const closed = vi.fn();
  void allocator.close().then(closed);
  await pass();
  expect(closed).not.toHaveBeenCalled();
  await finish(new Error('EIO: i/o error, fsync'));
  expect(closed).toHaveBeenCalled();
  expect(vi.getTimerCount()).toBe(0);
});
