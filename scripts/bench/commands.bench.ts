/** How long a command takes from start to exit, beside a Node that does nothing. */
import { expect, test } from 'vitest';
import { listening, MAIN, peer, startDaemon } from '../../test/support/eped.js';
import { execute } from '../../test/support/sandbox.js';
import { median, repeat, report } from './report.js';

test('start-up', async () => {
  const { site } = await startDaemon(listening({ peers: [peer(1), peer(2), peer(3)] }));
  // Nothing is inherited: NODE_EXTRA_CA_CERTS, for one, slows every Node and flatters the ratio.
  const env = { EPED_STATE_DIR: site.stateDir };
  const time = async (...args) => {
    const start = performance.now();
    expect(await execute(process.execPath, args, { env })).toMatchObject({ code: 0 });
    return performance.now() - start;
  };
  const runs = await repeat(31, async () => [
    await time('-e', '0'),
    await time(MAIN, 'show', 'status'),
    await time(MAIN, 'check', site.file),
  ]);
  const [idle, status, check] = [0, 1, 2].map((i) => median(runs.map((run) => run[i])));
  report('`eped show status`', 'ms', status, '`node -e 0`', idle, 2);
  report('`eped check` of three peers', 'ms', check, '`node -e 0`', idle, 3);
});
