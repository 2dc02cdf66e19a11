/** Many consumers on one machine. A daemon knows each by its address, and loopback has plenty. */
export const loopback = (n) => `127.0.1.${n + 1}`;

/** One passive consumer for each set of keys, the nth at `loopback(n)`. */
export const passiveConsumers = (keys) =>
  keys.map((more, n) => ({ address: loopback(n), passive: true, ...more }));
