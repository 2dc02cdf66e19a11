import type { MoveView } from '../api/changes.js';
import { plural } from '../platform/words.js';

/** Such as `steering "video": 198.51.100.0/24 moved from a to b, label 1012: drained by the operator`. */
export function describeMove(move: MoveView, dryRun = false): string {
  return `steering ${JSON.stringify(move.rule)}: ${describeExits(move, dryRun)}`;
}

export function describeExits(move: MoveView, dryRun = false): string {
  const { from, to, label, prefix, count, reason } = move;
  const what = count === 1 ? prefix : `${plural(count, 'prefix')}, such as ${prefix},`;
  const exit = `${to ?? ''}, label ${label ?? ''}`;
  let change = `${dryRun ? 'would move' : 'moved'} from ${from ?? ''} to ${exit}`;
  const leave = dryRun ? 'would leave' : count === 1 ? 'now leaves' : 'now leave';
  if (from === null) change = `${leave} by ${exit}`;
  if (to === null) change = `${dryRun ? leave : 'left'} ${from ?? ''}, and no exit is usable`;
  return `${what} ${change}${reason === null ? '' : `: ${reason}`}`;
}
