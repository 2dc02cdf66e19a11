/** The listener of `http.listen`, and the page. The code of each loads only if the file asks for it. */
import type { Config } from '../config/config.js';
import { snapshot } from '../control/handlers.js';
import type { Page } from '../control/page/page.js';
import type { Running } from '../control/running.js';
import { problemsOf } from '../control/views/status.js';
import { causeOf } from '../platform/failure.js';
import { bind } from '../platform/listener.js';
import { Listeners, type Staged } from '../platform/listeners.js';
import type { Log } from '../platform/log.js';
import { ThrottledLog } from '../platform/throttled-log.js';

export class HttpService {
  readonly #daemon: Running;
  readonly #log: Log;
  readonly #listeners: Listeners;
  #page: Page | undefined;

  constructor(daemon: Running, log: Log) {
    this.#daemon = daemon;
    this.#log = log;
    this.#listeners = new Listeners(async (endpoint) => {
      const { monitorServer } = await import('../control/monitor.js');
      const server = monitorServer({
        snapshot: () => snapshot(daemon),
        problems: () => problemsOf(daemon),
        page: () => this.#page,
      });
      await bind(server, endpoint);
      return server.on('error', (error) => log.error(error.message));
    });
  }

  get endpoints(): string[] {
    return this.#listeners.endpoints;
  }

  async stage({ http, monitoring }: Config): Promise<Staged> {
    const startPage = monitoring.ui && !this.#page ? await this.#loadPage() : undefined;
    const sockets = await this.#listeners.stage(http ? [http] : []);
    const commit = (): void => {
      const [before] = this.endpoints;
      sockets.commit();
      const [now = ''] = this.endpoints;
      if (!monitoring.ui) return this.#closePage();
      if (startPage) this.#page = startPage();
      else if (now === before) return;
      // A closed listener keeps its connections, and nothing should stream from the old address.
      else this.#page?.closeStreams();
      const page = `http://${now}/`;
      this.#log.info({ page }, `the page is at ${page}`);
    };
    return { commit, abort: () => sockets.abort() };
  }

  close(): void {
    this.#listeners.close();
    this.#closePage();
  }

  async #loadPage(): Promise<() => Page> {
    const { Page, readFiles } = await import('../control/page/page.js');
    const files = await readFiles();
    const faults = new ThrottledLog(this.#log, 10);
    return () =>
      new Page(this.#daemon, files, (error) =>
        faults.write('error', {}, `the page failed: ${causeOf(error)}`),
      );
  }

  #closePage(): void {
    this.#page?.close();
    this.#page = undefined;
  }
}
