import { execFileSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { PeerListener } from '../../src/bgp/peer-listener.js';
import { RawPeer } from '../support/raw-peer.js';

test('a connection that waits to be accepted does not slip past a new key', async () => {
  const accepted = [];
  const handler = { accept: (_, from) => accepted.push(from) && false };
  const listener = await new PeerListener({ address: '127.0.0.1', port: 0 }, false, handler).open(
    [],
  );
  onTestFinished(() => listener.close());
  const { port } = listener.address();

  // While this blocks, the kernel completes the handshake, and nothing accepts it.
  execFileSync('bash', ['-c', `echo unsigned > /dev/tcp/127.0.0.1/${port}`]);
  listener.stage([{ address: '127.0.0.1', password: Buffer.from('key') }]).commit();
  await (await RawPeer.connect(port, { from: '127.0.0.2' })).ended();
  expect(accepted).toEqual(['127.0.0.2']);
});
