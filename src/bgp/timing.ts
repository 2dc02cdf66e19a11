/** How long each of a session's timers runs, as the least and most milliseconds. */
import type { Negotiated, SessionSettings } from './negotiation.js';

export type Span = readonly [number, number];

const SECOND = 1000;
const MINUTE = 60 * SECOND;

const fixed = (ms: number): Span => [ms, ms];
/** RFC 4271 section 10. It keeps two speakers that started together out of lockstep. */
const jittered = (ms: number): Span => [0.75 * ms, ms];

/** The "large value" of RFC 4271 section 8.2.2. */
export const OPEN_TIME = fixed(4 * MINUTE);

/** A session that ends sooner counts as a failure, so a peer that rejects our routes is spared. */
export const STABLE_TIME = fixed(30 * SECOND);

export function connectTime({ connectRetryMs }: SessionSettings): Span {
  return fixed(Math.max(connectRetryMs, 10 * SECOND));
}

/** Doubles with each failure, up to a minute. */
export function retryTime({ connectRetryMs }: SessionSettings, failures: number): Span {
  return jittered(Math.min(connectRetryMs * 2 ** failures, Math.max(connectRetryMs, MINUTE)));
}

export function holdTime(negotiated: Negotiated): Span {
  return fixed(negotiated.holdTime * SECOND);
}

/** A third of the hold time, and never under a second (RFC 4271 section 4.4). */
export function keepaliveTime(negotiated: Negotiated): Span {
  const [least, most] = jittered((negotiated.holdTime * SECOND) / 3);
  return [Math.max(least, SECOND), most];
}

/** RFC 9687 section 6. */
export function sendHoldTime({ sendHoldMs }: SessionSettings, negotiated: Negotiated): Span {
  return fixed(sendHoldMs ?? Math.max(8 * MINUTE, 2 * negotiated.holdTime * SECOND));
}
