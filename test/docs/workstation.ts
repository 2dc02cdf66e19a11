/**
 * A newcomer's machine: a built checkout, `eped` on the path, and namespaces with only loopback and an
 * empty /var/lib. So commands run as printed, with their fixed ports, and can reach no real daemon.
 */
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { MAIN } from '../support/eped.js';
import { ROOT } from '../support/needs.js';
import { launch, tempDir, until } from '../support/sandbox.js';

const PREPARE = 'ip link set lo up && mount -t tmpfs none /var/lib && echo ready && exec cat';

export class Workstation {
  home = tempDir();
  checkout = join(this.home, 'eped');

  static async make() {
    const machine = new Workstation();
    // With the files' own times and no lock file, `npm start` has nothing to build or install.
    for (const name of ['package.json', 'scripts', 'config']) {
      cpSync(join(ROOT, name), join(machine.checkout, name), {
        recursive: true,
        preserveTimestamps: true,
      });
    }
    for (const name of ['src', 'ui', 'dist', 'node_modules'])
      symlinkSync(join(ROOT, name), join(machine.checkout, name));
    mkdirSync(join(machine.home, 'bin'));
    symlinkSync(MAIN, join(machine.home, 'bin/eped'));

    const holder = launch('unshare', ['--net', '--mount', 'sh', '-c', PREPARE]);
    await until('the namespaces', () => holder.stdout.includes('ready'));
    machine.pid = holder.child.pid;
    return machine;
  }

  /** Types a command into a terminal of its own, in the checkout. */
  type(command) {
    const env = {
      HOME: this.home,
      PATH: `${this.home}/bin:${dirname(process.execPath)}:${process.env.PATH}`,
      npm_config_offline: 'true',
      npm_config_update_notifier: 'false',
    };
    const shell = ['sh', '-c', `cd "$0" && exec ${command}`, this.checkout];
    const args = ['--target', String(this.pid), '--net', '--mount', ...shell];
    const run = launch('nsenter', args, { env, detached: true });
    // A terminal signals the whole process group, and so npm's children too.
    const signal = (name) => run.done || process.kill(-run.child.pid, name);
    onTestFinished(() => void signal('SIGKILL'));

    return Object.assign(run, {
      pressCtrlC: () => signal('SIGINT') && run.exited,
      printed: (text) =>
        until(`"${command}" to print ${text}`, () => {
          if (text instanceof RegExp ? text.test(run.stdout) : run.stdout.includes(text))
            return true;
          if (run.done) throw new Error(`"${command}" ended: ${run.stderr}`);
        }),
    });
  }

  /** What a command prints, once it has succeeded. */
  async run(command) {
    const { code, stdout, stderr } = await this.type(command).exited;
    if (code !== 0) throw new Error(`"${command}" failed: ${stderr}`);
    return stdout;
  }
}
