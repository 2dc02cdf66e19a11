/** The way from a file to a `Config`: text, tree, values, defaults, checks across entries. */
import type { z } from 'zod';
import { checkConsumers } from './check-consumers.js';
import { checkForwarding } from './check-forwarding.js';
import { checkSegments } from './check-segments.js';
import { checkSystem } from './check-system.js';
import type { Config } from './config.js';
import { Findings } from './findings.js';
import { ConfigError, wholeFile, type Path } from './problem.js';
import { resolve } from './resolve.js';
import { forgivingFile, strictFile } from './schema.js';
import { readText } from './text.js';
import { isMapping, Tree, type Value } from './tree.js';

/** Throws a `ConfigError` with every error in the file, and whatever this system cannot give. */
export async function loadConfig(file: string): Promise<Config> {
  const { config, findings } = examine(file, await readText(file));
  await checkSystem(config, findings);
  findings.refuseErrors();
  return config;
}

/** Throws a `ConfigError` with every error in the text. */
export function parseConfig(file: string, text: string): Config {
  const { config, findings } = examine(file, text);
  findings.refuseErrors();
  return config;
}

function examine(file: string, text: string): { config: Config; findings: Findings } {
  const tree = new Tree(file, text);
  if (tree.value === null) {
    throw new ConfigError(file, [
      wholeFile('the file is empty; it needs router.asn and router.router-id'),
    ]);
  }
  refuseFlood(tree);
  const findings = new Findings(tree);
  const parsed = strictFile.safeParse(tree.value);
  record(parsed.error?.issues ?? [], findings);

  const config = resolve(file, parsed.data ?? forgivingFile.parse(tree.value), findings);
  checkSegments(config, findings);
  checkForwarding(config, findings);
  checkConsumers(config, findings);
  return { config, findings };
}

type Issue = z.core.$ZodIssue;

/**
 * zod cannot be stopped, and a million issues exhaust its stack and the heap. So the entries of the
 * long lists are first tried one by one, and a flood is refused from its first part.
 */
function refuseFlood(tree: Tree): void {
  const findings = new Findings(tree);
  for (const [key, list] of Object.entries(isMapping(tree.value) ? tree.value : {})) {
    // An empty list passes only where a list belongs.
    if (!Array.isArray(list) || issuesOf(key, []).length > 0) continue;
    list.forEach((entry, i) => {
      const issues = issuesOf(key, [entry]);
      record(
        issues.map((issue) => ({ ...issue, path: [key, i, ...issue.path.slice(2)] })),
        findings,
      );
    });
  }
}

const GOOD_ROUTER = { asn: '1', 'router-id': '192.0.2.1' };

function issuesOf(key: string, list: Value[]): Issue[] {
  return strictFile.safeParse({ router: GOOD_ROUTER, [key]: list }).error?.issues ?? [];
}

/** Unknown keys go first, since one may explain why another is missing. */
function record(issues: readonly Issue[], findings: Findings): void {
  const pathOf = (issue: Issue): Path => issue.path.filter((key) => typeof key !== 'symbol');
  for (const issue of issues) {
    if (issue.code !== 'unrecognized_keys') continue;
    // zod has one message for all of a section's unknown keys; ours has a line for each.
    const messages = issue.message.split('\n');
    issue.keys.forEach((key, i) => {
      const message = messages[i] ?? 'unknown key';
      const meant = /did you mean "(.+)"/.exec(message)?.[1];
      findings.unknownKey([...pathOf(issue), key], message, meant);
    });
  }
  for (const issue of issues) {
    if (issue.code !== 'unrecognized_keys') findings.badValue(pathOf(issue), issue.message);
  }
}
