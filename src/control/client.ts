/** The commands' side of the control API. */
import { request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { causeOf, errorCode, Failure } from '../platform/failure.js';
import { isRecord } from '../platform/state-file.js';
import { Refusal, type Actions, type Resources } from './api.js';
import { shortSocketPath, socketPath } from './socket.js';

/** Long enough for a reload of the largest file. */
const PATIENCE_MS = { GET: 20_000, POST: 120_000 };

export class ControlClient {
  readonly #stateDir: string;

  constructor(stateDir: string) {
    this.#stateDir = stateDir;
  }

  get<Name extends keyof Resources>(name: Name, id?: string): Promise<Resources[Name]> {
    return this.#call('GET', name, id);
  }

  post<Name extends keyof Actions>(name: Name, id?: string): Promise<Actions[Name]> {
    return this.#call('POST', name, id);
  }

  async #call<T>(method: 'GET' | 'POST', name: string, id: string | undefined): Promise<T> {
    const path = id === undefined ? `/v1/${name}` : `/v1/${name}/${encodeURIComponent(id)}`;
    const { status, body } = await this.#exchange(method, path).catch((error: unknown) => {
      throw new Failure(this.#explain(error));
    });
    if (status !== 200) throw new Refusal(status, String(isRecord(body) ? body.error : body));
    // The daemon's handlers are checked against these same types, and /v1 promises to keep them.
    // eslint-disable-next-line @typescript-eslint/consistent-type-assertions
    return body as T;
  }

  async #exchange(
    method: 'GET' | 'POST',
    path: string,
  ): Promise<{ status: number; body: unknown }> {
    const socket = shortSocketPath(this.#stateDir);
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS[method]);
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request({ socketPath: socket.path, method, path, signal }, resolve)
          .on('error', reject)
          .end();
      });
      return { status: response.statusCode ?? 0, body: JSON.parse(await text(response)) };
    } finally {
      socket.release();
    }
  }

  #explain(error: unknown): string {
    const socket = socketPath(this.#stateDir);
    switch (errorCode(error) ?? '') {
      case 'ENOENT':
      case 'ENOTDIR':
      case 'ECONNREFUSED':
        return `the daemon is not running: nothing answers at ${socket}. If it has another state folder, give --state-dir`;
      case 'EACCES':
        return `permission denied on ${socket}; run this as the daemon's user, or in its group`;
      case 'ABORT_ERR':
        return `the daemon at ${socket} does not answer`;
      default:
        return `lost the daemon at ${socket}: ${causeOf(error)}`;
    }
  }
}
