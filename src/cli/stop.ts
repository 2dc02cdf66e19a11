/** `eped stop`: unlike a signal, it takes the routes away in spite of graceful restart. */
import type { Command } from 'commander';
import { daemonOf, examples, jsonOption, type JsonOptions } from './options.js';
import { answer, plural } from './output.js';

export function addStop(eped: Command): void {
  eped
    .command('stop')
    .description('stop the daemon for good: every consumer gets a Cease, and drops the routes')
    .addOption(jsonOption())
    .addHelpText('after', examples('eped stop'))
    .action(async (options: JsonOptions, command: Command) => {
      answer(await (await daemonOf(command)).post('stop'), options, ({ consumers }) => [
        `Stopped, with a Cease to ${plural(consumers.length, 'consumer')}.`,
      ]);
    });
}
