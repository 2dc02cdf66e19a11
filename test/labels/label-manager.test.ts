import { expect, test } from 'vitest';
import { parseConfig } from '../../src/config/load.js';
import { LabelManager, openStores } from '../../src/labels/label-manager.js';
import { peer, ROUTER } from '../support/eped.js';
import { tempDir } from '../support/sandbox.js';

const configOf = (...peers) => parseConfig('eped.yaml', JSON.stringify({ router: ROUTER, peers }));
const ownerOf = ({ address, asn }) => ({ kind: 'peer-node', address, asn });

test.each([
  ['is used if nothing has changed', [], [100000, 100001, undefined]],
  ['is dropped if a peer has been discovered meanwhile', [peer(3)], [100000, 100002, 100001]],
])('an allocation that was prepared %s', async (_, discovered, labels) => {
  const [first, second] = [configOf(peer(1)), configOf(peer(1), peer(2))];
  const stores = await openStores(tempDir(), { readOnly: true });
  const manager = new LabelManager(stores, first, { changed() {}, trouble() {} });
  manager.plan(first, []).adopt();
  const preparing = manager.prepare(second, []);
  manager.plan(first, discovered).adopt();
  await preparing;
  manager.plan(second, discovered).adopt();
  await manager.close();
  expect([1, 2, 3].map((n) => manager.mpls(ownerOf(peer(n))).sid)).toEqual(labels);
});
