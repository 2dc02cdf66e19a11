/** `eped __complete LINE [PART]`: what may come next, from the tree of commands and the daemon. */
import { homedir } from 'node:os';
import { setTimeout as pause } from 'node:timers/promises';
import type { Argument, Command, Option } from 'commander';
import { ControlClient } from '../../control/client.js';
import { printable } from '../../platform/terminal.js';
import { optionsOf, readWords, subcommandsOf, type Reading } from '../command-words.js';
import { findDaemon } from '../find-daemon.js';
import { defaultStateDir } from '../options.js';

type Choice = readonly [word: string | number | null, description?: string | null];
type Offer = 'files' | 'folders' | readonly Choice[];

/** A daemon that is stuck must not hold up the prompt. */
const TIMEOUT_MS = 3000;

/** What the daemon can name, by the placeholder that a command's usage has for it. */
const NAMES: Readonly<Record<string, (daemon: ControlClient) => Promise<Choice[]>>> = {
  peer: async (daemon) =>
    (await daemon.get('peers')).flatMap(({ name, address, asn }): Choice[] => [
      [name, address],
      [address, name],
      [`AS${asn}`],
    ]),
  consumer: async (daemon) =>
    (await daemon.get('consumers')).map(({ name, address }) => [name, address]),
  set: async (daemon) => (await daemon.get('sets')).map(({ name }) => [name]),
  rule: async (daemon) => (await daemon.get('rules')).map(({ name }) => [name]),
  label: async (daemon) =>
    (await daemon.get('labels')).flatMap(({ label, name, address, owner }): Choice[] => [
      [label, owner],
      [name, owner],
      [address, owner],
    ]),
};

/** bash breaks words at ":" and "=", and gives as `part` the piece of the last one that it replaces. */
export async function complete(root: Command, line: string, part?: string): Promise<string> {
  const words = splitLine(line).slice(1);
  const last = words.pop() ?? '';
  const [, flag] = /^(--[^=]+)=/.exec(last) ?? [];
  const offer = await Promise.race([
    offerFor(
      root,
      flag === undefined ? words : [...words, flag],
      flag === undefined && last.startsWith('-'),
    ),
    pause(TIMEOUT_MS, []),
  ]).catch(() => []);
  if (typeof offer === 'string') return `${offer}\n`;

  const kept = part === undefined ? 0 : last.length - (splitLine(part)[0] ?? '').length;
  const lines = new Map<string, string>();
  for (const [choice, description] of offer) {
    const word = `${flag === undefined ? '' : `${flag}=`}${choice ?? ''}`;
    if (choice === null || !word.startsWith(last) || printable(word) !== word) continue;
    lines.set(word, `${word.slice(Math.max(0, kept))}\t${printable(description ?? '')}\n`);
  }
  return `words\n${[...lines.values()].join('')}`;
}

/** As a shell would, but expanding nothing. The last word is the one being typed, and may be empty. */
function splitLine(line: string): string[] {
  const words = [''];
  for (const [whole, space, escaped, single, double] of line
    .trimStart()
    .matchAll(/(\s+)|\\(.?)|'([^']*)'?|"([^"]*)"?|./g)) {
    if (space === undefined)
      words.push((words.pop() ?? '') + (escaped ?? single ?? double ?? whole));
    else words.push('');
  }
  return words;
}

async function offerFor(root: Command, before: readonly string[], isFlag: boolean): Promise<Offer> {
  const reading = readWords(root, before);
  const { command, argumentCount, openOption } = reading;
  if (openOption) return valuesFor(openOption, placeholdersOf(openOption), reading);
  if (isFlag) return optionsOf(command).map(({ long, description }) => [long ?? null, description]);
  if (command.commands.length > 0) {
    return subcommandsOf(command).map((each) => [each.name(), each.description()]);
  }
  const all = command.registeredArguments;
  const argument = all[argumentCount] ?? all.find(({ variadic }) => variadic);
  return argument ? valuesFor(argument, argument.name().split('|'), reading) : [];
}

/** Of `--set <name>`, both "name" and "set". */
function placeholdersOf(option: Option): string[] {
  return [/<(\w+)/.exec(option.flags)?.[1] ?? '', option.name()];
}

async function valuesFor(
  { argChoices }: Argument | Option,
  placeholders: readonly string[],
  { words }: Reading,
): Promise<Offer> {
  if (argChoices) return argChoices.map((choice) => [choice]);
  if (placeholders.includes('file')) return 'files';
  if (placeholders.includes('dir')) return 'folders';
  const [, ask] =
    Object.entries(NAMES).find(([kind]) =>
      [kind, `${kind}s`].some((k) => placeholders.includes(k)),
    ) ?? [];
  return ask ? ask(new ControlClient(await stateDirOf(words))) : [];
}

async function stateDirOf(words: readonly string[]): Promise<string> {
  const split = words.flatMap((word) => word.split(/(?<=^--state-dir)=/));
  const flag = split.lastIndexOf('--state-dir');
  const given = flag < 0 ? process.env.EPED_STATE_DIR : split[flag + 1];
  if (given) return given.replace(/^~(?=\/)/, homedir());
  return (await findDaemon(defaultStateDir(), 'read')).stateDir;
}
