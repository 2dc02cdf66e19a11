import { addressToBytes, familyOf, ipv4Number, type Address } from './address.js';

export type Write = (writer: Writer) => unknown;

/**
 * Bytes as a string of one character each. Routes are kept so: a string takes a fraction of a
 * Buffer's memory, compares with ===, and can be a Map's key.
 */
export type Octets = string;

export const bytesOf = (octets: Octets): Buffer => Buffer.from(octets, 'latin1');

/** A growing buffer that fills in length fields itself. A value too wide for its field throws. */
export class Writer {
  #bytes: Buffer;
  #length = 0;

  constructor(capacity = 128) {
    this.#bytes = Buffer.allocUnsafe(capacity);
  }

  get length(): number {
    return this.#length;
  }

  u8(value: number): this {
    return this.#unsigned(value, 1);
  }

  u16(value: number): this {
    return this.#unsigned(value, 2);
  }

  u24(value: number): this {
    return this.#unsigned(value, 3);
  }

  u32(value: number): this {
    return this.#unsigned(value, 4);
  }

  u64(value: bigint): this {
    const at = this.#claim(8);
    this.#bytes.writeBigUInt64BE(value, at);
    return this;
  }

  f32(value: number): this {
    const at = this.#claim(4);
    this.#bytes.writeFloatBE(value, at);
    return this;
  }

  address(address: Address): this {
    return familyOf(address) === 4
      ? this.u32(ipv4Number(address))
      : this.bytes(addressToBytes(address));
  }

  bytes(bytes: Uint8Array): this {
    const at = this.#claim(bytes.length);
    this.#bytes.set(bytes, at);
    return this;
  }

  octets(octets: Octets): this {
    const at = this.#claim(octets.length);
    this.#bytes.write(octets, at, 'latin1');
    return this;
  }

  /** A length field of `width` octets, then the body. Some lengths also count `extra` octets. */
  sized(width: 1 | 2, body: Write, extra = 0): this {
    const at = this.#claim(width);
    body(this);
    this.#put(this.#length - at - width + extra, at, width);
    return this;
  }

  finish(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  #unsigned(value: number, width: number): this {
    this.#put(value, this.#claim(width), width);
    return this;
  }

  /** Much quicker than Buffer's own writers, which check their arguments three ways. */
  #put(value: number, at: number, width: number): void {
    let rest = value;
    for (let i = at + width - 1; i >= at; i--, rest >>>= 8) this.#bytes[i] = rest;
    if (rest !== 0 || value !== value >>> 0)
      throw new RangeError(`${value} does not fit ${width} octets`);
  }

  #claim(length: number): number {
    const at = this.#length;
    this.#length += length;
    if (this.#length > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(2 * this.#length);
      this.#bytes.copy(larger, 0, 0, at);
      this.#bytes = larger;
    }
    return at;
  }
}

export function encode(write: Write): Buffer {
  const writer = new Writer();
  write(writer);
  return writer.finish();
}

export function encodeOctets(write: Write): Octets {
  return encode(write).toString('latin1');
}
