/** Repeatable choices, from a 32-bit xorshift generator. */
export function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const below = (n) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * n);
  };
  const pick = (items) => items[below(items.length)];
  return { below, pick };
}
