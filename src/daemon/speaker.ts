/** The BGP side of the daemon: its listeners and its consumers. */
import type { Server, Socket } from 'node:net';
import { boundEndpoint, listen } from '../bgp/listener.js';
import type { Config } from '../config/config.js';
import type { RouteTable } from '../epe/route-table.js';
import type { EpeRoute } from '../epe/routes.js';
import { familyOf, type Address } from '../wire/address.js';
import { Errors, withCommunication } from '../wire/notification.js';
import { Consumer } from './consumer.js';
import type { Log } from './log.js';
import { ThrottledLog } from './throttled-log.js';

export class Speaker {
  readonly #log: Log;
  readonly #strangerLog: ThrottledLog;
  readonly #servers: Server[] = [];
  #consumers: Consumer[] = [];

  constructor(log: Log) {
    this.#log = log;
    this.#strangerLog = new ThrottledLog(log, 10);
  }

  async listen({ speaker }: Config): Promise<string[]> {
    for (const endpoint of speaker.listen) {
      const ipv6Only = speaker.listen.some(
        ({ address, port }) => port === endpoint.port && familyOf(address) === 4,
      );
      const handler = {
        accept: (socket: Socket, from: Address) => this.#accept(socket, from),
        error: (error: Error) => this.#strangerLog.write('error', {}, error.message),
      };
      this.#servers.push(await listen(endpoint, handler, ipv6Only));
    }
    return this.#servers.map(boundEndpoint);
  }

  start({ speaker, consumers }: Config, routes: RouteTable): void {
    this.#consumers = consumers.map((each) => new Consumer(each, speaker, routes, this.#log));
    for (const { session } of this.#consumers) session.start();
  }

  routeChanged(key: string, route: EpeRoute | undefined): void {
    for (const consumer of this.#consumers) consumer.routeChanged(key, route);
  }

  flush(): void {
    for (const consumer of this.#consumers) consumer.flush();
  }

  async stop(reason: string): Promise<void> {
    for (const server of this.#servers) server.close();
    const cease = withCommunication(Errors.administrativeShutdown, 'eped is stopping');
    await Promise.all(this.#consumers.map(({ session }) => session.stop(cease, reason)));
  }

  #accept(socket: Socket, from: Address): boolean {
    const consumer = this.#consumers.find(({ config }) => config.address === from);
    if (consumer) consumer.session.accept(socket);
    else this.#strangerLog.write('warn', { from }, `refused ${from}, which is not a consumer`);
    return consumer !== undefined;
  }
}
