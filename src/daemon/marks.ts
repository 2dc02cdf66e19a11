import type { Address } from '../wire/address.js';

/** How many addresses of a large change are worked out in one turn of the event loop. */
const SLICE = 250;

/**
 * The peer addresses that must be worked out again. A small change, such as a Peer Down, is taken
 * whole and at once. A large one, such as a reload's, is a backlog that is taken a slice at a time.
 */
export class Marks {
  #urgent = new Set<Address>();
  readonly #backlog = new Set<Address>();

  get hasBacklog(): boolean {
    return this.#backlog.size > 0;
  }

  /** With `asOne`, even a large change is taken whole. */
  add(addresses: Iterable<Address>, asOne = false): void {
    const batch = [...addresses];
    const queue = asOne || batch.length <= SLICE ? this.#urgent : this.#backlog;
    for (const address of batch) queue.add(address);
  }

  /** Makes the oldest part of the backlog urgent. */
  promoteSlice(): void {
    let count = 0;
    for (const address of this.#backlog) {
      if (count++ === SLICE) return;
      this.#backlog.delete(address);
      this.#urgent.add(address);
    }
  }

  take(): ReadonlySet<Address> {
    const taken = this.#urgent;
    this.#urgent = new Set();
    return taken;
  }
}
