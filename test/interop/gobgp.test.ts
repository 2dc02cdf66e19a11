import { expect, test } from 'vitest';
import { example, startDaemon } from '../support/eped.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';

const PUBLISHED = ['adj 1032', 'adj 1042', 'node 1012', 'node 1022 set 1060', 'node 1052 set 1060'];

describeWith(['gobgp'], 'GoBGP as the consumer', () => {
  test.each(['rfc9087', 'draft-02'])('shows the SIDs of %s', async (name) => {
    const daemon = await startDaemon(example(name).config);
    const gobgp = await GoBgp.start({
      asn: 1,
      neighbors: [neighbor('127.0.0.1', 1, { port: daemon.port })],
    });
    await expect.poll(() => gobgp.sids()).toEqual(PUBLISHED);
  });
});
