import type { ConnectionId, Timer } from './fsm-types.js';
import type { Span } from './timing.js';

interface Running {
  readonly id: ConnectionId | undefined;
  readonly ms: number;
  readonly handle: NodeJS.Timeout;
}

const keyOf = ({ name, id }: Timer): string => `${name} ${id ?? ''}`;

/** The real clock behind the state machine's timers. */
export class Timers {
  readonly #running = new Map<string, Running>();
  readonly #expired: (timer: Timer) => void;

  constructor(expired: (timer: Timer) => void) {
    this.#expired = expired;
  }

  start(timer: Timer, [least, most]: Span): void {
    const ms = least + Math.random() * (most - least);
    const running = this.#running.get(keyOf(timer));
    if (running?.ms === ms) {
      // The hold timer, at every message.
      running.handle.refresh();
      return;
    }
    this.stop(timer);
    const handle = setTimeout(() => {
      this.#running.delete(keyOf(timer));
      this.#expired(timer);
    }, ms);
    this.#running.set(keyOf(timer), { id: timer.id, ms, handle });
  }

  stop(timer: Timer): void {
    clearTimeout(this.#running.get(keyOf(timer))?.handle);
    this.#running.delete(keyOf(timer));
  }

  stopAllOf(connection: ConnectionId): void {
    for (const [key, { id, handle }] of this.#running) {
      if (id !== connection) continue;
      clearTimeout(handle);
      this.#running.delete(key);
    }
  }
}
