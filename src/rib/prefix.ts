/** The two forms of a prefix here: a key to keep, and words to look up. */
import { addressFromBytes, familyOf, networkOf, type Prefix } from '../wire/address.js';

export type IpFamily = 4 | 6;

/**
 * A prefix, parsed once. Equal prefixes are equal strings, which sort by family, address and length.
 * It is not text: its characters are the family, the address's 16-bit groups and the length.
 */
export type PrefixKey = string;

/** Host bits are ignored. */
export function prefixKey(prefix: Prefix): PrefixKey {
  const network = networkOf(prefix);
  const codes: number[] = [familyOf(prefix.address)];
  for (let at = 0; at < network.length; at += 2) codes.push(network.readUInt16BE(at));
  return String.fromCharCode(...codes, prefix.length);
}

export function familyOfKey(key: PrefixKey): IpFamily {
  return key.charCodeAt(0) === 4 ? 4 : 6;
}

export const addressBits = (family: IpFamily): number => (family === 4 ? 32 : 128);

/** The mask for the word at `index` of a prefix of this length. */
export function maskOf(length: number, index: number): number {
  const bits = length - 32 * index;
  return bits >= 32 ? -1 : bits <= 0 ? 0 : -1 << (32 - bits);
}

/** One of these is filled again for each route, so that a full table makes no garbage. */
export class PrefixWords {
  length = 0;
  /** The address, from its first 32 bits on, with no host bits. */
  readonly words = new Int32Array(4);

  fromKey(key: PrefixKey): this {
    this.length = key.charCodeAt(key.length - 1);
    for (let i = 0, at = 1; i < 4; i++, at += 2) {
      this.words[i] = at < key.length - 1 ? (key.charCodeAt(at) << 16) | key.charCodeAt(at + 1) : 0;
    }
    return this;
  }

  /** Reads a length and as many octets as it needs (RFC 4271 section 4.3). Returns their end. */
  fromNlri(bytes: Buffer, start: number): number {
    const { words } = this;
    const length = bytes[start] ?? 0;
    const end = start + 1 + ((length + 7) >> 3);
    for (let i = 0, at = start + 1; i < 4; i++) {
      let word = 0;
      for (let shift = 24; shift >= 0 && at < end; shift -= 8) word |= (bytes[at++] ?? 0) << shift;
      words[i] = word & maskOf(length, i);
    }
    this.length = length;
    return end;
  }

  shorten(length: number): void {
    this.length = length;
    for (let i = 0; i < 4; i++) this.words[i] = (this.words[i] ?? 0) & maskOf(length, i);
  }

  toPrefix(family: IpFamily): Prefix {
    const bytes = Buffer.allocUnsafe(addressBits(family) / 8);
    for (let i = 0; 4 * i < bytes.length; i++) bytes.writeInt32BE(this.words[i] ?? 0, 4 * i);
    return { address: addressFromBytes(bytes), length: this.length };
  }
}

export function prefixOfKey(key: PrefixKey): Prefix {
  return new PrefixWords().fromKey(key).toPrefix(familyOfKey(key));
}
