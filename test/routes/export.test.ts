/** Who is told of which SID (RFC 9086 section 7). */
import { expect, test } from 'vitest';
import { labelsIn } from '../support/bytes.js';
import { listening, peer, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

/** Each route's labels. The router's own route has none. */
const sidsOf = ({ table }) =>
  [...table.values()].map((attribute) => labelsIn(attribute).join('+')).sort();

test('each kind of SID can be switched off alone', async () => {
  const adjacency = (label, more) => ({ 'link-id': label, label, sets: ['on', 'off'], ...more });
  const peers = [
    peer(1, { label: 101, advertise: false, sets: ['on'], adjacencies: [adjacency(201)] }),
    peer(2, { label: 102, sets: ['off'], adjacencies: [adjacency(202, { advertise: false })] }),
  ];
  const sets = [
    { name: 'on', label: 301 },
    { name: 'off', label: 302, advertise: false },
  ];
  const daemon = await startDaemon(listening({ peers, 'peer-sets': sets }));
  expect(sidsOf(await RawPeer.sync(daemon.port))).toEqual(['102', '201+301']);
});

const FILTERS = [
  [undefined, ['101+301', '102', '103', '201+301']],
  [{ sids: ['peer-node'] }, ['101', '102', '103']],
  [{ sids: ['peer-node', 'peer-adj'] }, ['101', '102', '103', '201']],
  [{ sids: ['peer-adj', 'peer-set'] }, ['201+301']],
  [{ sids: ['peer-set'] }, []],
  [{ peers: ['a'] }, ['101+301', '201+301']],
  [{ peers: [peer(2).address, '2001:DB8::/32'] }, ['102', '103']],
  [{ peers: ['0.0.0.0/0'], 'exclude-peers': ['a'] }, ['102']],
  [{ peers: ['::/0'] }, ['103']],
  [{ 'exclude-peers': ['198.18.0.0/31'] }, ['102', '103']],
  [{ peers: [] }, []],
  [{ dataplanes: [] }, []],
];

test('each consumer gets what its own filter allows, and the SRGB', async () => {
  // Dialled consumers can share the one loopback address that every system has.
  const listeners = await Promise.all(FILTERS.map(() => RawPeer.listen()));
  await startDaemon(
    listening({
      speaker: { listen: [] },
      labels: { srgb: '16000-23999' },
      peers: [
        peer(1, {
          name: 'a',
          label: 101,
          sets: ['s'],
          adjacencies: [{ 'link-id': 1, label: 201, sets: ['s'] }],
        }),
        peer(2, { label: 102 }),
        peer(3, { label: 103, address: '2001:db8::1', 'local-address': '2001:db8::2' }),
      ],
      'peer-sets': [{ name: 's', label: 301 }],
      consumers: FILTERS.map(([filter], i) => ({
        address: '127.0.0.1',
        port: listeners[i].port,
        export: filter,
      })),
    }),
  );
  for (const [i, [filter, sids]] of FILTERS.entries()) {
    const consumer = await listeners[i].next();
    await consumer.establish();
    await consumer.endOfRib();
    expect(sidsOf(consumer), JSON.stringify(filter)).toEqual(['', ...sids]);
  }
});

test('max-rate spreads the table over time, and loses nothing', async () => {
  const peers = Array.from({ length: 30 }, (_, n) => peer(n));
  const consumers = [{ address: '127.0.0.1', passive: true, 'max-rate': 20 }];
  const daemon = await startDaemon(listening({ peers, consumers }));
  const start = performance.now();
  const consumer = await RawPeer.sync(daemon.port);
  // All but a first burst of two wait for their turn.
  expect(performance.now() - start).toBeGreaterThanOrEqual(((30 - 2) / 20) * 1000);
  expect(consumer.table.size).toBe(30);
});
