/** JSON lines on standard output, or readable text on a terminal. */
import { pino, stdTimeFunctions, type Logger } from 'pino';
import type { LogOutput } from './log-output.js';
import { isRecord } from './state-file.js';
import { printable } from './terminal.js';

export type Log = Logger;

export function createLog(level: string, output: LogOutput): Log {
  const format = output.isTerminal ? asText : (line: string) => line;
  const write = (line: string): void => output.write(`${printable(format(line.trimEnd()))}\n`);
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write },
  );
}

/** The message says it all; the other fields are there for machines. */
function asText(line: string): string {
  const entry: unknown = JSON.parse(line);
  if (!isRecord(entry)) return line;
  const time = new Date(String(entry.time)).toTimeString().slice(0, 8);
  return `${time} ${String(entry.level).toUpperCase().padEnd(5)} ${String(entry.msg)}`;
}
