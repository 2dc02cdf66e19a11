/** Options that several commands share. */
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { BadValue, type Parse } from '../config/values.js';
import type { ControlClient } from '../control/client.js';

/** A wrong call, found after the arguments were parsed. */
export class UsageError extends Error {}

export interface StateOptions {
  readonly stateDir: string;
}

export interface JsonOptions {
  readonly json?: boolean;
}

export interface ConfigOptions extends StateOptions {
  readonly config: string;
}

export function configOption(): Option {
  return new Option('-c, --config <file>', 'the configuration file')
    .env('EPED_CONFIG')
    .makeOptionMandatory();
}

export function stateDirOption(): Option {
  return new Option('--state-dir <dir>', 'the folder for labels and other state')
    .env('EPED_STATE_DIR')
    .argParser((dir) => {
      if (dir === '') throw new InvalidArgumentError('It is empty.');
      return dir;
    })
    .default(defaultStateDir());
}

export function jsonOption(): Option {
  return new Option('--json', 'print JSON');
}

function defaultStateDir(): string {
  if (process.getuid?.() === 0) return '/var/lib/eped';
  const xdg = process.env.XDG_STATE_HOME ?? '';
  return join(isAbsolute(xdg) ? xdg : join(homedir(), '.local', 'state'), 'eped');
}

/** Reads an argument as the configuration file would read the value. */
export function parsed<T>(parse: Parse<T>): Parse<T> {
  return (text) => {
    try {
      return parse(text.trim());
    } catch (error) {
      throw error instanceof BadValue ? new InvalidArgumentError(error.message) : error;
    }
  };
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** The daemon that `--state-dir` names. */
export async function daemonOf(command: Command): Promise<ControlClient> {
  const { ControlClient } = await import('../control/client.js');
  return new ControlClient(command.optsWithGlobals<StateOptions>().stateDir);
}
