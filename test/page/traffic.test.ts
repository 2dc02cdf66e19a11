import { expect, test } from 'vitest';
import { TrafficHistory } from '../../src/control/page/traffic.js';
import { bitRate } from '../../ui/model/format.js';

/** Each reading has the bytes by label, and they are 5 s apart. */
function historyOf(readings) {
  const history = new TrafficHistory();
  for (const [i, reading] of readings.entries()) {
    const counts = Object.entries(reading).map(([label, bytes]) => [Number(label), { bytes }]);
    history.record(5000 * i, new Map(counts));
  }
  return history;
}

test('a rate is in bits per second, and a counter that is new or reset makes no spike', () => {
  const history = historyOf([
    { 16: 0, 17: 9, 19: 0 },
    { 16: 5000, 17: 9, 18: 1e9, 19: 5 },
    { 16: 10, 17: 9, 18: 1e9 + 50 },
    { 16: 635, 17: 9, 18: 1e9 + 50 },
  ]);
  expect(history.view([16, 17, 18, 19, 20])).toEqual({
    times: [5000, 10_000, 15_000],
    rates: { 16: [8000, 0, 1000], 17: [], 18: [80, 0], 19: [8, 0, 0] },
  });
});

test('it keeps five minutes, and nothing of a label that was idle all that time', () => {
  const readings = Array.from({ length: 100 }, (_, i) => ({ 16: 5 * i, 17: Math.min(i, 30) }));
  const { times, rates } = historyOf(readings).view([16, 17]);
  expect([times.length, times.at(-1)]).toEqual([60, 495_000]);
  expect(rates).toEqual({ 16: Array(60).fill(8), 17: [] });
});

test.each([
  [0, '0 bit/s'],
  [1234, '1.23 kbit/s'],
  [999_900, '1 Mbit/s'],
  [4.2e10, '42 Gbit/s'],
])('%d is shown as %s', (rate, shown) => expect(bitRate(rate)).toBe(shown));
