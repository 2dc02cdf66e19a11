/** Each line of fixtures/bmp.jsonl is a file and the bytes that routers send, run on the executable. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { FakeRouter } from '../support/bmp.js';
import { ipv4, tlv } from '../support/bytes.js';
import { listening, startDaemon } from '../support/eped.js';
import { ROOT } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';

const CASES = readFileSync(join(ROOT, 'test/fixtures/bmp.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

const IPV4_LINK = tlv(259, ipv4('203.0.113.254')) + tlv(260, ipv4('203.0.113.1'));
const LINK_1 = tlv(258, '00000001 00000000');

/** How the one Link NLRI that must be advertised ends, and its label if the file pins one. */
const RIGHT = {
  'A second connection from the router, for a VRF': [IPV4_LINK],
  'Peer Down reason 5 on one of two connections': [IPV4_LINK],
  'The Member-AS equals the confederation identifier': [IPV4_LINK],
  'Peer Down with BGP ID 0 for a link-local peer that was never up': [LINK_1],
  'IPv4-mapped addresses': [IPV4_LINK, 1012],
};

test.each(CASES)('$name: $right', async ({ name, config, steps }) => {
  const bmp = { ...config.bmp, listen: '127.0.0.1:0', 'settle-time': '100ms' };
  const daemon = await startDaemon(listening({ peers: [], ...config, bmp }));
  const api = new Api(daemon.site);
  const routers = new Map();
  for (const { connection, from, hex } of steps) {
    const isNew = !routers.has(connection);
    if (isNew) routers.set(connection, await FakeRouter.connect(daemon.bmpPort, { from }));
    const { bmp: before } = await api.get('status');
    routers.get(connection).send(hex);
    await api.until(
      'status',
      ({ bmp }) => `${Object.values(bmp.messages)}` !== `${Object.values(before.messages)}`,
    );
    await daemon.logged(/has listed/, routers.size);
  }

  // With every connection open and past its list, no timer is left that could withdraw anything.
  const status = await api.get('status');
  expect(status.bmp.connections).toHaveLength(routers.size);
  const consumer = await RawPeer.sync(daemon.port);
  const [ending, label = 100000] = RIGHT[name];
  expect([...consumer.table.keys()]).toEqual([expect.stringMatching(`${ending}$`)]);
  expect(consumer.labels).toEqual([label]);
});
