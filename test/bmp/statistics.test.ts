/** Sessions that end with no Peer Down, and senders whose statistics must not be read that way. */
import { describe, expect, test } from 'vitest';
import { initiation, peerDown, peerUp, statistics } from '../support/bmp.js';
import { peer } from '../support/eped.js';
import { pass, rig } from './rig.js';

const INTERVAL = 15_000;
const [a, b, c] = [peer(1), peer(2), peer(3)];

function sender(name, peers) {
  const net = rig();
  const router = net.connect().send(initiation(name), ...peers.map((each) => peerUp(each)));
  /** So many intervals pass, and each ends with reports of these peers. */
  const rounds = (count, counted) => {
    for (let n = 0; n < count; n++) {
      pass(INTERVAL);
      if (counted.length > 0) router.send(...counted.map((each) => statistics(each)));
    }
  };
  return { ...net, router, rounds };
}

describe.each(['GoBGP', 'edge-1'])('a sender named %s', (name) => {
  test('loses a peer within three intervals of its last report, until it counts it again', () => {
    const { station, rounds, expectUp } = sender(name, [a, b, c]);
    rounds(2, [a, b, c]);
    rounds(3, [a, c]);
    expectUp(a, c);
    expect(station.sessions.lastDown(b.address)).toContain('statistics');
    rounds(1, [a, b, c]);
    expectUp(a, b, c);
  });

  test('keeps every peer if it counts none', () => {
    const { rounds, expectUp } = sender(name, [a, b]);
    rounds(100, []);
    expectUp(a, b);
  });

  test('may report a peer several times in a round, and in any order', () => {
    const { seen, rounds } = sender(name, [a, b, c]);
    for (let n = 0; n < 10; n++) rounds(1, n % 2 ? [a, a, a, b, c, b] : [c, b, a]);
    expect(seen.lost).toEqual([]);
  });

  test('does not bring a peer back by a report after its Peer Down', () => {
    const { router, rounds, expectUp } = sender(name, [a, b]);
    rounds(2, [a, b]);
    rounds(3, [a]);
    router.send(peerDown(b), statistics(b));
    expectUp(a);
  });

  test('gives a peer that has just come up time to be counted', () => {
    const { seen, router, rounds } = sender(name, [a, b]);
    rounds(2, [a, b]);
    router.send(peerDown(b));
    rounds(5, [a]);
    router.send(peerUp(b));
    rounds(5, [a, b]);
    expect(seen.lost).toEqual([b.address]);
  });
});

describe('GoBGP', () => {
  test('loses a peer that was deleted before it was ever counted', () => {
    const { rounds, expectUp } = sender('GoBGP', [a, b]);
    rounds(3, [a]);
    expectUp(a);
  });

  test('loses its last peer, though no report follows at all', () => {
    const { rounds, expectUp } = sender('GoBGP', [a]);
    rounds(2, [a]);
    rounds(2, []);
    expectUp(a);
    rounds(1, []);
    expectUp();
  });
});

describe('any other sender keeps a peer', () => {
  test('that it never counts, or counted only once', () => {
    const { rounds, expectUp } = sender('edge-1', [a, b, c]);
    rounds(1, [a, b]);
    rounds(100, [a]);
    expectUp(a, b, c);
  });

  test('when its statistics are turned off', () => {
    const { rounds, expectUp } = sender('edge-1', [a, b]);
    rounds(5, [a, b]);
    rounds(100, []);
    expectUp(a, b);
  });

  test('that it counts less often than another', () => {
    const { seen, rounds } = sender('edge-1', [a, b]);
    for (let n = 0; n < 10; n++) {
      rounds(1, [a, b]);
      rounds(4, [a]);
    }
    expect(seen.lost).toEqual([]);
  });
});
