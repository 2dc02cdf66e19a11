/** Reads a command line against the tree of commands, for abbreviations and for completion. */
import type { Command, Option } from 'commander';
import { nearest } from '../config/spelling.js';
import { UsageError } from './options.js';

export interface Reading {
  /** The same words, with each abbreviated command in full. */
  readonly words: readonly string[];
  /** The innermost command that they name. */
  readonly command: Command;
  /** How many arguments it has been given. */
  readonly argumentCount: number;
  /** The last word, if it is an option that still needs its value. */
  readonly openOption: Option | undefined;
}

export const subcommandsOf = (command: Command): Command[] =>
  command.createHelp().visibleCommands(command);

/** Its own, and those of the commands around it. */
export function optionsOf(command: Command): Option[] {
  const own = command.createHelp().visibleOptions(command);
  return command.parent ? [...own, ...optionsOf(command.parent)] : own;
}

/** Throws `UsageError` at a command that is ambiguous, or that is a slip for another. */
export function readWords(root: Command, typed: readonly string[]): Reading {
  let [command, argumentCount, optionsEnded] = [root, 0, false];
  let openOption: Option | undefined;
  const words = typed.map((word) => {
    if (openOption) {
      openOption = undefined;
    } else if (word.startsWith('-') && !optionsEnded) {
      optionsEnded = word === '--';
      const takesValue = ({ long, short, required }: Option): boolean =>
        required && (word === long || word === short);
      openOption = optionsOf(command).find(takesValue);
    } else {
      const chosen = argumentCount === 0 ? choose(command, word) : undefined;
      if (!chosen) argumentCount++;
      // `help show` names a command of the same level.
      else if (chosen.name() !== 'help') command = chosen;
      return chosen?.name() ?? word;
    }
    return word;
  });
  return { words, command, argumentCount, openOption };
}

function choose(parent: Command, word: string): Command | undefined {
  const children = subcommandsOf(parent);
  if (children.length === 0 || word === '') return undefined;
  const exact = children.find((child) => [child.name(), ...child.aliases()].includes(word));
  if (exact) return exact;

  // Commands one level down count too, so that `eped st`, meant as "status", stops nothing.
  const all = [...children, ...children.flatMap((child) => child.commands)];
  const pathOf = (each: Command): string =>
    children.includes(each) ? each.name() : `${each.parent?.name() ?? ''} ${each.name()}`;
  const begun = all.filter((each) => each.name().startsWith(word));
  const [first] = begun;
  if (first && children.includes(first)) {
    if (begun.length === 1) return first;
    throw new UsageError(`"${word}" is ambiguous: it could be ${anyOf(begun.map(pathOf))}`);
  }
  const slip = nearest(
    word,
    all.map((each) => each.name()),
  );
  const meant = first ? begun : all.filter((each) => each.name() === slip);
  if (meant.length === 0) return undefined;
  throw new UsageError(`unknown command "${word}". Did you mean ${anyOf(meant.map(pathOf))}?`);
}

function anyOf(names: readonly string[]): string {
  return [names.slice(0, -1).join(', '), names.at(-1)].filter(Boolean).join(' or ');
}
