/** The commands' side of the control API. */
import { request, type IncomingMessage } from 'node:http';
import { connect, type Socket } from 'node:net';
import { causeOf, errorCode, Failure } from '../platform/failure.js';
import { Refusal, type Actions, type Resources } from '../api/index.js';
import { shortSocketPath, socketPath } from './socket.js';

/** Long enough for a reload of the largest file. */
const TIMEOUT_MS = { GET: 20_000, POST: 120_000 };

type Answers = Resources & Actions;

const LISTS = [
  'peers',
  'consumers',
  'labels',
  'routes',
  'sessions',
  'steering',
  'rules',
  'paths',
  'drain',
  'undrain',
  'reset',
];

/** The daemon's handlers are checked against these same types, and /v1 promises to keep them. */
function isAnswer<Name extends keyof Answers>(name: Name, body: unknown): body is Answers[Name] {
  return Array.isArray(body) || (body instanceof Object && !LISTS.includes(name));
}

export class ControlClient {
  readonly #stateDir: string;

  constructor(stateDir: string) {
    this.#stateDir = stateDir;
  }

  get<Name extends keyof Resources>(name: Name, id?: string): Promise<Answers[Name]> {
    return this.#call('GET', name, id);
  }

  post<Name extends keyof Actions>(name: Name, id?: string): Promise<Answers[Name]> {
    return this.#call('POST', name, id);
  }

  async #call<Name extends keyof Answers>(
    method: 'GET' | 'POST',
    name: Name,
    id: string | undefined,
  ): Promise<Answers[Name]> {
    const path = id === undefined ? `/v1/${name}` : `/v1/${name}/${encodeURIComponent(id)}`;
    const { status, body } = await this.#exchange(method, path).catch((error: unknown) => {
      throw new Failure(this.#explain(error));
    });
    const error = body instanceof Object && 'error' in body ? body.error : body;
    if (status !== 200) throw new Refusal(status, String(error));
    if (isAnswer(name, body)) return body;
    throw new Failure(`what answers at ${socketPath(this.#stateDir)} is not eped`);
  }

  async #exchange(
    method: 'GET' | 'POST',
    path: string,
  ): Promise<{ status: number; body: unknown }> {
    const socket = shortSocketPath(this.#stateDir);
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS[method]);
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        // Not `socketPath`: that goes through an HTTP agent, which takes a tenth of a command's time.
        const createConnection = (): Socket => connect(socket.path);
        request({ createConnection, method, path, signal }, resolve).on('error', reject).end();
      });
      let text = '';
      for await (const chunk of response.setEncoding('utf8')) text += String(chunk);
      return { status: response.statusCode ?? 0, body: JSON.parse(text) };
    } finally {
      socket.release();
    }
  }

  #explain(error: unknown): string {
    const socket = socketPath(this.#stateDir);
    if (error instanceof SyntaxError) return `what answers at ${socket} is not eped`;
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
