/** The tables against plain maps, over seeded runs of everything that changes them. */
import { expect, test } from 'vitest';
import { ANY_ID, HashTable, NONE } from '../../src/rib/hash-table.js';
import { seeded, sized, times } from '../faults/soak.js';
import { peerDown } from '../support/bmp.js';
import { peer } from '../support/eped.js';
import { announce, endOfRib, unicastPeerUp, withdraw } from '../support/route-monitoring.js';
import { key, pathText, prefixText, rig } from './rig.js';

test.each([1, 3])('a hash table of %i-word keys grows, splits and shrinks as a Map', (width) => {
  const { below } = seeded(width);
  const [table, model, wrong] = [new HashTable(width, width > 1), new Map(), []];
  const words = (n) => Int32Array.from(times(width, (i) => (i === n % width ? n << 8 : -1)));
  const KEYS = 60_000;
  for (const additionsInTen of [9, 5, 0, 7]) {
    for (let step = 1; step <= 2 * KEYS; step++) {
      const n = below(KEYS);
      if (table.take(words(n), ANY_ID) !== (model.get(n) ?? NONE)) wrong.push(n);
      model.delete(n);
      if (below(10) < additionsInTen && table.add(words(n), ANY_ID, step)) model.set(n, step);
    }
    for (let n = 0; n < KEYS; n++) {
      if (table.values(words(n)).join() !== String(model.get(n) ?? '')) wrong.push(n);
    }
  }
  expect(wrong).toEqual([]);
  expect(model.size).toBeGreaterThan(KEYS / 2);
});

/** Prefixes that lie within each other, with their bits as text for the model's longest match. */
function universe({ below }) {
  const all = new Map();
  for (const [size, base, width] of [
    [32, 10, 8],
    [128, 16, 16],
  ]) {
    const stems = times(3, () => times(size, (i) => (i % width === 0 ? 1 : below(2))).join(''));
    for (let n = 0; n < 24; n++) {
      const bits = stems[n % 3].slice(0, [0, size, 32][n] ?? below(size + 1));
      const groups = bits.padEnd(size, '0').match(new RegExp(`.{${width}}`, 'g'));
      const address = groups.map((each) => parseInt(each, 2).toString(base));
      const text = `${address.join(size === 32 ? '.' : ':')}/${bits.length}`;
      all.set(text, { text, bits, family: size === 32 ? 4 : 6, key: key(text) });
    }
  }
  return [...all.values()];
}

const PEERS = [
  peer(1),
  peer(2),
  peer(3, { address: '2001:db8::3', 'local-address': '2001:db8::' }),
];
const hasAddPath = (who) => who === PEERS[1];

test.each(times(sized(3, 200), (n) => n))('routes follow the model, in run %i', (run) => {
  const random = seeded(100 + run);
  const { below, pick } = random;
  const prefixes = universe(random);
  const { connect, station, routesOf, seen } = rig();
  const [exact, covering] = [0, 1].map(() => prefixes.filter(() => below(2)));
  station.routes.watch(...[exact, covering].map((list) => list.map((each) => each.key)));
  /** For each peer that is up, its routes: { prefix, id, asns, isStale }. */
  const model = new Map();
  const up = (who) => unicastPeerUp(who, { addPath: hasAddPath(who) });
  let router = connect();

  function change(who, isAnnounced) {
    const id = hasAddPath(who) ? 1 + below(3) : undefined;
    const named = [...new Set(times(1 + below(4), () => pick(prefixes)))];
    const texts = named.map(({ text }) => (id ? `${text}#${id}` : text));
    // A path's length goes by its identifier, so that the shortest is always one alone.
    const asns = [who.asn, ...times(id ?? below(3), () => 64600 + below(3))];
    const rest = model.get(who).filter((each) => each.id !== id || !named.includes(each.prefix));
    model.set(
      who,
      isAnnounced ? [...rest, ...named.map((prefix) => ({ prefix, id, asns }))] : rest,
    );
    router.send(isAnnounced ? announce(who, texts, { path: asns }) : withdraw(who, texts));
  }

  function step(who) {
    const roll = below(100);
    if (!model.has(who)) {
      model.set(who, []);
      router.send(up(who));
    } else if (roll < 90) {
      change(who, roll < 55);
    } else if (roll < 97) {
      const family = pick([4, 6]);
      const stays = ({ isStale, prefix }) => !isStale || prefix.family !== family;
      model.set(who, model.get(who).filter(stays));
      router.send(endOfRib(who, family));
    } else if (roll < 98) {
      model.delete(who);
      router.send(peerDown(who));
    } else {
      for (const route of [...model.values()].flat()) route.isStale = true;
      router.emit('end');
      router = connect(...[...model.keys()].map(up));
    }
  }

  function expected(who, { bits, family }, isExact) {
    const [best] = (model.get(who) ?? [])
      .filter(({ prefix }) => prefix.family === family && bits.startsWith(prefix.bits))
      .filter(({ prefix }) => !isExact || prefix.bits === bits)
      .sort((x, y) => y.prefix.bits.length - x.prefix.bits.length || x.id - y.id);
    return best && `${best.prefix.key} ${best.asns.join(' ')}`;
  }

  function actual(who, prefix, isExact) {
    const match = routesOf(who)?.covering(prefix.key);
    if (!isExact) return match && `${key(prefixText(match.prefix))} ${pathText(match.path)}`;
    const path = routesOf(who)?.exact(prefix.key);
    return path && `${prefix.key} ${pathText(path)}`;
  }

  const questions = [
    ...exact.map((each) => [each, true]),
    ...covering.map((each) => [each, false]),
  ];
  for (let n = 0; n < 600; n++) {
    const who = pick(PEERS);
    const before = questions.map((question) => expected(who, ...question));
    seen.changes.length = 0;
    step(who);
    const after = questions.map((question) => expected(who, ...question));
    expect(questions.map((question) => actual(who, ...question))).toEqual(after);
    expect(station.routes.stats.routes).toBe([...model.values()].flat().length);

    const told = seen.changes.filter(([address]) => address === who.address).map(([, k]) => k);
    if (told.includes('all') || !model.has(who)) continue;
    const changed = questions.filter((_, i) => before[i] !== after[i]).map(([each]) => each.key);
    expect(told.flat().map(key)).toEqual(expect.arrayContaining(changed));
  }
});
