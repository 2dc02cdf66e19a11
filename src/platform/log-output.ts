/**
 * Standard output as the log's destination. Neither a full disk nor a reader that has stalled or gone
 * may stop the daemon, so lines are dropped once too many wait.
 */
import { createWriteStream } from 'node:fs';
import type { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import { systemCall } from './libc.js';

const STDOUT = 1;
const MOST_UNWRITTEN = 2 ** 20;
const LAST_CHANCE_MS = 1000;

export class LogOutput {
  readonly isTerminal = isatty(STDOUT);
  readonly #stream: Writable;

  constructor() {
    // Node writes to a terminal on the main thread, where Ctrl-S would stop every session with it.
    // A file stream writes on another.
    this.#stream = this.isTerminal
      ? createWriteStream('', { fd: STDOUT, autoClose: false })
      : process.stdout;
    this.#stream.removeAllListeners('error').on('error', () => undefined);
  }

  write(line: string): void {
    if (this.#stream.writableLength < MOST_UNWRITTEN) this.#stream.write(line);
  }

  /** Lines that a stalled reader never takes must not keep the process. */
  exitSoon(): void {
    setTimeout(() => {
      // Node's own exit would wait for the thread that the terminal has blocked.
      if (this.isTerminal) systemCall('void _exit(int)')(Number(process.exitCode ?? 0));
      process.exit();
    }, LAST_CHANCE_MS).unref();
  }
}
