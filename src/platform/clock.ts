/** Node fires a longer timeout at once. */
export const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** The time of day at start, plus what has passed since: setting the clock shortens no wait. */
export function steadyNow(): number {
  return Math.round(performance.timeOrigin + performance.now());
}
