/** A real terminal: a tmux server of the test's own, with one window. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { MAIN } from './eped.js';
import { tempDir, until } from './sandbox.js';

export class Terminal {
  home = tempDir();

  /** Runs a shell command line, with `eped` on its path. */
  constructor(command, { columns = 80, env } = {}) {
    mkdirSync(join(this.home, 'bin'));
    symlinkSync(MAIN, join(this.home, 'bin/eped'));
    const PATH = `${this.home}/bin:${process.env.PATH}`;
    this.env = { PATH, HOME: this.home, LANG: 'C.UTF-8', SHELL: '/bin/sh', ...env };
    this.tmux('new-session', '-d', '-x', String(columns), '-y', '1000', '-c', this.home, command);
    onTestFinished(() => void this.tmux('kill-server'));
  }

  tmux(...args) {
    const own = ['-u', '-f', '/dev/null', '-S', join(this.home, 'tmux')];
    return execFileSync('tmux', [...own, ...args], { env: this.env, encoding: 'utf8' });
  }

  type(text) {
    this.tmux('send-keys', '-l', text);
  }

  /** With `-e`, colours too. With `-J`, lines that the terminal had to break are joined. */
  screen(...flags) {
    return this.tmux('capture-pane', '-p', ...flags).trimEnd();
  }

  /** A terminal on which `command` has run to its end. */
  static async after(command, options) {
    const terminal = new Terminal(`${command}; echo END; exec cat`, options);
    await until(command, () => terminal.screen().endsWith('END'));
    return terminal;
  }
}
