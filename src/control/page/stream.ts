/**
 * One open page, as server-sent events.
 *
 * Like a consumer's outbox, it remembers only what has changed, and reads the present state when the
 * socket can take more. So a slow page costs bounded memory, and skips what has changed again since.
 */
import type { ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PageUpdate } from '../../api/page.js';
import type { LivePeerView } from '../../api/peers.js';
import type { Address } from '../../wire/address.js';

/** A withdrawal waits for at most this many peers to be described. */
const SLICE = 16;
/** The page takes a longer silence for the loss of the daemon. */
const HEARTBEAT_MS = 1000;
const STALL_MS = 30_000;

export interface StreamSource {
  peersAt(address: Address): readonly LivePeerView[];
  onFault(error: unknown): void;
}

export class Stream {
  readonly #response: ServerResponse;
  readonly #source: StreamSource;
  readonly #addresses: Set<Address>;
  /** By name, the parts of the overview as JSON: as they are, and as the page has them. */
  #parts: ReadonlyMap<string, string> = new Map();
  readonly #sentParts = new Map<string, string>();
  #wroteAt = performance.now();
  #isComplete = false;
  #isSending = false;

  /** It takes `addresses` over: they are the peers to begin with. */
  constructor(response: ServerResponse, addresses: Set<Address>, source: StreamSource) {
    this.#response = response;
    this.#addresses = addresses;
    this.#source = source;
    response.on('drain', () => void this.#send());
  }

  /** The peers at these addresses have changed, and this is the overview now. */
  update(addresses: Iterable<Address>, parts: ReadonlyMap<string, string>): void {
    for (const address of addresses) this.#addresses.add(address);
    this.#parts = parts;
    const silence = performance.now() - this.#wroteAt;
    if (this.#response.writableNeedDrain) {
      if (silence > STALL_MS) this.close();
      return;
    }
    if (silence > HEARTBEAT_MS) this.#write({});
    void this.#send();
  }

  close(): void {
    this.#response.destroy();
  }

  async #send(): Promise<void> {
    if (this.#isSending) return;
    this.#isSending = true;
    try {
      while (!this.#response.destroyed && !this.#response.writableNeedDrain && this.#writeNext())
        await nextTurn();
    } catch (error) {
      // A fault in the page must not take the BGP sessions down with it.
      this.#source.onFault(error);
      this.close();
    }
    this.#isSending = false;
  }

  /** False if the page has everything. */
  #writeNext(): boolean {
    for (const [name, json] of this.#parts) {
      if (this.#sentParts.get(name) === json) continue;
      this.#sentParts.set(name, json);
      this.#writeJson(`{"${name}":${json}}`);
      return true;
    }
    const peers: [Address, readonly LivePeerView[]][] = [];
    for (const address of this.#addresses) {
      this.#addresses.delete(address);
      if (peers.push([address, this.#source.peersAt(address)]) === SLICE) break;
    }
    if (peers.length > 0) this.#write({ peers });
    if (this.#addresses.size === 0 && !this.#isComplete) {
      this.#isComplete = true;
      this.#write({ isComplete: true });
    }
    return this.#addresses.size > 0;
  }

  #write(update: PageUpdate): void {
    this.#writeJson(JSON.stringify(update));
  }

  #writeJson(json: string): void {
    this.#wroteAt = performance.now();
    this.#response.write(`data: ${json}\n\n`);
  }
}
