/** The arguments and flags by which a command picks peers. */
import type { Command } from 'commander';
import type { Selection } from '../api/query.js';

export interface SelectionOptions extends Omit<Selection, 'peers' | 'sets'> {
  readonly set?: readonly string[];
}

export const PEER_WORDS = 'a name, an address, a prefix, AS64500 or a label';

export function withSelection(command: Command): Command {
  const collect = (name: string, earlier: string[] | undefined): string[] => [
    ...(earlier ?? []),
    name,
  ];
  return command
    .option('--set <name>', 'only the members of this set; may be repeated', collect)
    .option('--withheld', 'only peers that are withheld')
    .option('--drained', 'only peers that are drained')
    .option('--discovered', 'only peers that were discovered over BMP');
}

export function selectionOf(peers: readonly string[], options: SelectionOptions): Selection {
  const { set: sets, withheld, drained, discovered } = options;
  return { peers, sets, withheld, drained, discovered };
}
