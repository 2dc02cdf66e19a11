import { addressFromBytes, type Address } from './address.js';

/** Bytes that break their format. Decoders throw nothing else, bar `ProtocolError`. */
export class Malformed extends Error {}

/** A cursor that cannot leave its buffer: every bad length ends in `#take`. */
export class Reader {
  readonly #bytes: Buffer;
  readonly #what: string;
  #offset = 0;

  /** `what` names the structure in errors. */
  constructor(bytes: Buffer, what: string) {
    this.#bytes = bytes;
    this.#what = what;
  }

  get remaining(): number {
    return this.#bytes.length - this.#offset;
  }

  u8(): number {
    return this.#bytes.readUInt8(this.#take(1));
  }

  u16(): number {
    return this.#bytes.readUInt16BE(this.#take(2));
  }

  u24(): number {
    return this.#bytes.readUIntBE(this.#take(3), 3);
  }

  u32(): number {
    return this.#bytes.readUInt32BE(this.#take(4));
  }

  u64(): bigint {
    return this.#bytes.readBigUInt64BE(this.#take(8));
  }

  f32(): number {
    return this.#bytes.readFloatBE(this.#take(4));
  }

  ipv4(): Address {
    return addressFromBytes(this.bytes(4));
  }

  ipv6(): Address {
    return addressFromBytes(this.bytes(16));
  }

  /** A view, not a copy. */
  bytes(length: number): Buffer {
    return this.#bytes.subarray(this.#take(length), this.#offset);
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }

  /** The next octet, left unread. */
  peek(): number | undefined {
    return this.#bytes[this.#offset];
  }

  /** A reader confined to the next `length` octets. */
  sub(length: number, what: string): Reader {
    return new Reader(this.bytes(length), what);
  }

  /** Reads one item after another until nothing remains. */
  repeat<T>(read: (reader: Reader) => T): T[] {
    const items: T[] = [];
    while (this.remaining > 0) items.push(read(this));
    return items;
  }

  /** Reads a value that must fill the rest of the buffer. */
  exactly<T>(read: (reader: Reader) => T): T {
    const value = read(this);
    if (this.remaining > 0)
      throw new Malformed(`${this.#what} is ${octets(this.remaining)} too long`);
    return value;
  }

  #take(length: number): number {
    if (length > this.remaining) {
      throw new Malformed(`${this.#what} ends ${octets(length - this.remaining)} early`);
    }
    const start = this.#offset;
    this.#offset += length;
    return start;
  }
}

/** Returns the `Malformed` that `decode` throws, for callers that survive one. */
export function attempt<T>(decode: () => T): T | Malformed {
  try {
    return decode();
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}

export function octets(count: number): string {
  return count === 1 ? '1 octet' : `${count} octets`;
}
