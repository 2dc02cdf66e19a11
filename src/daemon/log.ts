/** JSON lines on standard output, or readable text on a terminal. */
import { destination, pino, stdTimeFunctions, type Logger } from 'pino';
import { isRecord } from '../platform/state-file.js';
import { printable } from '../platform/terminal.js';

export type Log = Logger;

export function createLog(level: string): Log {
  const output = destination({ sync: true });
  const format = process.stdout.isTTY ? asText : (line: string) => line;
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => output.write(`${printable(format(line.trimEnd()))}\n`) },
  );
}

/** The message says it all; the other fields are there for machines. */
function asText(line: string): string {
  const entry: unknown = JSON.parse(line);
  if (!isRecord(entry)) return line;
  const time = new Date(String(entry.time)).toTimeString().slice(0, 8);
  return `${time} ${String(entry.level).toUpperCase().padEnd(5)} ${String(entry.msg)}`;
}
