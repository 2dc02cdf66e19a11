import fc from 'fast-check';
import { expect, test } from 'vitest';
import { apportion } from '../../src/forwarding/next-hops.js';
import { peer, ROUTER } from '../support/eped.js';
import { routerC, spell, World } from '../support/plan.js';

/** Where a segment's packets go: its primary path, or after "->" its backup. "B" marks a backup in hand. */
function outcome(plan, segment) {
  const primary = plan.primary(segment);
  if (primary.status === 'up') return spell(primary.hops) + (plan.hasBackup(segment) ? ' B' : '');
  return `-> ${spell(plan.backup(segment)?.action) ?? 'nowhere'}`;
}

const outcomes = (plan) =>
  Object.fromEntries(
    [...plan.segments.values()].map((segment) => [segment.name, outcome(plan, segment)]),
  );

function after(down, edits) {
  const world = new World(routerC(edits));
  world.down = new Set(down);
  return outcomes(world.plan());
}

const backup = (value) => ({ backup: value });
const ALL_AUTO = Object.fromEntries(
  ['D', 'E', 'F', 'F1', 'F2', 'as3'].map((name) => [name, backup('auto')]),
);

test('the plan is table 1 of RFC 9087, where each member of a set gets an equal share', () => {
  expect(after([])).toEqual({
    D: 'cd',
    E: 'ce',
    F1: 'cf1',
    F2: 'cf2',
    F: 'cf1 cf2',
    as3: 'ce:2 cf1 cf2',
  });
});

test('weights count in a set and between adjacencies, and an adjacency can be a member', () => {
  const edits = {
    D: { sets: [{ name: 'as3', weight: 3 }] },
    E: { sets: [] },
    F: { sets: [] },
    F1: { weight: 10, sets: ['as3'] },
    F2: { weight: 40 },
  };
  expect(after([], edits)).toMatchObject({ as3: 'cd:3 cf1', F: 'cf1 cf2:4' });
});

test.each([
  [['cf1'], { F: 'cf2 B', F1: '-> cf2', as3: 'ce cf2 B' }],
  [['ce'], { E: '-> cf1 cf2', as3: 'cf1 cf2 B' }],
  [['cd'], { D: '-> ip-lookup' }],
  [['cf1', 'cf2'], { F: '-> ce', F1: '-> ce', F2: '-> ce', as3: 'ce B' }],
  // The links are up, but the peer is not there.
  [['F'], { F: '-> ce', F1: '-> ce' }],
  [['E', 'F'], { E: '-> ip-lookup', F1: '-> ip-lookup', as3: '-> ip-lookup', D: 'cd B' }],
])('backup: auto follows section 3.6 with %j down', (down, expected) => {
  expect(after(down, ALL_AUTO)).toMatchObject(expected);
});

test.each([
  ['none is the default', ['E'], {}, { E: '-> nowhere', F: 'cf1 cf2' }],
  ['a named peer overrides the same AS', ['E'], { E: backup('D') }, { E: '-> cd' }],
  ['so does its address', ['E'], { E: backup('2001:DB8:CD:0::D') }, { E: '-> cd' }],
  ['so does ip-lookup', ['E'], { E: backup('ip-lookup') }, { E: '-> ip-lookup' }],
  ['a chain is followed', ['D', 'E'], { E: backup('D'), D: backup('F') }, { E: '-> cf1 cf2' }],
  [
    'a chain may end in auto',
    ['D', 'E'],
    { D: backup('E'), E: backup('auto') },
    { D: '-> cf1 cf2' },
  ],
  [
    'a ring ends',
    ['D', 'E', 'F'],
    { D: backup('E'), E: backup('F'), F: backup('E') },
    { D: '-> nowhere', E: '-> nowhere' },
  ],
  ['B is set while the named peer is up', [], { E: backup('D') }, { E: 'ce B' }],
  ['B is clear while it is down', ['D'], { E: backup('D') }, { E: 'ce' }],
  [
    'a ring back to itself is no backup',
    ['D'],
    { E: backup('D'), D: backup('E') },
    { E: 'ce', D: '-> ce' },
  ],
  ['a member is no backup for its set', [], { as3: backup('E') }, { as3: 'ce:2 cf1 cf2' }],
  [
    "a peer's last link has no backup in that peer",
    ['cf2'],
    { F1: backup('F'), F2: backup('F') },
    { F1: 'cf1', F2: '-> cf1' },
  ],
])('%s', (_, down, edits, expected) => {
  expect(after(down, edits)).toMatchObject(expected);
});

test('a drained peer leaves its sets, and falls back on its own link only for want of a backup', () => {
  const world = new World(routerC({ E: backup('auto') }));
  world.drained = new Set(['D', 'E']);
  expect(outcomes(world.plan())).toMatchObject({ D: '-> cd', E: '-> cf1 cf2', as3: 'cf1 cf2' });
});

test('looking again at just what it names as changed keeps up with a plan made from scratch', () => {
  const backups = (...others) =>
    fc.constantFrom('none', 'auto', 'ip-lookup', ...others).map(backup);
  const any = backups('D', 'E', 'F');
  const edits = fc.record({
    D: backups('E', 'F'),
    E: backups('D', 'F'),
    F: backups('D', 'E'),
    F1: any,
    F2: any,
    as3: any,
  });
  const flips = fc.array(fc.constantFrom('D', 'E', 'F', 'cd', 'ce', 'cf1', 'cf2'), {
    minLength: 5,
  });
  fc.assert(
    fc.property(edits, flips, (edits, flips) => {
      const world = new World(routerC(edits));
      const plan = world.plan();
      const known = {};
      for (const name of flips) {
        if (!world.down.delete(name)) world.down.add(name);
        for (const [address, peerings] of world.peerings(name)) plan.update(address, peerings);
        for (const key of plan.takeChanged()) {
          const segment = plan.segments.get(key);
          known[segment.name] = outcome(plan, segment);
        }
        expect(known).toEqual(outcomes(world.plan()));
      }
    }),
  );
});

test('whole weights are the smallest that are exact, or else near, and never pass 64 in all', () => {
  const weigh = (weights) =>
    apportion(weights.map((weight, i) => ({ address: `10.0.0.${i}`, weight }))).hops.map(
      ({ weight }) => weight,
    );
  expect(weigh([255])).toEqual([1]);
  expect(weigh([30, 10, 20])).toEqual([3, 2, 1]);
  expect(weigh([255, 1])).toEqual([63, 1]);
  expect(weigh(Array(100).fill(5))).toEqual(Array(64).fill(1));
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: 1, max: 255 }), { minLength: 1, maxLength: 70, size: 'max' }),
      (weights) => {
        const slots = weigh(weights);
        const sum = (numbers) => numbers.reduce((a, b) => a + b);
        expect(sum(slots)).toBeLessThanOrEqual(64);
        expect(Math.min(...slots)).toBeGreaterThanOrEqual(1);
        expect(slots).toHaveLength(Math.min(64, weights.length));
        if (weights.length > 4) return;
        const heaviest = Math.max(...weights) / sum(weights);
        expect(Math.abs(slots[0] / sum(slots) - heaviest)).toBeLessThan(0.05);
      },
    ),
  );
});

test('a set whose last member is drained goes on over it, but no drained session that is down does', () => {
  const world = new World(routerC());
  world.drained = new Set(['D', 'E']);
  world.down = new Set(['D', 'F']);
  expect(outcomes(world.plan())).toMatchObject({ D: '-> nowhere', as3: '-> ce' });
});

test('of more members than an entry holds, the heaviest that are up carry the packets', () => {
  const member = (n) =>
    peer(n, {
      name: `p${n}`,
      address: `2001:db8::${n}`,
      'local-address': '2001:db8::c',
      sets: [{ name: 'ix', weight: n > 60 ? 2 : 1 }],
    });
  const world = new World({
    router: ROUTER,
    peers: Array.from({ length: 100 }, (_, n) => member(n + 1)),
    'peer-sets': [{ name: 'ix' }],
  });
  world.down.add('p100');
  const carriers = (plane) => {
    const plan = world.plan(plane);
    return plan
      .primary(plan.segments.get('peer-set ix'))
      .hops.map(({ address }) => Number(address.split('::')[1]));
  };
  const heavy = Array.from({ length: 39 }, (_, n) => 61 + n);
  expect(carriers('mpls')).toHaveLength(64);
  expect(carriers('mpls').filter((n) => n > 60)).toEqual(heavy);
  expect(carriers('srv6')).toEqual(heavy.slice(0, 32));
});
