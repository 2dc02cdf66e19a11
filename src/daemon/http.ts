/** The listener of `http.listen`. Its code and libraries load only if the file has one. */
import { snapshot } from '../control/handlers.js';
import type { Running } from '../control/running.js';
import { problemsOf } from '../control/views/status.js';
import { bind } from '../platform/listener.js';
import { Listeners } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';

export function httpListeners(daemon: Running, log: Log): Listeners {
  return new Listeners(async (endpoint) => {
    const { monitorServer } = await import('../control/monitor.js');
    const server = monitorServer({
      snapshot: () => snapshot(daemon),
      problems: () => problemsOf(daemon),
    });
    await bind(server, endpoint);
    return server.on('error', (error) => log.error(error.message));
  });
}
