import { expect, test } from 'vitest';
import { forwardingWarnings } from '../../src/forwarding/warnings.js';
import { peer, ROUTER } from '../support/eped.js';
import { routerC, World } from '../support/plan.js';

const warningsOf = (file) => forwardingWarnings(new World(file).config);

const exchange = (count, more) => ({
  router: ROUTER,
  peers: Array.from({ length: count }, (_, n) =>
    peer(n + 1, { address: `2001:db8::${n + 1}`, 'local-address': '2001:db8::c', sets: ['ix'] }),
  ),
  'peer-sets': [{ name: 'ix' }],
  ...more,
});

test('what fits an entry exactly draws no warning', () => {
  expect(warningsOf(routerC({ F1: { weight: 250 }, F2: { weight: 50 } }))).toEqual([]);
  expect(warningsOf(exchange(64))).toEqual([]);
});

test('a set with more members than an entry holds is named, for each plane that it overflows', () => {
  expect(warningsOf(exchange(65))).toEqual([
    'the label of PeerSet "ix": only the heaviest 64 of its 65 members fit one entry, and the others carry no packets',
  ]);
  expect(warningsOf(exchange(33, { srv6: { locator: '2001:db8:c::/48' } }))).toEqual([
    expect.stringMatching(/^the SRv6 SID of PeerSet "ix": only the heaviest 32 of its 33 members/),
  ]);
});

test('weights that must be rounded are named with the ratio that is installed', () => {
  const file = routerC({ F: { sets: [] }, F1: { weight: 255 }, F2: { weight: 1 } });
  expect(warningsOf(file)).toEqual([
    expect.stringMatching(/^the label of PeerNode "F" .* are rounded to 63:1$/),
  ]);
});
