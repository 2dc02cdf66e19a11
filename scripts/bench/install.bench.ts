/** Forwarding entries into the guest's kernel. Emulation slows both sides, so only the ratio tells. */
import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { Guest, quote } from '../../test/packets/guest.js';
import { Network } from '../../test/packets/network.js';
import { describeWith } from '../../test/support/needs.js';
import { median, report } from './report.js';

describeWith(['guest'], 'the Linux driver', () => {
  test('10,000 entries', async () => {
    const guest = await Guest.boot();
    onTestFinished(() => guest.stop());
    await guest.load('veth', 'sch_ingress', 'cls_flower', 'act_gact', 'mpls_router');
    const network = await Network.build(guest);
    const runs = JSON.parse(
      await network.egress(`node ${quote(join(import.meta.dirname, 'install.js'))}`),
    );
    const [ours, theirs] = [0, 1].map((i) => median(runs.map((run) => run[i])));
    report('Installing 10,000 entries, under emulation', 'ms', ours, 'ip -batch', theirs, 2);
  });
});
