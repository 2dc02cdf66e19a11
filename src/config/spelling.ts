import { distance } from 'fastest-levenshtein';

/** The candidate that `word` is most likely a misspelling of. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const typed = plain(word.slice(0, 256));
  let best: string | undefined;
  // Two swapped letters count as two edits.
  let bestDistance = Math.max(2, Math.floor(typed.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(typed, plain(candidate));
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best;
}

/** The items under each of the names that they go by. */
export function indexBy<T>(
  items: readonly T[],
  namesOf: (item: T) => readonly (string | undefined)[],
): Map<string, T[]> {
  const index = new Map<string, T[]>();
  for (const item of items) {
    for (const name of new Set(namesOf(item))) {
      if (name !== undefined && !index.get(name)?.push(item)) index.set(name, [item]);
    }
  }
  return index;
}
