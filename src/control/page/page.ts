/** The page of `http.ui`: its files, its stream of changes, and its lookups. None changes anything. */
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Lookups } from '../../api/page.js';
import { causeOf, Failure } from '../../platform/failure.js';
import type { Answer, PageHandler } from '../monitor.js';
import type { Running } from '../running.js';
import { Feed } from './feed.js';
import { HEADERS, isFromAnotherSite, isKnownHost } from './guard.js';
import { matchPrefix, sampleRule } from './steering.js';
import { keepReading, TrafficHistory } from './traffic.js';

const MOST_STREAMS = 16;
const MOST_LOOKUPS = 16;
const MOST_LABELS = 200;

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/page/main.js', 'main.js', 'text/javascript'],
  ['/page/style.css', 'style.css', 'text/css'],
  ['/page/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

export type Files = ReadonlyMap<string, Answer>;

/** Read once, so that no request names a file, and an upgrade on disk cannot mix two versions. */
export async function readFiles(folder = new URL('../ui/', import.meta.url)): Promise<Files> {
  const files = new Map<string, Answer>();
  for (const [path, name, type] of FILES) {
    const body = await readFile(new URL(name, folder), 'utf8').catch((error: unknown) => {
      throw new Failure(`cannot read the page's ${name} in ${folder.pathname}: ${causeOf(error)}`);
    });
    files.set(path, { status: 200, type: `${type}; charset=utf-8`, body });
  }
  return files;
}

export class Page implements PageHandler {
  readonly #traffic = new TrafficHistory();
  readonly #daemon: Running;
  readonly #files: Files;
  readonly #onFault: (error: unknown) => void;
  readonly #stopReading: () => void;
  #feed: Feed | undefined;
  #lookups = 0;

  constructor(daemon: Running, files: Files, onFault: (error: unknown) => void) {
    this.#daemon = daemon;
    this.#files = files;
    this.#onFault = onFault;
    this.#stopReading = keepReading(this.#traffic, () => daemon.dataplane?.counters(), onFault);
  }

  async answer(request: IncomingMessage, response: ServerResponse): Promise<Answer | undefined> {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    if (!isKnownHost(request.headers.host, this.#daemon.config.monitoring.hosts))
      return { status: 403, body: 'ask for the page by address, or add this name to http.hosts\n' };
    const [, path = '', search] = /^([^?]*)(.*)/.exec(request.url ?? '') ?? [];
    const file = this.#files.get(path);
    if (file) return file;
    if (isFromAnotherSite(request)) return { status: 403, body: 'only the page may ask this\n' };
    if (path === '/page/stream') return this.#stream(request, response);

    if (this.#lookups >= MOST_LOOKUPS) return { status: 503, body: 'too many lookups at once\n' };
    this.#lookups++;
    const text = new URLSearchParams(search).get('q') ?? '';
    const found = await this.#lookUp(path, text).finally(() => this.#lookups--);
    return found
      ? { status: 200, type: 'application/json', body: JSON.stringify(found) }
      : { status: 404, body: 'try /, /metrics, /healthz or /readyz\n' };
  }

  close(): void {
    this.#stopReading();
    this.closeStreams();
  }

  #stream({ method }: IncomingMessage, response: ServerResponse): Answer | undefined {
    const type = 'text/event-stream';
    if (method === 'HEAD') return { status: 200, type, body: '' };
    // Node never closes a response that waits behind another, so it would keep its place for ever.
    if (!response.socket) return { status: 400, body: 'a stream cannot be pipelined\n' };
    if ((this.#feed?.size ?? 0) >= MOST_STREAMS)
      return { status: 503, body: `${MOST_STREAMS} pages are open already\n` };
    // nginx would otherwise hold the events back until its buffer is full.
    response.writeHead(200, { 'content-type': type, 'x-accel-buffering': 'no' });
    this.#feed ??= new Feed(this.#daemon, this.#onFault);
    this.#feed.add(response);
    response.on('close', () => {
      if (this.#feed?.size === 0) this.closeStreams();
    });
    return undefined;
  }

  closeStreams(): void {
    this.#feed?.close();
    this.#feed = undefined;
  }

  async #lookUp(path: string, text: string): Promise<Lookups[keyof Lookups] | undefined> {
    switch (path) {
      case '/page/rule':
        return sampleRule(this.#daemon, text);
      case '/page/prefix':
        return matchPrefix(this.#daemon, text);
      case '/page/traffic':
        return this.#traffic.view(text.split(',', MOST_LABELS).map(Number));
      default:
        return undefined;
    }
  }
}
