import { TokenBucket } from './token-bucket.js';
import type { Log } from './log.js';

type Level = 'info' | 'warn' | 'error';

interface Line {
  readonly level: Level;
  readonly fields: object;
  readonly message: string;
}

/**
 * For lines that a remote party can cause. After a burst it lets through one a second: the latest,
 * so that the log always ends with the present state, and with a count of those left out.
 */
export class ThrottledLog {
  readonly #log: Log;
  readonly #bucket: TokenBucket;
  #held: Line | undefined;
  #suppressed = 0;

  constructor(log: Log, burst = 30) {
    this.#log = log;
    this.#bucket = new TokenBucket(1, burst);
  }

  write(level: Level, fields: object, message: string): void {
    if (!this.#log.isLevelEnabled(level)) return;
    if (!this.#held && this.#bucket.available() > 0) {
      this.#bucket.take(1);
      this.#log[level](fields, message);
      return;
    }
    if (this.#held) this.#suppressed++;
    else setTimeout(() => this.#release(), this.#bucket.wait()).unref();
    this.#held = { level, fields, message };
  }

  #release(): void {
    if (!this.#held) return;
    const { level, fields, message } = this.#held;
    const suppressed = this.#suppressed;
    this.#held = undefined;
    this.#suppressed = 0;
    this.#bucket.take(1);
    if (suppressed === 0) this.#log[level](fields, message);
    else this.#log[level]({ ...fields, suppressed }, `${message} (${suppressed} lines left out)`);
  }
}
