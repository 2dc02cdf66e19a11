/** Each label's rate over the last minutes. It is kept while no page is open, too. */
import type { TrafficView } from '../../api/page.js';
import { steadyNow } from '../../platform/clock.js';

export type ByteCounts = ReadonlyMap<number, { readonly bytes: number }>;

const PERIOD_MS = 5000;
const READINGS_KEPT = 60;
/** The daemon waits while the kernel lists its counters, so a long list is read less often. */
const REST_PER_READING = 200;

export class TrafficHistory {
  #last: { readonly at: number; readonly counts: ByteCounts } | undefined;
  readonly #times: number[] = [];
  /** Only of the labels that have carried traffic in that time. */
  readonly #rates = new Map<number, number[]>();

  record(at: number, counts: ByteCounts): void {
    const last = this.#last;
    this.#last = { at, counts };
    if (!last || at <= last.at) return;
    append(this.#times, at);
    // A withdrawn label loses its counter, and its graph should show the fall.
    for (const label of new Set([...counts.keys(), ...this.#rates.keys()])) {
      const bytes = counts.get(label)?.bytes ?? 0;
      // A counter that is new, or was made anew, has nothing to be compared with.
      const carried = Math.max(0, bytes - (last.counts.get(label)?.bytes ?? bytes));
      if (carried === 0 && !this.#rates.has(label)) continue;
      const rates = this.#rates.get(label) ?? [];
      append(rates, Math.round((8000 * carried) / (at - last.at)));
      if (rates.some((rate) => rate > 0)) this.#rates.set(label, rates);
      else this.#rates.delete(label);
    }
  }

  /** A label that has neither a counter nor a history is left out. */
  view(labels: readonly number[]): TrafficView {
    const counted = labels.filter(
      (label) => this.#rates.has(label) || this.#last?.counts.has(label),
    );
    const rates = counted.map((label) => [label, this.#rates.get(label) ?? []] as const);
    return { times: this.#times, rates: Object.fromEntries(rates) };
  }
}

function append(values: number[], value: number): void {
  if (values.push(value) > READINGS_KEPT) values.shift();
}

/** Feeds `history` until the returned function is called. `read` gives nothing without counters. */
export function keepReading(
  history: TrafficHistory,
  read: () => Promise<ByteCounts> | undefined,
  onFault: (error: unknown) => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  let isStopped = false;
  let lastTook = 0;
  const next = async (): Promise<void> => {
    const start = steadyNow();
    let rest = PERIOD_MS;
    try {
      const reading = read();
      const took = steadyNow() - start;
      // One slow reading may be chance.
      rest = Math.max(rest, REST_PER_READING * Math.min(took, lastTook));
      lastTook = took;
      history.record(start, (await reading) ?? new Map());
    } catch (error) {
      onFault(error);
    }
    if (!isStopped) timer = setTimeout(() => void next(), rest).unref();
  };
  void next();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
