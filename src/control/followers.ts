/** The clients of `GET /v1/events?follow`: each gets one line of JSON for each event. */
import type { ServerResponse } from 'node:http';
import type { EventFeed } from '../api/events.js';
import { Refusal, Status } from '../api/index.js';

/** Far fewer than the connections that the socket takes, so that commands always get through. */
const MOST_FOLLOWERS = 32;
/** Room for a change to every one of 10,000 peers at once. */
const MOST_UNREAD = 4 * 2 ** 20;
const TOO_SLOW = 'the events came faster than they were read, so the daemon ended the stream';

export class Followers {
  /** Each with the function that ends its feed. */
  readonly #open = new Map<ServerResponse, () => void>();

  add(response: ServerResponse, feed: EventFeed): void {
    if (this.#open.size >= MOST_FOLLOWERS)
      throw new Refusal(Status.busy, `${MOST_FOLLOWERS} clients are following events already`);
    if (response.destroyed) return;
    response.writeHead(200, { 'content-type': 'application/x-ndjson', connection: 'close' });
    response.setTimeout(0).flushHeaders();
    const write = (value: unknown): boolean => response.write(`${JSON.stringify(value)}\n`);
    feed.recent.forEach(write);
    const unsubscribe = feed.subscribe((event) => {
      write(event);
      if (response.writableLength < MOST_UNREAD) return;
      unsubscribe();
      write({ error: TOO_SLOW });
      response.end();
    });
    this.#open.set(response, unsubscribe);
    response.on('close', () => {
      unsubscribe();
      this.#open.delete(response);
    });
  }

  close(): void {
    for (const [response, unsubscribe] of this.#open) {
      unsubscribe();
      response.end();
    }
  }
}
