/** The read-only HTTP endpoints: /metrics, /healthz and /readyz. */
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { causeOf } from '../platform/failure.js';
import { capConnections } from './connections.js';
import { renderMetrics, type Snapshot } from './metrics.js';

export interface Monitored {
  snapshot(): Snapshot;
  /** Why the daemon is not ready. */
  problems(): readonly string[];
}

interface Answer {
  readonly status: number;
  readonly body: string;
  readonly type?: string;
}

export function monitorServer(daemon: Monitored): Server {
  const server = createServer((request, response) => {
    request.resume();
    void answer(daemon, request)
      .catch(failed)
      .then(({ status, body, type = 'text/plain; charset=utf-8' }) => {
        response.writeHead(status, { 'content-type': type, allow: 'GET, HEAD' }).end(body);
      });
  });
  capConnections(server);
  return server;
}

/** A fault in monitoring must not take the BGP sessions down with it. */
function failed(error: unknown): Answer {
  return { status: 500, body: `${causeOf(error)}\n` };
}

async function answer(daemon: Monitored, { method, url = '' }: IncomingMessage): Promise<Answer> {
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
    default:
      return { status: 404, body: 'try /metrics, /healthz or /readyz\n' };
  }
}
