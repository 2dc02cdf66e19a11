// Edits of a message. fast-check draws them, since it favours the values at a type's edges.
import fc from 'fast-check';

const LONGEST = 4200;
const place = fc.noBias(fc.nat());
const octets = fc.uint8Array({ minLength: 1, maxLength: 24 });
const kind = (name, more) => fc.record({ name: fc.constant(name), at: place, ...more });
/** BGP-LS TLV types, and lengths. */
const word = fc.oneof(
  ...[
    [0, 40],
    [256, 266],
    [512, 519],
    [1024, 1260],
    [0, 0xffff],
  ].map(([min, max]) => fc.integer({ min, max })),
);

const edit = fc.oneof(
  kind('octet', { value: fc.oneof(fc.nat(32), fc.nat(255)) }),
  kind('flip', { bit: fc.nat(7) }),
  kind('nudge', { by: fc.integer({ min: -4, max: 4 }) }),
  kind('word', { value: word }),
  kind('insert', { octets }),
  kind('remove', { length: fc.integer({ min: 1, max: 24 }) }),
  kind('repeat', {
    length: fc.integer({ min: 1, max: 48 }),
    times: fc.constantFrom(1, 1, 1, 2, 90),
  }),
  kind('borrow', { from: place, length: fc.integer({ min: 1, max: 64 }) }),
);

export const drawEdits = (seed) => fc.sample(edit, { seed, numRuns: 5000 });

/** `other` is another input, to borrow from. */
export function mutate(input, edit, other) {
  const at = edit.at % (input.length || 1);
  const overwrite = (...values) => {
    const bytes = Buffer.from(input);
    Buffer.from(values).copy(bytes, at);
    return bytes;
  };
  switch (edit.name) {
    case 'octet':
      return overwrite(edit.value);
    case 'flip':
      return overwrite(input[at] ^ (1 << edit.bit));
    case 'nudge':
      return overwrite(input[at] + edit.by);
    case 'word':
      return overwrite(edit.value >> 8, edit.value);
    case 'insert':
      return splice(input, at, 0, edit.octets);
    case 'remove':
      return splice(input, at, edit.length);
    case 'repeat':
      return splice(input, at, 0, ...Array(edit.times).fill(input.subarray(at, at + edit.length)));
    case 'borrow':
      return splice(
        input,
        at,
        0,
        other.subarray(edit.from % (other.length || 1)).subarray(0, edit.length),
      );
  }
}

/**
 * Also mends what look like the lengths around the change, which end where the input does.
 * Otherwise the outermost one would turn nearly every such input away.
 */
function splice(input, at, removed, ...added) {
  const bytes = Buffer.concat([input.subarray(0, at), ...added, input.subarray(at + removed)]);
  if (bytes.length > LONGEST) return input;
  const growth = bytes.length - input.length;
  for (let i = 0; i + 2 <= at; i++) {
    const length = input.readUInt16BE(i);
    const encloses = length === input.length || i + 2 + length === input.length;
    if (encloses && length + growth >= 0) bytes.writeUInt16BE(length + growth, i);
  }
  return bytes;
}
