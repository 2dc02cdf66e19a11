/** Items by weight, heaviest first, and then by key. They stay in order, so a change needs no sort. */
export class Ranking<T extends { readonly key: string }> {
  readonly #ranked: (readonly [T, number])[] = [];

  get size(): number {
    return this.#ranked.length;
  }

  first(count: number): (readonly [T, number])[] {
    return this.#ranked.slice(0, count);
  }

  add(item: T, weight: number): void {
    this.#ranked.splice(this.#placeOf(item, weight), 0, [item, weight]);
  }

  /** It must be there, with this weight. */
  delete(item: T, weight: number): void {
    this.#ranked.splice(this.#placeOf(item, weight), 1);
  }

  #placeOf({ key }: T, weight: number): number {
    let [low, high] = [0, this.#ranked.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const [other, its] = this.#ranked[middle] ?? [{ key }, weight];
      if (its > weight || (its === weight && other.key < key)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
