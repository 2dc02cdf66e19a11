/** Reading a configuration from text or data, for the tests of this folder. */
import { stringify } from 'yaml';
import { parseConfig } from '../../src/config/load.js';
import { ConfigError } from '../../src/config/problem.js';
import { ROUTER } from '../support/eped.js';

export const ROUTER_LINE = 'router: {asn: 64496, router-id: 192.0.2.3}\n';

/** `config` is a whole file's text, or the sections to put beside a good router. */
export function read(config) {
  const text =
    typeof config === 'string'
      ? config
      : stringify({ router: ROUTER, ...config }, { aliasDuplicateObjects: false });
  return parseConfig('eped.yaml', text);
}

/** The `ConfigError`, if there is one. */
export function refusal(config) {
  try {
    read(config);
    return undefined;
  } catch (error) {
    if (error instanceof ConfigError) return error;
    throw error;
  }
}

const brief = ({ path, message }) => (path ? `${path}: ${message}` : message);

export const errorsOf = (config) => refusal(config)?.problems.map(brief) ?? [];
export const warningsOf = (config) => read(config).warnings.map(brief);
