/** What is wrong with the data plane now. Each thing is logged when it begins, and not again. */
import { causeOf } from '../platform/failure.js';

export type Notice = (level: 'info' | 'warn' | 'error', message: string) => void;

export class Problems {
  readonly #notice: Notice;
  readonly #errors = new Map<string, string>();
  readonly #warnings = new Map<string, string | undefined>();

  constructor(notice: Notice) {
    this.#notice = notice;
  }

  /** The errors, which `show status` lists. Warnings are only logged. */
  get all(): string[] {
    return [...this.#errors].map(([topic, reason]) => `${topic}: ${reason}`);
  }

  has(topic: string): boolean {
    return this.#errors.has(topic);
  }

  /** No reason means that all is well. */
  set(topic: string, reason: string | undefined): void {
    if (reason === this.#errors.get(topic)) return;
    if (reason === undefined) this.#errors.delete(topic);
    else this.#errors.set(topic, reason);
    this.#notice(
      reason === undefined ? 'info' : 'error',
      `${topic}: ${reason ?? 'in order again'}`,
    );
  }

  /** What `work` throws is the topic's error, until it next succeeds. */
  guard(topic: string, work: () => void): void {
    try {
      work();
      this.set(topic, undefined);
    } catch (error) {
      this.set(topic, causeOf(error));
    }
  }

  warn(message: string): void {
    this.#notice('warn', message);
  }

  /** No message means that the warning no longer holds, which `cured` can announce. */
  warnWhile(topic: string, message: string | undefined, cured?: string): void {
    if (message === this.#warnings.get(topic)) return;
    this.#warnings.set(topic, message);
    if (message !== undefined) this.warn(message);
    else if (cured !== undefined) this.#notice('info', cured);
  }
}
