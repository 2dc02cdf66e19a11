import type { ThrottledLog } from '../platform/throttled-log.js';
import { plural } from '../platform/words.js';
import type { Move } from './choices.js';

/** Such as `steering "video": 198.51.100.0/24 moved from a to b, label 1012: drained by the operator`. */
export function describeMove({ rule, from, to, label, prefix, count, reason }: Move): string {
  const what = count === 1 ? prefix : `${plural(count, 'prefix')}, such as ${prefix},`;
  const exit = `${to ?? ''}, label ${label ?? ''}`;
  let change = `moved from ${from ?? ''} to ${exit}`;
  if (from === null) change = `now ${count === 1 ? 'leaves' : 'leave'} by ${exit}`;
  if (to === null) change = `left ${from ?? ''}, and no exit is usable`;
  return `steering ${JSON.stringify(rule)}: ${what} ${change}${reason === null ? '' : `: ${reason}`}`;
}

export function logMove(log: ThrottledLog, move: Move): void {
  log.write(move.reason === null ? 'info' : 'warn', move, describeMove(move));
}
