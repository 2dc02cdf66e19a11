/** The control API: JSON over HTTP, on a Unix socket that only owner and group may open. */
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { ConfigError } from '../config/problem.js';
import { causeOf, Failure } from '../platform/failure.js';
import { Refusal, Status, type Api } from '../api/index.js';
import { capConnections } from './connections.js';
import { shortSocketPath, socketPath } from './socket.js';

/** The caller holds the folder's lock, so a socket that is there already is a dead daemon's. */
export async function serveControl(
  stateDir: string,
  api: Promise<Api>,
  onBug: (error: unknown) => void,
): Promise<() => void> {
  const server = createServer((request, response) => {
    void answer(api, request, onBug).then(([status, body]) => send(response, status, body));
  });
  capConnections(server);
  const { path, release } = shortSocketPath(stateDir);
  try {
    rmSync(path, { force: true });
    // Not chmod afterwards, which would leave a moment for anyone to connect.
    const umask = process.umask(0o117);
    server.listen(path);
    process.umask(umask);
    await once(server, 'listening');
  } catch (error) {
    release();
    throw new Failure(`cannot make the control socket ${socketPath(stateDir)}: ${causeOf(error)}`);
  }
  server.on('error', onBug);
  return () => {
    server.close();
    release();
  };
}

async function answer(
  api: Promise<Api>,
  request: IncomingMessage,
  onBug: (error: unknown) => void,
): Promise<[number, unknown]> {
  request.resume();
  try {
    return [200, await route(await api, request)];
  } catch (error) {
    if (error instanceof Refusal) return [error.status, { error: error.message }];
    if (error instanceof URIError)
      return [Status.badRequest, { error: 'the path is not URL-encoded' }];
    if (error instanceof ConfigError) {
      return [Status.badConfig, { error: error.message, problems: error.problems }];
    }
    if (!(error instanceof Failure)) onBug(error);
    return [Status.failed, { error: error instanceof Error ? error.message : String(error) }];
  }
}

function route(api: Api, { method, url = '' }: IncomingMessage): unknown {
  const [, name, id] = /^\/v1\/([a-z]+)(?:\/([^/?]+))?\/?$/.exec(url) ?? [];
  for (const [verb, handlers] of [
    ['GET', api.GET],
    ['POST', api.POST],
  ] as const) {
    const handler = Object.entries<(id?: string) => unknown>(handlers).find(
      ([key]) => key === name,
    )?.[1];
    if (!handler) continue;
    if (verb !== method) throw new Refusal(405, `${url} takes ${verb}`);
    return handler(id && decodeURIComponent(id));
  }
  throw new Refusal(Status.notFound, `there is no ${url} in version 1 of the API`);
}

function send(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json', connection: 'close' });
  response.end(`${JSON.stringify(body)}\n`);
}
