/** What the fault tests share: their length, their seed, and the hooks that cause faults. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { generator } from './random.js';

export const SOAK = process.env.EPED_SOAK === '1';
export const SEED = Number(process.env.EPED_SEED ?? 9086);
/** For a test that hangs. It is no measure of speed. */
export const LIMIT = { timeout: SOAK ? 4 * 3_600_000 : 300_000 };

export const sized = (quick, long) => (SOAK ? long : quick);
export const seeded = (stream = 0) => generator(SEED + stream);
export const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));

/** Options for `Site.start` that load hooks/NAME.js into the daemon. */
export function hooked(name, env = {}) {
  const hook = pathToFileURL(join(import.meta.dirname, 'hooks', `${name}.js`));
  const variables = Object.entries({ NODE_OPTIONS: `--import=${hook}`, ...env });
  return { wrapper: ['env', ...variables.map((variable) => variable.join('='))] };
}

/** Prints a long run's figures. */
export function report(what, figures) {
  if (SOAK) console.log(`${what}, seed ${SEED}: ${JSON.stringify(figures)}`);
}
