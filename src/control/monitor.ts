/** The read-only HTTP endpoints: /metrics, /healthz and /readyz, and the page if it is on. */
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { causeOf } from '../platform/failure.js';
import { capConnections } from './connections.js';
import { renderMetrics, type Snapshot } from './metrics.js';

export interface Answer {
  readonly status: number;
  readonly body: string;
  readonly type?: string;
}

export interface PageHandler {
  /** Undefined means that it has taken the response over, for a stream. */
  answer(request: IncomingMessage, response: ServerResponse): Promise<Answer | undefined>;
}

export interface Monitored {
  snapshot(): Snapshot;
  /** Why the daemon is not ready. */
  problems(): readonly string[];
  /** Asked at each request, since a reload can turn the page on or off. */
  page?(): PageHandler | undefined;
}

export function monitorServer(daemon: Monitored): Server {
  const server = createServer((request, response) => {
    request.resume();
    void answer(daemon, request, response)
      .catch(failed)
      .then((reply) => reply && send(response, reply));
  });
  capConnections(server);
  return server;
}

function send(response: ServerResponse, answer: Answer): void {
  const { status, body, type = 'text/plain; charset=utf-8' } = answer;
  if (response.headersSent) response.destroy();
  else response.writeHead(status, { 'content-type': type, allow: 'GET, HEAD' }).end(body);
}

/** A fault in monitoring must not take the BGP sessions down with it. */
function failed(error: unknown): Answer {
  return { status: 500, body: `${causeOf(error)}\n` };
}

async function answer(
  daemon: Monitored,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<Answer | undefined> {
  const { method, url = '' } = request;
  if (method !== 'GET' && method !== 'HEAD') return { status: 405, body: 'read-only\n' };
  switch (url.split('?')[0] ?? '') {
    case '/metrics':
      return { status: 200, ...(await renderMetrics(daemon.snapshot())) };
    case '/healthz':
      return { status: 200, body: 'ok\n' };
    case '/readyz': {
      const problems = daemon.problems();
      return problems.length === 0
        ? { status: 200, body: 'ready\n' }
        : { status: 503, body: `${problems.join('\n')}\n` };
    }
    default: {
      const page = daemon.page?.();
      return page
        ? page.answer(request, response)
        : { status: 404, body: 'try /metrics, /healthz or /readyz\n' };
    }
  }
}
