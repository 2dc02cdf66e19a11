import type { EventView } from '../../api/events.js';
import { printable } from '../../platform/terminal.js';
import { markState, screenWidth } from '../layout/screen.js';
import { pad, widthOf, wrap } from '../layout/text.js';
import { formatTime } from './format.js';

/** The same for every line, since a stream cannot know its longest. */
const SUBJECT_WIDTH = 20;
const NARROWEST_TEXT = 24;
const INDENT = '    ';

function subjectOf({ kind, subject, peer }: EventView): string {
  if (kind === 'consumer') return `consumer ${subject}`;
  if (kind === 'steering') return `rule ${subject}`;
  return peer?.name === null ? `${subject} AS${peer.asn}` : subject;
}

/** One line or, where the terminal is too narrow for that, the reason under it. */
export function eventLines(event: EventView): string[] {
  const { time, change, reason, label } = event;
  const head = `${formatTime(time)}  ${pad(printable(subjectOf(event)), SUBJECT_WIDTH)}  `;
  const withLabel = change === 'advertised' && label !== null ? `label ${label}` : null;
  const detail = printable(reason ?? withLabel ?? '');
  const line = `${change}${detail && `: ${detail}`}`;
  const screen = screenWidth();
  if (widthOf(head + line) <= screen) return [head + markState(line)];
  const under = (text: string): string[] =>
    wrap(text, Math.max(NARROWEST_TEXT, screen - INDENT.length)).map((each) => INDENT + each);
  return widthOf(head + change) <= screen
    ? [head + markState(change), ...under(detail)]
    : [...wrap(head.trimEnd(), screen), ...under(line)];
}
