/** `npm run lab:packets`, judged by what it prints: the ingress's label, and each peer's count. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeWith, ROOT } from '../support/needs.js';
import { execute } from '../support/sandbox.js';

// Software emulation is slow, and slower beside other suites.
const LIMIT_MS = 900_000;

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

const both = (peer, [ipv4, ipv6] = ['no label', 'no label']) => [
  `to 198.51.100.1 ${ipv4} ${peer} got 10 of 10`,
  `to 2001:db8:abcd::1 ${ipv6} ${peer} got 10 of 10`,
];
const BEST_PATH = both('transit-a');
const OVER_B = both('transit-b', ['label 1024', 'label 1026']);
const OVER_C = both('transit-c', ['label 1034', 'label 1036']);

const passesOver = (peer, reason) => expect.stringMatching(`^eped passes over ${peer}: ${reason}`);
const WITHDRAWN = passesOver('transit-b-v4', 'it does not announce this prefix');
const LOOPED = expect.stringMatching(
  /^The egress has this route to transit-a: .*encap mpls .*proto bgp/,
);
const NONE_INSTALLED = 'The egress has installed 0 of them.';

/** For each numbered step, the lines that report a result. */
function resultsOf(output) {
  const [, ...steps] = output.split(/^\d+\. /m);
  const lines = (step) => step.split('\n').map((line) => line.trim().replace(/ +/g, ' '));
  return steps.map((step) =>
    lines(step).filter((line) =>
      /^(to \d|eped (passes|withholds|keeps)|The egress has)/.test(line),
    ),
  );
}

describeWith(['guest', 'frr', 'gobgp'], 'the packet lab', () => {
  test('moves IPv4 and IPv6 to the chosen peer at each step', { timeout: LIMIT_MS }, async () => {
    const lab = join(ROOT, 'scripts/lab-packets.js');
    const { code, stdout, stderr } = await execute(process.execPath, [lab]);
    expect(code, stdout + stderr).toBe(0);
    expect(resultsOf(stdout)).toEqual([
      // Steered routes
      BEST_PATH,
      OVER_B,
      [...OVER_C, passesOver('transit-b-v4', 'drained'), ...OVER_B],
      [...OVER_C, WITHDRAWN],
      [...BEST_PATH, WITHDRAWN, passesOver('transit-c-v4', '.*(down|carrier)')],
      // Host routes
      OVER_B,
      BEST_PATH,
      // Each kind through the reflector
      OVER_B,
      OVER_C,
      // Reflected back to the egress: discarded, taken, and filtered
      [...OVER_C, NONE_INSTALLED],
      [LOOPED, 'eped keeps its label on its link.'],
      [...OVER_C, NONE_INSTALLED],
    ]);
  });
});

test('every FRR line of docs/steering.md is one that the packet lab runs', () => {
  const files = readdirSync(join(ROOT, 'config/lab/packets')).map(
    (name) => `config/lab/packets/${name}`,
  );
  const lines = (text) => text.split(/[\n`']/).map((line) => line.trim());
  const run = lines([...files, 'scripts/lab-packets/steps.js'].map(read).join('\n'));
  const blocks = [...read('docs/steering.md').matchAll(/^```frr\n(.*?)^```$/gms)];
  expect(blocks).not.toEqual([]);
  const shown = blocks.flatMap(([, text]) => lines(text));
  expect(shown.filter((line) => !run.includes(line))).toEqual([]);
});
