/** The control API: JSON over HTTP, on a Unix socket that only owner and group may open. */
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { ConfigError } from '../config/problem.js';
import { causeOf, Failure } from '../platform/failure.js';
import { Refusal, Status, type Api } from '../api/index.js';
import type { Query } from '../api/query.js';
import { capConnections } from './connections.js';
import { Followers } from './followers.js';
import { readQuery } from './query.js';
import { shortSocketPath, socketPath } from './socket.js';

/** A request may name thousands of peers. */
const LONGEST_REQUEST = 2 ** 20;

/** The caller holds the folder's lock, so a socket that is there already is a dead daemon's. */
export async function serveControl(
  stateDir: string,
  api: Promise<Api>,
  onBug: (error: unknown) => void,
): Promise<() => void> {
  const followers = new Followers();
  const server = createServer({ maxHeaderSize: LONGEST_REQUEST }, (request, response) => {
    request.resume();
    api
      .then(async (handlers) => {
        const { handler, id, query } = route(handlers, request);
        if (query.follow) followers.add(response, handlers.followEvents(query));
        else send(response, 200, await handler(id, query));
      })
      .catch((error: unknown) => send(response, ...explain(error, onBug)));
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
    followers.close();
    server.close();
    release();
  };
}

function explain(error: unknown, onBug: (error: unknown) => void): [number, unknown] {
  if (error instanceof Refusal) return [error.status, { error: error.message }];
  if (error instanceof URIError)
    return [Status.badRequest, { error: 'the path is not URL-encoded' }];
  if (error instanceof ConfigError) {
    return [Status.badConfig, { error: error.message, problems: error.problems }];
  }
  if (!(error instanceof Failure)) onBug(error);
  return [Status.failed, { error: error instanceof Error ? error.message : String(error) }];
}

type Handler = (id: string | undefined, query: Query) => unknown;

function route(
  api: Api,
  { method, url = '' }: IncomingMessage,
): { handler: Handler; id: string | undefined; query: Query } {
  const [, name = '', encoded, search = ''] =
    /^\/v1\/([a-z]+)(?:\/([^/?]+))?\/?(?:\?(.*))?$/.exec(url) ?? [];
  for (const verb of ['GET', 'POST'] as const) {
    const handler = Object.entries<Handler>(api[verb]).find(([key]) => key === name)?.[1];
    if (!handler) continue;
    if (verb !== method) throw new Refusal(405, `${url} takes ${verb}`);
    const id = encoded && decodeURIComponent(encoded);
    return { handler, id, query: readQuery(name, id, search) };
  }
  throw new Refusal(Status.notFound, `there is no ${url} in version 1 of the API`);
}

function send(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json', connection: 'close' });
  response.end(`${JSON.stringify(body)}\n`);
}
