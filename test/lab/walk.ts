/** The numbered steps of docs/lab.md, taken from the page and run as its reader would run them. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT } from '../support/needs.js';
import { until } from '../support/sandbox.js';

const PAGE = readFileSync(join(ROOT, 'docs/lab.md'), 'utf8');

/** Commands that only look. The page tells its reader to repeat one until BGP has caught up. */
const LOOKS = /^docker compose (ps|logs|exec \w+ (eped show|gobgp|vtysh -c 'show)) /;

/** Each step as [{ command, output }]. A `console` block has both, and any other block is an error. */
export const STEPS = PAGE.split(/^## /m)
  .filter((section) => /^\d+\. /.test(section))
  .map((section) =>
    [...section.matchAll(/^```(\w*)\n(.*?)^```$/gms)].flatMap(([, language, text]) => {
      if (language !== 'console') throw new Error(`nothing runs this block of the walk:\n${text}`);
      return text
        .split(/^\$ /m)
        .slice(1)
        .map((part) => part.split('\n'))
        .map(([command, ...output]) => ({ command, output: output.join('\n').trim() }));
    }),
  );

/** The paths in the lab's folder that the page names and the checkout lacks. */
export const missingFiles = () =>
  PAGE.match(/config\/lab[\w/.]*\w/g).filter((path) => !existsSync(join(ROOT, path)));

/** Without what differs from run to run: ages, MPLS in the kernel, spacing, and the order of rows. */
const comparable = (text) =>
  text
    .replace(/\d\d:\d\d:\d\d/g, 'AGE')
    .replace(/^B>r/gm, 'B>*')
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter(Boolean)
    .sort()
    .join('\n');

/** A command may fail only with the output that the page shows, and is never tried again if it does. */
export async function walk(engine, steps) {
  for (const { command, output } of steps.flat()) {
    let result;
    const shown = () => comparable(result.stdout + result.stderr);
    const isFinal = async () => {
      result = await engine.shell(command);
      return result.code !== 0 || !LOOKS.test(command) || shown() === comparable(output);
    };
    // If it never matches, the assertion below shows how it differs.
    await until(command, isFinal).catch(() => undefined);
    if (output) expect(shown(), command).toBe(comparable(output));
    else expect(result, command).toMatchObject({ code: 0 });
  }
}
