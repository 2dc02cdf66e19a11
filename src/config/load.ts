/** The way from a file to a `Config`: text, tree, values, defaults, checks across entries. */
import { checkConsumers, checkSystem } from './check-consumers.js';
import { checkForwarding } from './check-forwarding.js';
import { checkLabeled } from './check-labeled.js';
import { checkListeners } from './check-listeners.js';
import { checkSegments, linksOf } from './check-segments.js';
import type { Config } from './config.js';
import { validate } from './fields.js';
import { Findings } from './findings.js';
import { ConfigError, wholeFile, type Path } from './problem.js';
import { resolve } from './resolve.js';
import { fileSchema } from './schema.js';
import { Source } from './source.js';
import { readText } from './text.js';
import { Mapping, Tree } from './tree.js';

/**
 * Throws a `ConfigError` with every error in the file, and whatever this system cannot give.
 * `from` is the file's descriptor, if it is open already.
 */
export async function loadConfig(file: string, from: string | number = file): Promise<Config> {
  const { config, findings } = examine(file, readText(file, from));
  await checkSystem(config, findings);
  findings.throwIfErrors();
  return config;
}

/** Throws a `ConfigError` with every error in the text. */
export function parseConfig(file: string, text: string): Config {
  const { config, findings } = examine(file, text);
  findings.throwIfErrors();
  return config;
}

function examine(file: string, text: string): { config: Config; findings: Findings } {
  const tree = new Tree(new Source(file, text));
  if (!(tree.root instanceof Mapping)) {
    const message =
      tree.root === null
        ? 'the file is empty; it needs router.asn and router.router-id'
        : 'expected keys such as "router:" at the top of the file';
    throw new ConfigError(file, [wholeFile(message)]);
  }
  const findings = new Findings(tree);
  const config = resolve(file, validate(fileSchema, tree.root, findings), findings);
  const links = linksOf(config);
  checkSegments(config, links, findings);
  checkForwarding(config, links, findings);
  checkConsumers(config, links, findings);
  checkLabeled(config, links, findings);
  checkListeners(config, findings);
  if (/[$%]|\{\{/.test(text))
    for (const path of tree.search(VARIABLE)) noteVariable(path, findings);
  return { config, findings };
}

/** As shells, Windows, Jinja, Go and ERB write them. */
const VARIABLE = /\$\{[^{}]+\}|\$\([^()]+\)|^\$[A-Z_][A-Z\d_]*$|^%\w+%$|\{\{[^{}]+\}\}|<%[^%]+%>/;

/** The value is never repeated, since it may be a real password after all. */
function noteVariable(path: Path, findings: Findings): void {
  findings.addToErrors(path, 'eped expands no variables');
  const isPassword = path.at(-1) === 'password';
  const fix = isPassword
    ? 'to read one, write password-env: NAME'
    : 'fill it in before eped reads the file';
  findings.warn(
    path,
    `this looks like a variable, but eped expands none and takes the text as written; ${fix}`,
  );
}
