import { expect, test } from 'vitest';
import { END_OF_RIB, TYPE } from '../support/bytes.js';
import { example, startDaemon } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

test.each(['rfc9087', 'draft-02'])(
  '%s gives the published bytes, then End-of-RIB',
  async (name) => {
    const { config, expected } = example(name);
    const daemon = await startDaemon(config);
    const consumer = await RawPeer.sync(daemon.port, { asn: 1 });

    expect([...consumer.table]).toEqual(expected.map(({ nlri, attribute }) => [nlri, attribute]));
    expect(consumer.updates).toHaveLength(expected.length + 1);
    expect(consumer.ofType(TYPE.UPDATE).at(-1).hex).toBe(END_OF_RIB);
  },
);
