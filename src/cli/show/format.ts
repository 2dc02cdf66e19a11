import { printable } from '../../platform/terminal.js';
import { markState, screenWidth } from '../layout/screen.js';
import { wrap } from '../layout/text.js';
import type { Cell } from '../output.js';

const STATE_FIELDS = ['State', 'Ready'];
const NARROWEST_VALUE = 20;

/** As routers show it: 00:04:09, or 3d04h. */
export function formatUptime(seconds: number): string {
  const two = (n: number): string => String(Math.floor(n)).padStart(2, '0');
  const hours = two((seconds / 3600) % 24);
  if (seconds >= 86_400) return `${Math.floor(seconds / 86_400)}d${hours}h`;
  return `${hours}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

/** In UTC, to the second. */
export function formatTime(time: string): string {
  return time.replace(/\.\d+/, '');
}

export function formatAge(time: string): string {
  return formatUptime(Math.max(0, (Date.now() - Date.parse(time)) / 1000));
}

/** Aligned "name  value" lines, without those that have no value. A long value wraps on a terminal. */
export function fields(pairs: readonly (readonly [string, Cell])[]): string[] {
  const present = pairs.filter(
    ([, value]) => value !== null && value !== undefined && value !== '',
  );
  const width = Math.max(...present.map(([name]) => name.length));
  const room = Math.max(NARROWEST_VALUE, screenWidth() - width - 2);
  return present.flatMap(([name, value]) => {
    const [first = '', ...more] = wrap(printable(String(value)), room);
    return [
      `${name.padEnd(width)}  ${STATE_FIELDS.includes(name) ? markState(first) : first}`,
      ...more.map((line) => ' '.repeat(width + 2) + line),
    ];
  });
}

/** Such as "OPEN 1, UPDATE 6". */
export function formatCounts(counts: Readonly<Record<string, number>>): string {
  const seen = Object.entries(counts).filter(([, count]) => count > 0);
  return seen.map(([name, count]) => `${name} ${count}`).join(', ');
}
