/** The latest events, in bounded memory, and the means to hear of new ones. */
import type { EventView } from '../api/events.js';
import { timeOf } from '../api/time.js';

export type NewEvent = Pick<EventView, 'kind' | 'level' | 'subject' | 'change'> &
  Partial<Pick<EventView, 'reason' | 'label' | 'peer'>>;

interface Kept {
  readonly id: number;
  readonly at: number;
  readonly event: NewEvent;
}

/** Of discovered peers, and as many again of everything else. */
export const EVENTS_KEPT = 1000;

export class EventBuffer {
  /** Apart, so that a storm on an exchange cannot push out the failure of a listed peer. */
  readonly #ofDiscovered: Ring;
  readonly #ofOthers: Ring;
  readonly #listeners = new Set<(event: EventView) => void>();
  #lastId = 0;

  constructor(capacity = EVENTS_KEPT) {
    this.#ofDiscovered = new Ring(capacity);
    this.#ofOthers = new Ring(capacity);
  }

  add(event: NewEvent, at = Date.now()): void {
    const kept = { id: ++this.#lastId, at, event };
    (event.peer?.discovered ? this.#ofDiscovered : this.#ofOthers).push(kept);
    if (this.#listeners.size === 0) return;
    const view = viewOf(kept);
    for (const listener of this.#listeners) listener(view);
  }

  /** The last `limit` events, the oldest first. */
  recent(limit = Infinity): EventView[] {
    const all = [...this.#ofDiscovered.items, ...this.#ofOthers.items].sort((a, b) => a.id - b.id);
    return all.slice(Math.max(all.length - limit, 0)).map(viewOf);
  }

  /** `listener` runs inside the daemon's loop, so it must be quick. The result unsubscribes it. */
  subscribe(listener: (event: EventView) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

function viewOf({ id, at, event }: Kept): EventView {
  const { kind, level, subject, change, reason = null, label = null, peer = null } = event;
  return { id, time: timeOf(at), kind, level, subject, change, reason, label, peer };
}

/** Once it is full, each new item takes the place of the oldest. */
class Ring {
  readonly items: Kept[] = [];
  readonly #capacity: number;
  #next = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  push(item: Kept): void {
    this.items[this.#next] = item;
    this.#next = (this.#next + 1) % this.#capacity;
  }
}
