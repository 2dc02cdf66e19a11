import type { SetView } from '../../api/peers.js';
import { table } from '../output.js';
import { formatLabel, formatState } from '../segment-table.js';

export function setsText(sets: readonly SetView[]): string[] {
  return table(
    ['NAME', 'LABEL', 'SRV6-SID', 'MEMBERS', 'ADVERTISED', 'STATE'],
    sets.map((set) => [
      set.name,
      formatLabel(set),
      set.srv6?.sid,
      set.members,
      set.advertisedMembers,
      formatState(set),
    ]),
  );
}
