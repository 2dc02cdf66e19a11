/** `eped clear forwarding`: works on the kernel, and needs no daemon. */
import type { Command } from 'commander';
import { examples, jsonOption, type JsonOptions } from './options.js';
import { answer, plural } from './output.js';

export function addClear(eped: Command): void {
  eped
    .command('clear')
    .description('remove what a stopped daemon left in the kernel')
    .addHelpText('after', examples('eped clear forwarding'))
    .command('forwarding')
    .description("remove eped's entries and counters, and put MPLS input back")
    .addOption(jsonOption())
    .addHelpText('after', examples('eped stop && eped clear forwarding'))
    .action(async (options: JsonOptions) => {
      const { clearForwarding } = await import('../linux/ownership.js');
      answer(await clearForwarding(), options, ({ labels, srv6Sids }) => [
        `Removed ${plural(labels, 'label')} and ${plural(srv6Sids, 'SRv6 SID')}.`,
      ]);
    });
}
