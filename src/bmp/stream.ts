import { BMP_HEADER_LENGTH, bmpLength, bmpType, type BmpType } from '../wire/bmp.js';

export type MessageCounts = Record<BmpType, number>;

export const noMessages = (): MessageCounts => ({
  'route-monitoring': 0,
  statistics: 0,
  'peer-down': 0,
  'peer-up': 0,
  initiation: 0,
  termination: 0,
  'route-mirroring': 0,
  unknown: 0,
});

export type SessionMessage = Exclude<BmpType, 'route-monitoring' | 'route-mirroring' | 'unknown'>;

const isWanted = (type: BmpType): type is SessionMessage =>
  type !== 'route-monitoring' && type !== 'route-mirroring' && type !== 'unknown';

/** Takes the body of a Route Monitoring message, which lies in `bytes` only during the call. */
export type RouteReader = (bytes: Buffer, start: number, end: number) => void;

/**
 * Picks the messages about sessions out of a BMP stream. Route Monitoring, which may be whole Internet
 * tables, is read where it lies, or without a `RouteReader` only counted and stepped over.
 */
export class BmpStream {
  readRoutes: RouteReader | undefined;
  readonly #counts: MessageCounts;
  readonly #deliver: (type: SessionMessage, body: Buffer) => void;
  /** A header that a chunk cut in two. */
  readonly #header = Buffer.alloc(BMP_HEADER_LENGTH);
  #headerFilled = 0;
  /** Octets of the current body that have yet to come. */
  #awaited = 0;
  #wanted: { type: SessionMessage | 'route-monitoring'; body: Buffer } | undefined;

  constructor(counts: MessageCounts, deliver: (type: SessionMessage, body: Buffer) => void) {
    this.#counts = counts;
    this.#deliver = deliver;
  }

  /** Throws `Malformed` at a bad header, after which the stream is of no use. */
  push(chunk: Buffer): void {
    let offset = this.#readBody(chunk, 0);
    while (offset < chunk.length) {
      if (this.#headerFilled === 0) offset = this.#passRoutes(chunk, offset);
      if (offset === chunk.length) return;
      if (this.#headerFilled === 0 && chunk.length - offset >= BMP_HEADER_LENGTH) {
        this.#begin(chunk, offset);
        offset += BMP_HEADER_LENGTH;
      } else {
        const copied = chunk.copy(this.#header, this.#headerFilled, offset);
        offset += copied;
        this.#headerFilled = (this.#headerFilled + copied) % BMP_HEADER_LENGTH;
        if (this.#headerFilled > 0) return;
        this.#begin(this.#header, 0);
      }
      offset = this.#readBody(chunk, offset);
    }
  }

  /** Nearly every message is whole Route Monitoring. Returns the offset of the first that is not. */
  #passRoutes(chunk: Buffer, first: number): number {
    const { readRoutes } = this;
    let offset = first;
    let count = 0;
    for (let end; (end = routeMonitoringEnd(chunk, offset)) > 0; offset = end, count++) {
      readRoutes?.(chunk, offset + BMP_HEADER_LENGTH, end);
    }
    this.#counts['route-monitoring'] += count;
    return offset;
  }

  #begin(bytes: Buffer, offset: number): void {
    this.#awaited = bmpLength(bytes, offset) - BMP_HEADER_LENGTH;
    const type = bmpType(bytes, offset);
    this.#counts[type]++;
    if (isWanted(type) || (type === 'route-monitoring' && this.readRoutes)) {
      this.#wanted = { type, body: Buffer.allocUnsafe(this.#awaited) };
    }
  }

  /** Returns the offset after what it took. */
  #readBody(chunk: Buffer, offset: number): number {
    const end = Math.min(chunk.length, offset + this.#awaited);
    const wanted = this.#wanted;
    if (wanted) chunk.copy(wanted.body, wanted.body.length - this.#awaited, offset, end);
    this.#awaited -= end - offset;
    if (wanted && this.#awaited === 0) {
      this.#wanted = undefined;
      if (wanted.type !== 'route-monitoring') this.#deliver(wanted.type, wanted.body);
      else this.readRoutes?.(wanted.body, 0, wanted.body.length);
    }
    return end;
  }
}

/** Where the message at `offset` ends, if it is Route Monitoring and all here. Otherwise 0. */
function routeMonitoringEnd(chunk: Buffer, offset: number): number {
  if (offset + BMP_HEADER_LENGTH > chunk.length) return 0;
  const version = chunk[offset];
  if ((version !== 3 && version !== 4) || chunk[offset + 5] !== 0) return 0;
  // Indexing is several times as fast as Buffer's methods. Longer messages take the slow way.
  if (chunk[offset + 1] !== 0 || chunk[offset + 2] !== 0) return 0;
  const length = ((chunk[offset + 3] ?? 0) << 8) | (chunk[offset + 4] ?? 0);
  return length >= BMP_HEADER_LENGTH && offset + length <= chunk.length ? offset + length : 0;
}
