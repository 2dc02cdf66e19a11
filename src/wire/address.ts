/**
 * IP addresses are kept as canonical text (dotted decimal, or RFC 5952), so that equal addresses
 * are equal strings and serve as map keys.
 */
import { isIPv4 } from 'node:net';

export type Address = string;

export interface Prefix {
  readonly address: Address;
  readonly length: number;
}

export interface Endpoint {
  readonly address: Address;
  readonly port: number;
}

export function familyOf(address: Address): 4 | 6 {
  return address.includes(':') ? 6 : 4;
}

/** The canonical form of `text`, if it is one plain address with no zone or prefix length. */
export function parseAddress(text: string): Address | undefined {
  if (isIPv4(text)) return text;
  // The URL standard reads every form of RFC 4291, and writes that of RFC 5952.
  return /^[\da-f:.]+$/i.test(text)
    ? URL.parse(`http://[${text}]`)?.hostname.slice(1, -1)
    : undefined;
}

/** An address as a socket reports it: a dual-stack listener shows IPv4 as ::ffff:a.b.c.d. */
export function fromSocket(text: string | undefined): Address | undefined {
  return text === undefined ? undefined : parseAddress(text.replace(/^::ffff:(?=.*\.)|%.*/g, ''));
}

/** Its 32 bits. A route has several addresses, so this makes no garbage. */
export function ipv4Number(address: Address): number {
  let [value, octet] = [0, 0];
  for (let i = 0; i < address.length; i++) {
    const digit = address.charCodeAt(i) - 48;
    if (digit < 0) value = (value + octet) * 256;
    octet = digit < 0 ? 0 : 10 * octet + digit;
  }
  return value + octet;
}

export function addressToBytes(address: Address): Buffer {
  if (familyOf(address) === 4) {
    const bytes = Buffer.allocUnsafe(4);
    bytes.writeUInt32BE(ipv4Number(address));
    return bytes;
  }
  const bytes = Buffer.allocUnsafe(16).fill(0);
  const [head = [], tail = []] = address.split('::').map((half) => (half ? half.split(':') : []));
  head.forEach((group, i) => bytes.writeUInt16BE(parseInt(group, 16), 2 * i));
  tail.forEach((group, i) => bytes.writeUInt16BE(parseInt(group, 16), 16 - 2 * (tail.length - i)));
  return bytes;
}

/** `bytes` holds 4 or 16 octets. */
export function addressFromBytes(bytes: Buffer): Address {
  if (bytes.length === 4)
    return `${bytes[0] ?? 0}.${bytes[1] ?? 0}.${bytes[2] ?? 0}.${bytes[3] ?? 0}`;
  const groups = Array.from({ length: 8 }, (_, i) => bytes.readUInt16BE(2 * i).toString(16));
  // RFC 5952 section 4.2: the first of the longest runs of zeros, if it is longer than one.
  let [start, length] = [0, 1];
  for (let end = 0, run = 0; end < 8; end++) {
    run = groups[end] === '0' ? run + 1 : 0;
    if (run > length) [start, length] = [end + 1 - run, run];
  }
  if (length === 1) return groups.join(':');
  return `${groups.slice(0, start).join(':')}::${groups.slice(start + length).join(':')}`;
}

const IPV4_MAPPED = Buffer.from('00000000000000000000ffff', 'hex');

/** The 16 octets of ::ffff:a.b.c.d for the 4 of an IPv4 address. Those of an IPv6 one stay as they are. */
export function mapped(bytes: Buffer): Buffer {
  return bytes.length === 4 ? Buffer.concat([IPV4_MAPPED, bytes]) : bytes;
}

/** The reverse of `mapped`, for 16 octets. */
export function unmapped(bytes: Buffer): Buffer {
  return IPV4_MAPPED.compare(bytes, 0, 12) === 0 ? bytes.subarray(12) : bytes;
}

export function isLinkLocal(address: Address): boolean {
  return /^(169\.254\.|fe[89ab][0-9a-f]:)/.test(address);
}

export function isUnspecified(address: Address): boolean {
  return address === '0.0.0.0' || address === '::';
}

/** The address with all but its first `length` bits cleared. */
export function networkOf({ address, length }: Prefix): Buffer {
  return keepBits(addressToBytes(address), length);
}

function keepBits(bytes: Buffer, length: number): Buffer {
  const mask = (i: number): number => 0xff00 >> Math.min(8, Math.max(0, length - 8 * i));
  return Buffer.from(bytes.map((octet, i) => octet & mask(i)));
}

/** Whether an address is in any of the prefixes, at a cost that grows only with their lengths. */
export function prefixMatcher(prefixes: readonly Prefix[]): (address: Address) => boolean {
  const key = (network: Buffer, length: number): string => `${network.toString('hex')}/${length}`;
  const networks = new Set(prefixes.map((prefix) => key(networkOf(prefix), prefix.length)));
  const lengths = [...new Set(prefixes.map(({ length }) => length))];
  if (lengths.length === 0) return () => false;
  return (address) => {
    const bytes = addressToBytes(address);
    return lengths.some((length) => networks.has(key(keepBits(bytes, length), length)));
  };
}

export function formatPrefix({ address, length }: Prefix): string {
  return `${address}/${length}`;
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return familyOf(address) === 6 ? `[${address}]:${port}` : `${address}:${port}`;
}
