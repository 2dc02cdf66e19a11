/** The way from a file to a `Config`: text, tree, values, defaults, checks across entries. */
import type { z } from 'zod';
import { checkConsumers } from './check-consumers.js';
import { checkSegments } from './check-segments.js';
import type { Config } from './config.js';
import { Findings } from './findings.js';
import { ConfigError } from './problem.js';
import { resolve } from './resolve.js';
import { forgivingFile, strictFile } from './schema.js';
import { readText } from './text.js';
import { Tree } from './tree.js';

export async function loadConfig(file: string): Promise<Config> {
  return parseConfig(file, await readText(file));
}

/** Throws a `ConfigError` with every error in the text. */
export function parseConfig(file: string, text: string): Config {
  const tree = new Tree(file, text);
  const findings = new Findings(tree);
  const parsed = strictFile.safeParse(tree.value);
  for (const issue of parsed.error?.issues ?? []) record(issue, findings);

  const config = resolve(file, parsed.data ?? forgivingFile.parse(tree.value), findings);
  checkSegments(config, findings);
  checkConsumers(config, findings);
  if (findings.errors.length > 0) throw new ConfigError(file, findings.errors);
  return config;
}

function record(issue: z.core.$ZodIssue, findings: Findings): void {
  const path = issue.path.filter((key) => typeof key !== 'symbol');
  if (issue.code !== 'unrecognized_keys') return findings.badValue(path, issue.message);
  // zod has one message for all of a section's unknown keys; ours has a line for each.
  const messages = issue.message.split('\n');
  issue.keys.forEach((key, i) => findings.unknownKey([...path, key], messages[i] ?? 'unknown key'));
}
