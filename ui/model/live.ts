/** The daemon's state, kept up to date from its stream, through any number of restarts. */
import type { Lookups, Overview, PageUpdate } from '../../src/api/page.js';
import type { LivePeerView } from '../../src/api/peers.js';

export interface Snapshot extends Overview {
  readonly peers: readonly LivePeerView[];
}

export interface Live {
  /** The last whole state. It stays while the daemon is lost. */
  readonly snapshot?: Snapshot;
  readonly lost?: { readonly since: number; readonly why: string };
}

/** The daemon writes every second, even with nothing to say. */
const SILENCE_MS = 5000;
const RETRY_MS = 500;
/** Updates that come together are drawn together. */
const GATHER_MS = 30;

const NO_ANSWER = 'It has stopped, or the network to it is down.';
const REFUSALS: Readonly<Record<number, string>> = {
  403: 'It refuses this host name. Add the name to http.hosts.',
  404: 'It runs, but http.ui is now off.',
  503: 'It has too many pages open. Close one of the others.',
};

/** Calls `show` with each new state, for as long as the page is open. */
export async function follow(show: (live: Live) => void): Promise<never> {
  let live: Live = {};
  for (;;) {
    await whenVisible();
    const why = await readStream((snapshot) => {
      // After an upgrade, this script may not understand the daemon.
      const was = live.snapshot?.status.version;
      if (was !== undefined && was !== snapshot.status.version) location.reload();
      show((live = { snapshot }));
    });
    if (document.hidden) continue;
    show((live = { ...live, lost: { since: live.lost?.since ?? Date.now(), why } }));
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function whenVisible(): Promise<void> {
  while (document.hidden) {
    await new Promise((resolve) =>
      document.addEventListener('visibilitychange', resolve, { once: true }),
    );
  }
}

/** Reads one stream to its end, and says why it ended. */
async function readStream(show: (snapshot: Snapshot) => void): Promise<string> {
  const stop = new AbortController();
  const { signal } = stop;
  // A hidden tab gives its stream up: the daemon has only a few, and a browser six to a host.
  document.addEventListener('visibilitychange', () => stop.abort(), { signal });
  let heardAt = performance.now();
  const watchdog = setInterval(() => {
    if (performance.now() - heardAt > SILENCE_MS) stop.abort();
  }, 500);
  const state = new StreamState();
  let gathering: number | undefined;
  try {
    const { ok, status, body } = await fetch('page/stream', { signal });
    if (!ok || !body) return REFUSALS[status] ?? NO_ANSWER;
    for await (const update of updatesOf(body, () => (heardAt = performance.now()))) {
      if (!state.apply(update)) continue;
      gathering ??= window.setTimeout(() => {
        gathering = undefined;
        if (state.snapshot) show(state.snapshot);
      }, GATHER_MS);
    }
  } catch {
    // A browser gives no cause for a failed connection.
  } finally {
    clearInterval(watchdog);
    clearTimeout(gathering);
    stop.abort();
  }
  return NO_ANSWER;
}

/** The daemon's JSON is of the same build as the page, and so is taken on trust. */
const parseUpdate: (json: string) => PageUpdate = JSON.parse;

/** Unlike EventSource, this shows the HTTP status of a refusal. */
async function* updatesOf(
  body: NonNullable<Response['body']>,
  heard: () => void,
): AsyncGenerator<PageUpdate> {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    heard();
    const events = (rest + read.value).split('\n\n');
    rest = events.pop() ?? '';
    for (const event of events) yield parseUpdate(event.slice('data: '.length));
  }
}

class StreamState {
  readonly #byAddress = new Map<string, readonly LivePeerView[]>();
  /** The same array until a peer changes, so that the picture is worked out again only then. */
  #peers: readonly LivePeerView[] | undefined;
  #overview: Partial<Overview> = {};
  #isComplete = false;

  /** Whether there is something new to show. */
  apply(update: PageUpdate): boolean {
    const { peers = [], isComplete = false, ...parts } = update;
    this.#overview = { ...this.#overview, ...parts };
    for (const [address, at] of peers) {
      if (at.length > 0) this.#byAddress.set(address, at);
      else this.#byAddress.delete(address);
      this.#peers = undefined;
    }
    this.#isComplete ||= isComplete;
    return this.#isComplete && Object.keys(update).length > 0;
  }

  get snapshot(): Snapshot | undefined {
    const { status, consumers = [], sets = [], rules = [], events = [] } = this.#overview;
    const peers = (this.#peers ??= [...this.#byAddress.values()].flat());
    return status && { status, consumers, sets, rules, events, peers };
  }
}

export async function lookUp<Name extends keyof Lookups>(
  name: Name,
  text: string,
  signal: AbortSignal,
): Promise<Lookups[Name]> {
  const response = await fetch(`page/${name}?q=${encodeURIComponent(text)}`, { signal });
  if (!response.ok) throw new Error(await response.text());
  const parse: (json: string) => Lookups[Name] = JSON.parse;
  return parse(await response.text());
}
