/** The commands' side of the control API. */
import { request, type IncomingMessage } from 'node:http';
import { connect, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { causeOf, errorCode, Failure } from '../platform/failure.js';
import type { EventView } from '../api/events.js';
import { Refusal, Status, type Actions, type Resources } from '../api/index.js';
import { formatQuery, type Query } from '../api/query.js';
import { shortSocketPath, socketPath } from './socket.js';

/** Long enough for a reload of the largest file. */
const TIMEOUT_MS = { GET: 20_000, POST: 120_000 };

type Answers = Resources & Actions;

const LISTS = [
  'peers',
  'sets',
  'events',
  'steering',
  'rules',
  'paths',
  'consumers',
  'labels',
  'routes',
  'sessions',
  'drain',
  'undrain',
  'reset',
];

/** The daemon's handlers are checked against these same types, and /v1 promises to keep them. */
function isAnswer<Name extends keyof Answers>(name: Name, body: unknown): body is Answers[Name] {
  return Array.isArray(body) || (body instanceof Object && !LISTS.includes(name));
}

const isEvent = (line: unknown): line is EventView => line instanceof Object && 'subject' in line;

/** One peer goes in the path, where a daemon from before an upgrade understands it too. */
function pathOf(name: string, target: string | Query = {}): string {
  const query = typeof target === 'string' ? { peers: [target] } : target;
  const [id, second] = query.peers ?? [];
  if (!id || second !== undefined) return `/v1/${name}${formatQuery(query)}`;
  return `/v1/${name}/${encodeURIComponent(id)}${formatQuery({ ...query, peers: [] })}`;
}

export class ControlClient {
  readonly #stateDir: string;

  constructor(stateDir: string) {
    this.#stateDir = stateDir;
  }

  get<Name extends keyof Resources>(name: Name, target?: string | Query): Promise<Answers[Name]> {
    return this.#call('GET', name, target);
  }

  post<Name extends keyof Actions>(name: Name, target?: string | Query): Promise<Answers[Name]> {
    return this.#call('POST', name, target);
  }

  /** The recent events and then each new one, for as long as the daemon runs. */
  async follow(query: Query, onEvent: (event: EventView) => void): Promise<never> {
    const path = pathOf('events', { ...query, follow: true });
    await this.#request('GET', path, undefined, async (response) => {
      for await (const line of createInterface({ input: response })) {
        const event: unknown = JSON.parse(line);
        if (!isEvent(event)) throw refusalOf(Status.failed, event);
        onEvent(event);
      }
    });
    throw new Failure('the daemon has stopped');
  }

  async #call<Name extends keyof Answers>(
    method: 'GET' | 'POST',
    name: Name,
    target: string | Query | undefined,
  ): Promise<Answers[Name]> {
    const signal = AbortSignal.timeout(TIMEOUT_MS[method]);
    const body = await this.#request(method, pathOf(name, target), signal, readJson);
    if (isAnswer(name, body)) return body;
    throw new Failure(`what answers at ${socketPath(this.#stateDir)} is not eped`);
  }

  async #request<T>(
    method: 'GET' | 'POST',
    path: string,
    signal: AbortSignal | undefined,
    read: (response: IncomingMessage) => Promise<T>,
  ): Promise<T> {
    let socket: ReturnType<typeof shortSocketPath> | undefined;
    try {
      const { path: address } = (socket = shortSocketPath(this.#stateDir));
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        // Not `socketPath`: that goes through an HTTP agent, which takes a tenth of a command's time.
        const createConnection = (): Socket => connect(address);
        request({ createConnection, method, path, signal }, resolve).on('error', reject).end();
      });
      if (response.statusCode === 200) return await read(response);
      throw refusalOf(response.statusCode ?? 0, await readJson(response));
    } catch (error) {
      throw error instanceof Refusal ? error : new Failure(this.#explain(error));
    } finally {
      socket?.release();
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

const readJson = async (response: IncomingMessage): Promise<unknown> =>
  JSON.parse(await text(response));

function refusalOf(status: number, body: unknown): Refusal {
  const error = String(body instanceof Object && 'error' in body ? body.error : body);
  return new Refusal(
    status,
    error.endsWith('in version 1 of the API')
      ? 'the running daemon is an older eped, which cannot do this, and nothing was changed; restart it to upgrade'
      : error,
  );
}
