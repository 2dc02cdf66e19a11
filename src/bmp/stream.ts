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

/**
 * Picks the messages about sessions out of a BMP stream. The rest, which may be whole Internet
 * tables, is counted and stepped over where it lies: neither parsed nor copied.
 */
export class BmpStream {
  readonly #counts: MessageCounts;
  readonly #deliver: (type: SessionMessage, body: Buffer) => void;
  /** A header that a chunk cut in two. */
  readonly #header = Buffer.alloc(BMP_HEADER_LENGTH);
  #headerFilled = 0;
  /** Octets of the current body that have yet to come. */
  #awaited = 0;
  #wanted: { type: SessionMessage; body: Buffer } | undefined;

  constructor(counts: MessageCounts, deliver: (type: SessionMessage, body: Buffer) => void) {
    this.#counts = counts;
    this.#deliver = deliver;
  }

  /** Throws `Malformed` at a bad header, after which the stream is of no use. */
  push(chunk: Buffer): void {
    let offset = this.#readBody(chunk, 0);
    while (offset < chunk.length) {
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

  #begin(bytes: Buffer, offset: number): void {
    this.#awaited = bmpLength(bytes, offset) - BMP_HEADER_LENGTH;
    const type = bmpType(bytes, offset);
    // Nearly all are of this type, and a named field is much quicker than a computed one.
    if (type === 'route-monitoring') this.#counts['route-monitoring']++;
    else this.#counts[type]++;
    if (isWanted(type)) this.#wanted = { type, body: Buffer.allocUnsafe(this.#awaited) };
  }

  /** Returns the offset after what it took. */
  #readBody(chunk: Buffer, offset: number): number {
    const end = Math.min(chunk.length, offset + this.#awaited);
    const wanted = this.#wanted;
    if (wanted) chunk.copy(wanted.body, wanted.body.length - this.#awaited, offset, end);
    this.#awaited -= end - offset;
    if (wanted && this.#awaited === 0) {
      this.#wanted = undefined;
      this.#deliver(wanted.type, wanted.body);
    }
    return end;
  }
}
