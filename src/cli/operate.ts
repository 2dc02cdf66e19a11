/** The commands that change the running daemon. */
import type { Command } from 'commander';
import { selectsAll } from '../api/query.js';
import { drainText, reloadText } from './change-text.js';
import { daemonOf, examples, jsonOption, UsageError, type JsonOptions } from './options.js';
import { answer } from './output.js';
import { PEER_WORDS, selectionOf, withSelection, type SelectionOptions } from './selection.js';

interface ChangeOptions extends JsonOptions {
  readonly dryRun?: boolean;
}

const DRY_RUN = ['--dry-run', 'say what would change, and change nothing'] as const;

export function addOperations(eped: Command): void {
  const operation = (usage: string, description: string, ...calls: string[]): Command =>
    eped
      .command(usage)
      .description(description)
      .addOption(jsonOption())
      .addHelpText('after', examples(...calls));

  operation(
    'reload',
    'apply the file, or say why it is refused',
    'eped reload --dry-run',
    'eped reload',
  )
    .option(...DRY_RUN)
    .action(async (options: ChangeOptions, command: Command) => {
      const { dryRun = false } = options;
      const result = await (await daemonOf(command)).post('reload', { dryRun });
      answer(result, options, () => reloadText(result, dryRun));
    });

  const draining = (verb: 'drain' | 'undrain', description: string, ...calls: string[]): Command =>
    withSelection(operation(verb, description, ...calls).argument('[peer...]', PEER_WORDS))
      .option(...DRY_RUN)
      .action(
        async (
          words: string[],
          options: ChangeOptions & SelectionOptions & { reason?: string },
          command: Command,
        ) => {
          const selection = selectionOf(words, options);
          if (selectsAll(selection))
            throw new UsageError(`name a peer to ${verb}, or give --set or another selector`);
          const { dryRun = false, reason } = options;
          const daemon = await daemonOf(command);
          const peers = await daemon.post(verb, { ...selection, dryRun, reason });
          const isNamed = selectsAll({ ...selection, peers: [] });
          answer(peers, options, () => drainText(peers, { verb, dryRun, isNamed }));
        },
      );
  draining(
    'drain',
    "withdraw peers' segments for maintenance; they keep their labels",
    "eped drain transit-a --reason 'fibre work, ticket 4711'",
    'eped drain AS64500 203.0.113.0/28 --dry-run',
  ).option('--reason <text>', 'why; it is kept, and shown with the time');
  draining(
    'undrain',
    'bring drained peers back',
    'eped undrain transit-a',
    'eped undrain --drained',
  );

  operation('reset <consumer>', 'reset one BGP session', 'eped reset controller').action(
    async (id: string, options: JsonOptions, command: Command) => {
      const consumers = await (await daemonOf(command)).post('reset', id);
      answer(consumers, options, () => consumers.map(({ name }) => `Reset ${name}.`));
    },
  );
}
