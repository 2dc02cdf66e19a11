/**
 * Backups that are worked out and encoded before their link fails, so that one system call puts all
 * of a link's labels on their backups the moment that the kernel reports it down.
 *
 * This only shortens the gap. The plan takes in the failure just afterwards, as it does any other,
 * and has the last word on each entry.
 */
import type { MplsFib } from './fib.js';
import type { Standby } from './forwarder.js';
import type { Kernel } from './next-hop-lookup.js';

/** Each change to the plan means preparing them all again, so it is done seldom and for so many. */
const PREPARE_AFTER_MS = 200;
const MOST_LABELS = 1000;

export class FastReroute {
  readonly #kernel: Kernel;
  readonly #fib: MplsFib;
  readonly #standbys: () => Iterable<Standby<number>>;
  /** By interface index. */
  readonly #requests = new Map<number, Buffer>();
  #timer: NodeJS.Timeout | undefined;

  constructor(kernel: Kernel, fib: MplsFib, standbys: () => Iterable<Standby<number>>) {
    this.#kernel = kernel;
    this.#fib = fib;
    this.#standbys = standbys;
  }

  linkDown(index: number): void {
    const requests = this.#requests.get(index);
    if (requests) this.#kernel.netlink.sendUnchecked(requests);
    this.#requests.delete(index);
  }

  /** The plan or the kernel has changed, so what was prepared may lead to a peer that is gone. */
  invalidate(): void {
    this.#requests.clear();
    this.#timer ??= setTimeout(() => this.#prepare(), PREPARE_AFTER_MS);
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #prepare(): void {
    this.#timer = undefined;
    const byIndex = new Map<number, Buffer[]>();
    let count = 0;
    for (const { sid, interface: name, backup } of this.#standbys()) {
      const link = this.#kernel.interfaces.named(name);
      const request = this.#fib.replacement(sid, backup);
      if (!link || !request) continue;
      const requests = byIndex.get(link.index) ?? [];
      requests.push(request);
      byIndex.set(link.index, requests);
      if (++count === MOST_LABELS) break;
    }
    for (const [index, requests] of byIndex) this.#requests.set(index, Buffer.concat(requests));
  }
}
