import type { SteeredPrefix } from './rules.js';

type List = readonly SteeredPrefix[];

/** The prefixes that must be worked out again. A rule's whole list is marked at no cost for each. */
export class PrefixQueue {
  readonly #single = new Set<SteeredPrefix>();
  /** A list that is marked again goes on round from where it is, so that its end is not starved. */
  readonly #walks = new Map<List, { next: number; left: number }>();

  get isEmpty(): boolean {
    return this.#single.size + this.#walks.size === 0;
  }

  add(prefix: SteeredPrefix): void {
    this.#single.add(prefix);
  }

  addAll(list: List): void {
    if (list.length > 0)
      this.#walks.set(list, { next: this.#walks.get(list)?.next ?? 0, left: list.length });
  }

  /** Replaces what waits with these lists, but for prefixes that have left the file and still wait. */
  restart(lists: readonly List[]): void {
    const unfinished = [...this.#walks.keys()].filter(([first]) => first?.rules.length === 0);
    this.#single.clear();
    this.#walks.clear();
    for (const list of [...unfinished, ...lists]) this.addAll(list);
  }

  /** Short lists come first: a long one takes many turns in any case. */
  take(most: number): SteeredPrefix[] {
    const taken: SteeredPrefix[] = [];
    for (const prefix of this.#single) {
      if (taken.length >= most / 2) break;
      this.#single.delete(prefix);
      taken.push(prefix);
    }
    for (const [list, walk] of [...this.#walks].sort(([, a], [, b]) => a.left - b.left)) {
      for (; walk.left > 0 && taken.length < most; walk.left--) {
        const prefix = list[walk.next];
        if (prefix) taken.push(prefix);
        walk.next = (walk.next + 1) % list.length;
      }
      if (walk.left === 0) this.#walks.delete(list);
    }
    return taken;
  }
}
