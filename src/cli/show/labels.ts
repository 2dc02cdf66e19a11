import type { LabelView } from '../../api/index.js';
import { SID_NAMES } from '../../wire/ls/peering-sid.js';
import { table } from '../output.js';
import { formatTime } from './format.js';

export function labelsText(labels: readonly LabelView[]): string[] {
  return table(
    ['LABEL', 'SID', 'NAME', 'ADDRESS', 'AS', 'LINK', 'SOURCE', 'STATE'],
    labels.map((label) => [
      label.label ?? label.srv6Sid,
      SID_NAMES[label.kind],
      label.name,
      label.address,
      label.asn,
      label.linkId,
      label.pinned ? 'pinned' : label.discovered ? 'discovered' : 'automatic',
      label.freeAt === null ? 'in use' : `resting until ${formatTime(label.freeAt)}`,
    ]),
    { optional: ['LINK', 'SOURCE', 'AS', 'SID'] },
  );
}
