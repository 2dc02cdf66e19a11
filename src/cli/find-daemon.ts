/** Which daemon a command talks to when neither `--state-dir` nor EPED_STATE_DIR says. */
import type { Command } from 'commander';
import { ControlClient } from '../control/client.js';
import { canonical, locateDaemons } from '../control/locate.js';
import { socketPath } from '../control/socket.js';
import { Failure } from '../platform/failure.js';
import { complain } from './output.js';

export interface Found {
  readonly stateDir: string;
  /** What the user should know about the choice. */
  readonly notice?: string;
}

/** Those of the system's service, and of `npm start` in the current folder. */
const OTHER_USUAL_FOLDERS = ['/var/lib/eped', '.state'];

export async function clientFor(command: Command): Promise<ControlClient> {
  const given = command.optsWithGlobals<{ stateDir: string }>().stateDir;
  if (command.getOptionValueSourceWithGlobals('stateDir') !== 'default') {
    return new ControlClient(given);
  }
  const use = command.parent?.name() === 'show' ? 'read' : 'change';
  const { stateDir, notice } = await findDaemon(given, use);
  if (notice !== undefined) complain(`eped: ${notice}`);
  return new ControlClient(stateDir);
}

/** A command that changes the daemon is sent only to one in a usual folder. */
export async function findDaemon(defaultDir: string, use: 'read' | 'change'): Promise<Found> {
  const usual = [defaultDir, ...OTHER_USUAL_FOLDERS];
  const { running, closed } = await locateDaemons(usual);
  const own = canonical(defaultDir);
  const others = running.filter((folder) => folder !== own);

  if (running.includes(own)) {
    const notice = `using the daemon of ${defaultDir}; --state-dir chooses another: ${others.join(', ')}`;
    return { stateDir: defaultDir, notice: others.length > 0 ? notice : undefined };
  }
  const [only] = others;
  if (only === undefined) {
    if (closed[0] === undefined) return { stateDir: defaultDir };
    throw new Failure(
      `found no running daemon, but permission is denied on ${socketPath(closed[0])}; ` +
        "run this as the daemon's user, or in its group",
    );
  }
  if (others.length > 1) {
    const choices = others.map((folder) => `\n  --state-dir ${folder}`).join('');
    throw new Failure(`${others.length} daemons are running; choose one:${choices}`);
  }
  if (use === 'change' && !usual.map(canonical).includes(only)) {
    throw new Failure(
      `no daemon runs on ${defaultDir}. To change the one that is running, give --state-dir ${only}`,
    );
  }
  return { stateDir: only, notice: `using the daemon of ${only}` };
}
