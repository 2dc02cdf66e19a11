/** The NLRI of BGP labeled unicast: a prefix with one label (RFC 8277 sections 2.2 and 2.4). */
import {
  addressFromBytes,
  addressToBytes,
  networkOf,
  mapped,
  type Address,
  type Prefix,
} from './address.js';
import { Malformed, type Reader } from './reader.js';
import { encodeOctets, type Octets } from './writer.js';

export interface LabeledPrefix {
  readonly prefix: Prefix;
  /** It means nothing in a withdrawal. */
  readonly label: number;
}

const LABEL_BITS = 24;
const BOTTOM_OF_STACK = 1;
/** What a withdrawal has in place of the label. */
const COMPATIBILITY = 0x800000;

/** The next hop of an IPv6 route that is carried over an IPv4 core (RFC 4798 section 2). */
export function ipv4Mapped(address: Address): Address {
  return addressFromBytes(mapped(addressToBytes(address)));
}

/** The NLRI that withdraws the prefix. */
export function withdrawalOf({ address, length }: Prefix): Octets {
  const prefix = addressToBytes(address).subarray(0, Math.ceil(length / 8));
  return encodeOctets((w) =>
    w
      .u8(LABEL_BITS + length)
      .u24(COMPATIBILITY)
      .bytes(prefix),
  );
}

/** The NLRI that binds the label to the prefix of this withdrawal. */
export function withLabel(withdrawal: Octets, label: number): Octets {
  const field = (label << 4) | BOTTOM_OF_STACK;
  const head = [withdrawal.charCodeAt(0), field >> 16, (field >> 8) & 0xff, field & 0xff];
  return String.fromCharCode(...head) + withdrawal.slice(head.length);
}

/** Without the Multiple Labels capability there is one label, whatever its bottom-of-stack bit says. */
export function readLabeledPrefix(r: Reader, addressBits: number): LabeledPrefix {
  const length = r.u8() - LABEL_BITS;
  if (length < 0) throw new Malformed('a labeled prefix has no room for its label');
  if (length > addressBits) throw new Malformed(`a prefix is ${length} bits long`);
  const label = r.u24() >> 4;
  const address = addressFromBytes(
    Buffer.concat([r.bytes(Math.ceil(length / 8))], addressBits / 8),
  );
  // RFC 4271 section 4.3: the trailing bits are irrelevant.
  return { prefix: { address: addressFromBytes(networkOf({ address, length })), length }, label };
}
