/** The reader takes entries from the YAML parser in batches. Where a batch ends must never show. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Source } from '../../src/config/source.js';
import { Tree } from '../../src/config/tree.js';
import { TOKENS_PER_BATCH } from '../../src/config/yaml-syntax.js';

const BLOCK = `a: &x 1
&x b:
  - &y {c: *x, d: [1, 2 , k: v, "q",]}
  # a comment
  - e: 2
    <<: *y
      # an indented one
    f:
    - &x 3
    -
    - - *x
      - |
        text

g: *x
? h
: [a, # why
   b]
`;
const FLOW = '{"a": [{"b": 1, "c": [&z 2, *z]},\n {"d": null} , [e: 1, f: 2]], "g": {h, i: j},}\n';

/** The tree with its places, or 'refused', when a batch ends `tokens` into the text. */
function outcome(text, tokens) {
  // Blank lines are one token each. A comment before them keeps the offsets the same.
  const lines = tokens === undefined ? 0 : TOKENS_PER_BATCH - 3 - tokens;
  const padded = `${'#'.repeat(TOKENS_PER_BATCH - lines)}\n${'\n'.repeat(lines)}${text}`;
  try {
    const { root, problems } = new Tree(new Source('eped.yaml', padded));
    return problems.length > 0 ? 'refused' : root;
  } catch (error) {
    if (!error.problems) throw error;
    return 'refused';
  }
}

test.each([
  ['block style', BLOCK],
  ['flow style', FLOW],
])('%s is read the same wherever a batch ends', (_, text) => {
  const whole = outcome(text);
  expect(whole).not.toBe('refused');
  for (let tokens = 0; tokens < text.length; tokens++) expect(outcome(text, tokens)).toEqual(whole);
});

test('so is a damaged text, or else it is refused all the same', () => {
  const piece = fc.constantFrom(...'\n \t,:-[]{}#"?', '', '\n  ', ': ', '- ', '&x ', '*x ');
  const edit = fc.tuple(fc.nat(200), fc.nat(2), piece);
  const splice = (text, [n, cut, insert]) => {
    const at = n % text.length;
    return text.slice(0, at) + insert + text.slice(at + cut);
  };
  const edits = fc.array(edit, { minLength: 1, maxLength: 2 });
  fc.assert(
    fc.property(fc.constantFrom(BLOCK, FLOW), edits, fc.nat(160), (good, list, tokens) => {
      const text = list.reduce(splice, good);
      expect(outcome(text, tokens % text.length), text).toEqual(outcome(text));
    }),
    { numRuns: 200, seed: 1 },
  );
});

test('an error after a batch has its own line', () => {
  const keys = Array.from({ length: 1000 }, (_, i) => `k${i}:\n  a: 1\n`);
  for (let at = 165; at < 170; at++) {
    const text = keys.with(at, 'bad\n').join('');
    expect(() => new Tree(new Source('eped.yaml', text))).toThrow(`eped.yaml:${2 * at + 1}:1:`);
  }
});
