// A coverage-guided fuzzer. It reads { seed, inputs, seeds: { TARGET: [HEX] } } as JSON, and prints
// what it found likewise. An input that takes a new branch, or an old one a new order of times, is
// kept for further mutation.
import { register } from 'node:module';
import { json } from 'node:stream/consumers';
import { generator } from '../random.js';
import { drawEdits, mutate } from './mutate.js';

/** Work is counted in branches, so a hang is found at once and whatever the machine's load. */
const mostBranches = (input) => 1000 + 200 * input.length;
/** A BMP message's body is allocated from its header. */
const MOST_ALLOCATED = 2 ** 20 + 65_536;

let branches = 0;
const counts = new Uint32Array(2 ** 14);
/** For each branch, a bit for each power of two of times that one input has taken it. */
const seen = new Uint32Array(counts.length);
let taken = [];
let budget = Infinity;
let allocated = 0;

globalThis.__branches = (more) => (branches += more) - more;
globalThis.__branch = (branch) => {
  if (counts[branch]++ === 0) taken.push(branch);
  if (--budget < 0) throw new Error('too much work for its size');
};
for (const name of ['alloc', 'allocUnsafe']) {
  const allocate = Buffer[name];
  Buffer[name] = (size, ...rest) => {
    allocated += size;
    if (allocated > MOST_ALLOCATED) throw new Error('too much memory for its size');
    return allocate(size, ...rest);
  };
}

register('./instrument.js', import.meta.url);
const { TARGETS } = await import('./targets.js');
const { seed, inputs, seeds } = await json(process.stdin);
// Most inputs end in an error, and its stack would be most of the cost.
Error.stackTraceLimit = 0;

const finds = new Map();

/** True if the input did something new. */
function run(target, input) {
  [budget, allocated] = [mostBranches(input), 0];
  try {
    TARGETS[target](input);
  } catch (error) {
    const kind = `${target} ${String(error).replace(/\d+/g, 'N')}`;
    if (!finds.has(kind))
      finds.set(kind, { target, hex: input.toString('hex'), error: String(error) });
  }
  allocated = -Infinity;
  let isNew = false;
  for (const branch of taken) {
    const order = 1 << (31 - Math.clz32(counts[branch]));
    isNew ||= (seen[branch] & order) === 0;
    seen[branch] |= order;
    counts[branch] = 0;
  }
  taken = [];
  return isNew;
}

const reached = () => seen.filter(Boolean).length;
const targets = Object.keys(seeds);
const corpus = {};
for (const target of targets) {
  corpus[target] = seeds[target].map((hex) => Buffer.from(hex, 'hex'));
  for (const input of corpus[target]) run(target, input);
}
const reachedBySeeds = reached();

const { below, pick } = generator(seed);
let edits;
let tried = 0;
for (; tried < inputs; tried++) {
  if (tried % 50_000 === 0) edits = drawEdits(below(2 ** 31));
  const target = targets[tried % targets.length];
  let input = pick(corpus[target]);
  for (let n = 1 + below(3); n > 0; n--) input = mutate(input, pick(edits), pick(corpus[target]));
  if (run(target, input)) corpus[target].push(input);
}

const kept = Object.values(corpus).flat().length;
const figures = { tried, kept, branches, reachedBySeeds, reached: reached() };
console.log(JSON.stringify({ ...figures, finds: [...finds.values()] }));
