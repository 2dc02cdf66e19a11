/** Allows `rate` events a second, and `burst` at once. */
export class TokenBucket {
  readonly #rate: number;
  readonly #burst: number;
  #tokens: number;
  #filledAt = performance.now();

  constructor(rate: number, burst: number) {
    this.#rate = rate;
    this.#burst = this.#tokens = burst;
  }

  /** How many events may happen now. */
  available(): number {
    const now = performance.now();
    this.#tokens = Math.min(
      this.#burst,
      this.#tokens + ((now - this.#filledAt) * this.#rate) / 1000,
    );
    this.#filledAt = now;
    return Math.floor(this.#tokens);
  }

  take(count: number): void {
    this.#tokens -= count;
  }

  /** Milliseconds until one more may. */
  wait(): number {
    return Math.max(0, ((1 - this.#tokens) * 1000) / this.#rate);
  }
}
