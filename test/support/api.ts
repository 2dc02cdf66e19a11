/** The control API over its socket, and the HTTP endpoints: much quicker than a command. */
import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { until } from './sandbox.js';

async function exchange(options) {
  const [response] = await once(request({ agent: false, ...options }).end(), 'response');
  return { status: response.statusCode, headers: response.headers, text: await text(response) };
}

export class Api {
  constructor(site) {
    this.socketPath = join(site.stateDir, 'control.sock');
  }

  /** { status, body }, whatever the status. */
  async call(method, path) {
    const { status, text } = await exchange({ socketPath: this.socketPath, method, path });
    return { status, body: JSON.parse(text) };
  }

  get(resource, id) {
    return this.#succeed('GET', resource, id);
  }

  post(action, id) {
    return this.#succeed('POST', action, id);
  }

  /** The first answer that satisfies `test`. */
  until(resource, test) {
    return until(`${resource} to satisfy ${test}`, async () => {
      const body = await this.get(resource);
      return test(body) && body;
    });
  }

  /** Each peer's address, with its label if it is advertised and else with the reason. */
  async states() {
    const peers = await this.get('peers');
    return Object.fromEntries(
      peers.map(({ address, label, reason }) => [address, reason ?? label]),
    );
  }

  async #succeed(method, name, id) {
    const path = id === undefined ? `/v1/${name}` : `/v1/${name}/${encodeURIComponent(id)}`;
    const { status, body } = await this.call(method, path);
    if (status !== 200) throw new Error(`${method} ${path} gave ${status}: ${body.error}`);
    return body;
  }
}

/** { status, headers, text } from `http.listen`. */
export const http = (port, path, method = 'GET') =>
  exchange({ host: '127.0.0.1', port, path, method });

/** Each sample's value, by its name and labels as /metrics writes them. */
export async function metrics(port) {
  const { text } = await http(port, '/metrics');
  const samples = [...text.matchAll(/^([^#\n].*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}
