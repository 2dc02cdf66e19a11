import type { MoveView } from '../api/changes.js';
import { plural } from '../platform/words.js';

/** Such as `steering "video": 198.51.100.0/24 moved from a to b, label 1012: drained by the operator`. */
export function describeMove(move: MoveView): string {
  return `steering ${JSON.stringify(move.rule)}: ${describeExits(move)}`;
}

export function describeExits({ from, to, label, prefix, count, reason }: MoveView): string {
  const what = count === 1 ? prefix : `${plural(count, 'prefix')}, such as ${prefix},`;
  const exit = `${to ?? ''}, label ${label ?? ''}`;
  let change = `moved from ${from ?? ''} to ${exit}`;
  if (from === null) change = `now ${count === 1 ? 'leaves' : 'leave'} by ${exit}`;
  if (to === null) change = `left ${from ?? ''}, and no exit is usable`;
  return `${what} ${change}${reason === null ? '' : `: ${reason}`}`;
}
