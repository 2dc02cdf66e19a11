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
  return new Option('-c, --config <file>', 'the configuration file').env('EPED_CONFIG');
}

/** The file that a command's argument names, or else its `configOption`. */
export function configFile(command: Command, file: string | undefined): string {
  if (file !== undefined && command.getOptionValueSource('config') === 'cli') {
    throw new UsageError('too many arguments: name the file once, with -c or without');
  }
  const config = file ?? command.opts<Partial<ConfigOptions>>().config;
  if (config !== undefined) return config;
  throw new UsageError(
    `name the configuration file, as in "eped ${command.name()} eped.yaml", ` +
      'or with --config or EPED_CONFIG',
  );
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

export function defaultStateDir(): string {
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

/** The daemon that `--state-dir` names, or else the one that is running. */
export async function daemonOf(command: Command): Promise<ControlClient> {
  return (await import('./find-daemon.js')).clientFor(command);
}
