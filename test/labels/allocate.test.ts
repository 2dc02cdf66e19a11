import { expect, test } from 'vitest';
import { describeOutsideRange } from '../../src/labels/requests.js';
import { allocate } from '../../src/labels/allocate.js';
import { NO_BINDINGS } from '../../src/labels/bindings.js';
import { ownerKey } from '../../src/labels/owner.js';
import { labelPool } from '../../src/labels/pools.js';

const REST = 1000;
const POLICY = { range: { first: 100, last: 109 }, reuseAfterMs: REST };
const range = (first, last) => ({ range: { first, last } });
const srgb = (first, last) => ({ srgb: { first, last } });

const node = (n, more) => ({
  owner: { kind: 'peer-node', address: `10.0.0.${n}`, asn: 1, ...more },
});
const [a, b, c] = [node(1), node(2), node(3)];
const pinned = (request, label) => ({ ...request, pin: { label } });

/** Applies each [requests, time, policy] in turn. `labels` follows the order of the last requests. */
function after(...steps) {
  let result = { table: NO_BINDINGS, conflicts: [] };
  for (const [requests, now = 0, policy] of steps) {
    expect(result.conflicts).toEqual([]);
    result = allocate(result.table, requests, labelPool({ ...POLICY, ...policy }), now);
    result.labels = requests.map(({ owner }) => result.inUse.get(ownerKey(owner))?.label);
  }
  return result;
}

test('labels are unique across the three kinds, and go round the pins', () => {
  const adjacency = node(1, { kind: 'peer-adj', linkId: 1 });
  const set = { owner: { kind: 'peer-set', set: 'a' } };
  expect(after([[a, adjacency, set, pinned(b, 101)]]).labels).toEqual([100, 102, 103, 101]);
});

test.each([
  ['a new order', [[[a, b]], [[b, a]]], [101, 100]],
  ['a new name', [[[{ ...a, name: 'old' }]], [[{ ...a, name: 'new' }]]], [100]],
  ['another AS on the same address', [[[a]], [[node(1, { asn: 2 })]]], [101]],
  ['another link', [[[node(1, { linkId: 1 })]], [[node(1, { linkId: 2 })]]], [101]],
  ['pinning the label that it has', [[[a]], [[pinned(a, 100)]]], [100]],
  ['pinning another', [[[a]], [[pinned(a, 16), b]]], [16, 101]],
  ['removing a pin', [[[pinned(a, 16)]], [[a]]], [16]],
  [
    'removing a pin inside the SRGB',
    [
      [[pinned(a, 20)], 0, srgb(20, 29)],
      [[a], 0, srgb(20, 29)],
    ],
    [100],
  ],
  ['an SRGB inside the range', [[[a, b], 0, srgb(101, 108)]], [100, 109]],
  [
    'the ends of the label space',
    [[[a, pinned(b, 16)], 0, range(1048575, 1048575)]],
    [1048575, 16],
  ],
  ['a return during the rest', [[[a]], [[]], [[b, a], REST - 1]], [101, 100]],
  [
    'a return after the rest, before anyone else',
    [[[a]], [[]], [[b, a], 9 * REST, range(100, 100)]],
    [undefined, 100],
  ],
  ['a return with a pin', [[[a]], [[]], [[pinned(a, 100)]]], [100]],
  [
    'a newcomer just before a rest ends',
    [[[a]], [[], 5], [[b], REST + 4, range(100, 100)]],
    [undefined],
  ],
  ['a newcomer as a rest ends', [[[a]], [[], 5], [[b], REST + 5, range(100, 100)]], [100]],
  ['a newcomer while unused labels remain', [[[a]], [[]], [[b], REST]], [101]],
  ['a pin as a rest ends', [[[a]], [[]], [[pinned(b, 100), a], REST]], [100, 101]],
  [
    'a second release',
    [[[a]], [[]], [[a], 1], [[], REST], [[b], REST + 1, range(100, 100)]],
    [undefined],
  ],
  [
    'a clock that was set back',
    [
      [[a], REST],
      [[], REST],
      [[b], 0, range(100, 100)],
    ],
    [undefined],
  ],
  ['a full range', [[[a, b]], [[c, a, b], 0, range(100, 101)]], [undefined, 100, 101]],
  [
    'a swap with no rest',
    [[[a, b]], [[pinned(a, 101), pinned(b, 100)], 0, { reuseAfterMs: 0 }]],
    [101, 100],
  ],
])('the labels after %s', (_, steps, labels) => {
  expect(after(...steps)).toMatchObject({ labels, conflicts: [] });
});

test.each([
  ['holds', [[[a]], [[a, pinned(b, 100)]]]],
  ['holds, even with no rest', [[[a]], [[a, pinned(b, 100)], 0, { reuseAfterMs: 0 }]]],
  ['gives up in the same edit', [[[a]], [[pinned(a, 16), pinned(b, 100)]]]],
  ['left resting', [[[a]], [[]], [[pinned(b, 100)], REST - 1]]],
])('a pin is refused on a label that another %s', (_, steps) => {
  expect(after(...steps).conflicts).toMatchObject([
    { type: 'taken', request: b, holder: { ...a, label: 100 } },
  ]);
});

test('an SRGB that comes to cover an automatic label is refused', () => {
  expect(after([[a]], [[a], 0, srgb(100, 100)]).conflicts).toMatchObject([
    { type: 'inside-srgb', holder: a },
  ]);
});

test('a narrowed range keeps the labels that are out, and lists the automatic ones', () => {
  const requests = [a, b, pinned(c, 16)];
  const result = after([requests], [requests, 0, range(101, 105)]);
  expect(result.labels).toEqual([100, 101, 16]);
  expect(describeOutsideRange(result, { labels: range(101, 105) })).toEqual([
    'PeerNode 10.0.0.1 AS1 keeps label 100, outside labels.range',
  ]);
});

test('the same requests give the very same table, so nothing is written', () => {
  const { table } = after([[a, b]], [[a]]);
  expect(allocate(table, [a], labelPool(POLICY), REST - 1).table).toBe(table);
});
