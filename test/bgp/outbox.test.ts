import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Outbox } from '../../src/bgp/outbox.js';
import { PAGE_SLOTS, RouteTable } from '../../src/bgp/route-table.js';
import { TokenBucket } from '../../src/platform/token-bucket.js';
import { UpdateEncoder } from '../../src/wire/update-encoder.js';
import { attribute, bytes, parseUpdate, tlv, u16 } from '../support/bytes.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const ENCODER = new UpdateEncoder({ afi: 16388, safi: 71 }, '127.0.0.1', { packs: false });
const octets = (...parts) => bytes(...parts).toString('latin1');
/** Route n, whose attribute is its version. */
function route(n, version = 0, size = 80) {
  const key = octets(tlv(99, u16(n), '00'.repeat(size - 6)));
  return { key, nlri: key, attributes: octets(attribute(0x80, 29, u16(version))), n };
}
const numberOf = (nlri) => parseInt(nlri.slice(8, 12), 16);
const range = (length) => Array.from({ length }, (_, n) => n);

function tableOf(routes) {
  const table = new RouteTable((a, b) => a.attributes === b.attributes);
  for (const each of routes) table.set(each);
  return table;
}

/** An outbox, and the far end of its socket. */
class Link {
  blocked = false;
  /** The socket blocks at each write. */
  narrow = false;
  /** Such as "+3v1" for version 1 of route 3, "-3" and "end". */
  heard = [];
  lengths = [];
  table = new Map();
  counts = { announced: 0, withdrawn: 0 };
  policy = { id: 'all', apply: (entry) => entry };
  outlet = {
    channel: { blocked: () => this.blocked, sendUpdates: (data, count) => this.#read(data, count) },
    counts: this.counts,
  };

  /** With these routes already sent or, given a table, with nothing sent of it yet. */
  constructor(routes = []) {
    this.routes = Array.isArray(routes) ? tableOf(routes) : routes;
    this.outbox = new Outbox(this.outlet, this.routes, ENCODER, () => this.policy);
    if (Array.isArray(routes)) this.drain();
    this.lengths = [];
  }

  limitRate(rate) {
    this.outlet.bucket = rate && new TokenBucket(rate, Math.ceil(rate / 10));
  }

  /** Runs until nothing more is sent, and gives what was heard since the last call. */
  drain() {
    this.blocked = this.narrow = false;
    this.outbox.flush();
    vi.runAllTimers();
    return this.heard.splice(0);
  }

  #read(data, count) {
    if (this.blocked) throw new Error('a write to a blocked socket');
    this.blocked = this.narrow;
    for (let length; data.length > 0; data = data.subarray(length), count--) {
      this.lengths.push((length = data.readUInt16BE(16)));
      const { announced, withdrawn, linkState, endOfRib } = parseUpdate(data.subarray(19, length));
      if (endOfRib) this.heard.push('end');
      for (const n of withdrawn.map(numberOf)) {
        if (!this.table.delete(n)) throw new Error(`route ${n} was never announced`);
        this.heard.push(`-${n}`);
      }
      for (const n of announced.map(numberOf)) {
        this.table.set(n, parseInt(linkState, 16));
        this.heard.push(`+${n}v${this.table.get(n)}`);
      }
    }
    if (count !== 0) throw new Error('the count of messages is wrong');
  }

  /** Queues changes written as they are heard. */
  queue(...changes) {
    for (const change of changes) {
      const [n, version] = change.slice(1).split('v').map(Number);
      if (change === 'end') this.routes.isComplete = true;
      else if (change.startsWith('+')) this.routes.set(route(n, version));
      else this.routes.delete(route(n).key);
    }
  }
}

test.each([
  ['only the last version goes out', '+2v1 +2v2 +2v3', '+2v3'],
  ['a route that came and went is never heard of', '+2v0 -2', ''],
  ['a route that went and came back is left alone', '-1 +1v0', ''],
  ['a change that was undone is left out', '+1v5 +1v0', ''],
  ['a route that came back changed is not withdrawn first', '-1 +1v1', '+1v1'],
  ['a withdrawal replaces a change', '+1v1 -1', '-1'],
  ['withdrawals go first', '+2v0 -1', '-1 +2v0'],
  ['End-of-RIB follows the changes that wait', '+2v0 +3v0 end +2v1', '+2v1 +3v0 end'],
  ['End-of-RIB goes out for an empty table', 'end', 'end'],
])('%s', (_, changes, heard) => {
  const link = new Link([route(1)]);
  link.queue(...changes.split(' '));
  expect(link.drain().join(' ')).toBe(heard);
});

test('a blocked socket is sent nothing, and costs one entry a route', () => {
  const link = new Link(range(10).map((n) => route(n)));
  link.blocked = true;
  for (const round of range(200)) {
    for (const n of range(10))
      link.queue(`-${n}`, `+${n}v${round + 1}`, `+${10 + round}v0`, `-${10 + round}`);
    link.outbox.flush();
  }
  expect([link.heard, link.outbox.pending]).toEqual([[], 10]);
  expect(link.drain()).toEqual(range(10).map((n) => `+${n}v200`));
  expect(link.counts).toEqual({ announced: 20, withdrawn: 0 });
});

test('End-of-RIB is not overtaken by later changes', () => {
  const link = new Link([]);
  link.blocked = true;
  link.queue('+2v0', 'end');
  link.outbox.flush();
  link.queue('+4v0');
  expect(link.drain()).toEqual(['+2v0', 'end', '+4v0']);
});

test('a large table leaves in batches, with End-of-RIB last', () => {
  const link = new Link();
  const table = range(3000).map((n) => `+${n}v0`);
  link.queue(...table, 'end');
  link.outbox.flush();
  expect(link.heard.length).toBeGreaterThan(0);
  expect(link.heard.length).toBeLessThanOrEqual(PAGE_SLOTS);
  expect(link.drain()).toEqual([...table, 'end']);
});

test('nothing is sent after close', () => {
  const link = new Link();
  link.queue(...range(3000).map((n) => `+${n}v0`));
  link.outbox.flush();
  link.heard = [];
  link.outbox.close();
  vi.runAllTimers();
  expect(link.heard).toEqual([]);
});

// 30 octets of an UPDATE are not NLRI, which leaves 4066: 38 of 107 octets fill it exactly.
test.each([
  [107, 38, [4096]],
  [107, 39, [4096, 137]],
  [83, 49, [4014, 113]],
])('withdrawals of %i octets, %i of them, fill UPDATEs of %j', (size, count, lengths) => {
  const routes = range(count).map((n) => route(n, 0, size));
  const link = new Link(routes);
  for (const { key } of routes) link.routes.delete(key);
  link.drain();
  expect([link.lengths, link.table.size, link.counts.withdrawn]).toEqual([lengths, 0, count]);
});

describe('route refresh', () => {
  test('sends the table once for a flood of requests', () => {
    const link = new Link([route(1), route(2)]);
    for (let i = 0; i < 1000; i++) {
      link.outbox.refresh();
      link.outbox.flush();
    }
    expect(link.drain()).toEqual(['+1v0', '+2v0']);
  });

  test('follows the changes that were waiting, and does not undo them', () => {
    const link = new Link([route(1), route(2)]);
    link.queue('-1', '+2v1');
    link.outbox.refresh();
    expect(link.drain()).toEqual(['-1', '+2v1', '+2v1']);
  });

  test('still sends a route that is announced unchanged meanwhile', () => {
    const link = new Link(range(3).map((n) => route(n)));
    link.limitRate(1);
    link.outbox.refresh();
    vi.advanceTimersByTime(1);
    link.queue('+2v0');
    expect(link.drain()).toEqual(['+0v0', '+1v0', '+2v0']);
  });
});

describe('max-rate', () => {
  test.each([1, 7, 100, 1000])(
    'of %i holds, with a burst of a tenth, however long it was idle',
    (rate) => {
      const link = new Link();
      link.limitRate(rate);
      vi.advanceTimersByTime(60_000);
      link.queue(...range(4 * rate + 2).map((n) => `+${n}v0`));
      link.outbox.flush();
      const burst = Math.ceil(rate / 10);
      expect(link.heard).toHaveLength(burst);
      vi.advanceTimersByTime(3000);
      expect(link.heard.length).toBeLessThanOrEqual(burst + 3 * rate);
      expect(link.heard.length).toBeGreaterThanOrEqual(3 * rate);
      expect(link.drain()).toHaveLength(4 * rate + 2);
    },
  );

  test('counts each NLRI of a withdrawal', () => {
    const link = new Link(range(30).map((n) => route(n)));
    link.limitRate(100);
    link.queue(...range(30).map((n) => `-${n}`));
    link.outbox.flush();
    expect(link.table.size).toBe(20);
  });
});

test("after any changes, stalls and refreshes, the peer's table is the wanted one", () => {
  const steps = fc.array(
    fc.record({
      kind: fc.constantFrom(
        'announce',
        'announce',
        'withdraw',
        'refresh',
        'filter',
        'flush',
        'narrow',
        'unblock',
        'wait',
      ),
      n: fc.nat(5),
      version: fc.nat(2),
    }),
    { size: 'large' },
  );
  fc.assert(
    fc.property(fc.constantFrom(undefined, 2, 30), steps, (rate, all) => {
      const link = new Link(tableOf(range(4).map((n) => route(n))));
      const wanted = new Map(range(4).map((n) => [n, 0]));
      let hidden;
      link.limitRate(rate);
      for (const { kind, n, version } of all) {
        if (kind === 'announce') wanted.set(n, version);
        if (kind === 'withdraw') wanted.delete(n);
        ({
          announce: () => link.queue(`+${n}v${version}`),
          withdraw: () => link.queue(`-${n}`),
          refresh: () => link.outbox.refresh(),
          filter: () => {
            hidden = n;
            link.policy = { id: `not ${n}`, apply: (entry) => (entry.n === n ? undefined : entry) };
            link.outbox.reapplyPolicy();
          },
          flush: () => link.outbox.flush(),
          narrow: () => (link.narrow = true),
          unblock: () => (link.blocked = false),
          wait: () => vi.advanceTimersByTime(200 * n),
        })[kind]();
        const sent = link.outbox.sentRoutes().map((each) => each.n);
        expect(sent.sort()).toEqual([...link.table.keys()].sort());
        expect(link.outbox.sentCount).toBe(link.table.size);
      }
      link.drain();
      wanted.delete(hidden);
      expect(link.table).toEqual(wanted);
      expect([link.outbox.pending, link.outbox.sentCount]).toEqual([0, wanted.size]);
    }),
    { numRuns: 500 },
  );
});

test('a table ends right at each peer, wherever a change interrupts the walk', () => {
  const count = 3 * PAGE_SLOTS + 10;
  const [gone, changed] = [PAGE_SLOTS + 5, 2 * PAGE_SLOTS + 5];
  const routes = tableOf(range(count).map((n) => route(n)));
  routes.isComplete = true;
  const links = range(5).map((pages) => {
    const link = Object.assign(new Link(routes), { narrow: true });
    for (let n = 0; n < pages; n++) {
      link.blocked = false;
      link.outbox.flush();
      vi.runAllTimers();
    }
    expect(link.heard).toHaveLength(Math.min(count, pages * PAGE_SLOTS));
    return link;
  });
  routes.delete(route(gone).key);
  routes.set(route(changed, 1));

  const wanted = new Map(
    range(count).flatMap((n) => (n === gone ? [] : [[n, Number(n === changed)]])),
  );
  for (const link of links) {
    const sent = link.heard.length;
    const heard = link.drain();
    expect(link.table).toEqual(wanted);
    expect([heard.includes(`-${gone}`), heard.includes(`+${changed}v0`)]).toEqual([
      sent > gone,
      sent > changed,
    ]);
    expect(heard.indexOf('end')).toBeGreaterThan(heard.indexOf(`+${count - 1}v0`));
    expect([link.outbox.sentCount, link.outbox.sentRoutes().length]).toEqual([
      count - 1,
      count - 1,
    ]);
  }
});

test('after a change, only its page is encoded again for the next session', () => {
  const routes = tableOf(range(3 * PAGE_SLOTS).map((n) => route(n)));
  new Link(routes).drain();
  routes.set(route(7, 1));
  const announce = vi.spyOn(ENCODER, 'announce');
  const heard = new Link(routes).drain();
  expect([heard.length, heard[7], announce.mock.calls.length]).toEqual([3 * PAGE_SLOTS, '+7v1', 1]);
  announce.mockRestore();
});
