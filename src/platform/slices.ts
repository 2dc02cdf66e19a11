import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE = 1000;

/** `forEach` for a list so long that sessions and withdrawals must get their turns meanwhile. */
export async function forEachInSlices<T>(
  items: Iterable<T>,
  visit: (item: T) => void,
): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % SLICE === 0) await nextTurn();
  }
}
