import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Timers } from '../../src/bgp/timers.js';

let expired;
let timers;

beforeEach(() => {
  vi.useFakeTimers({ now: 0 });
  expired = [];
  timers = new Timers(({ id }) => expired.push([id, Date.now()]));
});
afterEach(() => void vi.useRealTimers());

test('jitter keeps speakers that started together out of lockstep', () => {
  for (let id = 0; id < 200; id++)
    timers.start({ name: 'keepalive', id: String(id) }, [3750, 5000]);
  vi.runAllTimers();
  const times = expired.map(([, time]) => time);
  expect(times.filter((time) => time >= 3750 && time <= 5000)).toHaveLength(200);
  expect(new Set(times).size).toBeGreaterThan(100);
});

test.each([1000, 300])('a timer started again for %ims runs once, from then', (ms) => {
  timers.start({ name: 'hold', id: 'a' }, [1000, 1000]);
  vi.advanceTimersByTime(900);
  timers.start({ name: 'hold', id: 'a' }, [ms, ms]);
  vi.runAllTimers();
  expect(expired).toEqual([['a', 900 + ms]]);
});

test("stopping a timer, or all of a connection's, spares the rest", () => {
  for (const id of ['a', 'b', 'c']) timers.start({ name: 'hold', id }, [10, 10]);
  timers.start({ name: 'keepalive', id: 'a' }, [5, 5]);
  timers.stopAllOf('a');
  timers.stop({ name: 'hold', id: 'c' });
  vi.runAllTimers();
  expect(expired).toEqual([['b', 10]]);
});
