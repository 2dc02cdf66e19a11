/** Addresses, prefixes and endpoints as operators type them. */
import {
  addressFromBytes,
  addressToBytes,
  familyOf,
  isLinkLocal,
  isUnspecified,
  networkOf,
  parseAddress,
  type Address,
  type Endpoint,
  type Prefix,
} from '../wire/address.js';
import { quote } from './problem.js';
import { BadValue, integer, name, type Parse } from './values.js';

const isLocalhost = (text: string): boolean => /^localhost$/i.test(text);
const isHostName = (text: string): boolean => /^(?=.*[a-z])[\w-]+(\.[\w-]+)*\.?$/i.test(text);
const NO_HOST_NAMES =
  'eped looks up no host name but localhost, so that routing never depends on DNS';

export const isLoopback = (host: Address): boolean => host.startsWith('127.') || host === '::1';

const isOneHost = (host: Address): boolean =>
  !isUnspecified(host) && !/^(22[4-9]\.|23\d\.|ff\w\w:|255\.255\.255\.255)/.test(host);

/** A router ID need not be (RFC 6286). */
export const isRoutable = (host: Address): boolean =>
  isOneHost(host) && !/^(0|24\d|25\d)\./.test(host);

function anyAddress(text: string): Address {
  const address = isLocalhost(text) ? '127.0.0.1' : parseAddress(text);
  if (address === undefined) throw new BadValue(whyNoAddress(text));
  if (/^::ffff:\w+:\w+$/.test(address)) {
    const ipv4 = addressFromBytes(addressToBytes(address).subarray(12));
    throw new BadValue(`${quote(text)} is an IPv4 address in IPv6 form; write ${ipv4}`);
  }
  return address;
}

function whyNoAddress(text: string): string {
  if (/^[\d.]+$/.test(text) && /(^|\.)0\d/.test(text)) {
    return `${quote(text)} could be octal or decimal; drop the leading zeros`;
  }
  if (text.includes('/')) return `${quote(text)} is a prefix; write the address alone`;
  if (text.includes('%')) return `${quote(text)} has a zone; drop it, and name the link by link-id`;
  const why = isHostName(text.slice(0, 256)) ? `; ${NO_HOST_NAMES}` : '';
  return `${quote(text)} is not an IPv4 or IPv6 address${why}`;
}

/** One host's address. */
export function address(text: string): Address {
  const host = anyAddress(text);
  if (!isOneHost(host)) throw new BadValue(`${host} is not the address of one host`);
  return host;
}

/** An address that eped itself connects to or from. */
export function routableAddress(text: string): Address {
  const host = address(text);
  if (familyOf(host) === 6 && isLinkLocal(host)) {
    throw new BadValue(`eped's own sessions cannot use a link-local address such as ${host}`);
  }
  return host;
}

/** Any 32 bits but zero (RFC 6286 section 2.1). */
export function routerId(text: string): Address {
  if (text === '0.0.0.0') throw new BadValue('a router ID cannot be 0.0.0.0 (RFC 6286)');
  if (!/^\d+(\.\d+){3}$/.test(text)) {
    throw new BadValue(`${quote(text)} is not a router ID; write it as an IPv4 address`);
  }
  return anyAddress(text);
}

/** A bare address is a prefix of one host. */
export function prefix(text: string): Prefix {
  const [, head = text, tail] = /^(.*)\/(.*)$/s.exec(text) ?? [];
  const start = anyAddress(head);
  const bits = familyOf(start) === 4 ? 32 : 128;
  const length = tail === undefined ? bits : integer(0, bits)(tail);
  const network = addressFromBytes(networkOf({ address: start, length }));
  if (network !== start) {
    throw new BadValue(`${quote(text)} has host bits set; write ${network}/${length} or ${start}`);
  }
  return { address: start, length };
}

/** Splits `host`, `host:port`, `[host]:port` or a bare IPv6 address. */
export function hostAndPort(text: string, defaultPort: number): { host: string; port: number } {
  const [, host = text, port] =
    /^\[([^\]]*)\](?::(.*))?$/.exec(text) ?? /^([^:]*):([^:]*)$/.exec(text) ?? [];
  return { host, port: port === undefined ? defaultPort : integer(0, 0xffff)(port) };
}

/** Where to listen. Port 0 takes a free one. */
export function endpoint(defaultPort: number): Parse<Endpoint> {
  return (text) => {
    const { host, port } = hostAndPort(text, defaultPort);
    // "::1:1179" is an address, but hardly the one that was meant.
    if (host === text && host.includes(':')) {
      throw new BadValue(`write an IPv6 address in brackets and quotes: "[::1]:${defaultPort}"`);
    }
    if (!looksLikeAddress(host) && !isLocalhost(host)) {
      const why = isHostName(host) ? `; ${NO_HOST_NAMES}` : '';
      throw new BadValue(
        `${quote(text)} is not an address and port, such as 127.0.0.1:${defaultPort}${why}`,
      );
    }
    return { address: anyAddress(host), port };
  };
}

const looksLikeAddress = (text: string): boolean =>
  /^(\d+(\.\d+){3}|[\da-f.]*:[\da-f.]*:[\da-f:.]*)(\/\d+)?$/i.test(text);

/** Peers and consumers are picked by name or by address, so neither may pass for the other. */
export function entryName(text: string): string {
  if (looksLikeAddress(text)) {
    throw new BadValue(`${quote(text)} would be taken for an address; rename it, or leave it out`);
  }
  return name(text);
}

export function nameOrPrefix(text: string): string | Prefix {
  return looksLikeAddress(text) ? prefix(text) : name(text);
}

export function nameOrAddress(text: string): string {
  return looksLikeAddress(text) ? address(text) : name(text);
}

/** As a browser sends it in the Host header, less the port. */
export function hostName(text: string): string {
  if (text.length > 253 || !isHostName(text)) {
    throw new BadValue(
      `${quote(text)} is not a host name; write it as eped.example.net, with no scheme, port or "*"`,
    );
  }
  return text.toLowerCase().replace(/\.$/, '');
}

/** It leaves 16 bits for the functions of automatic SIDs. */
export function locator(text: string): Prefix {
  const value = prefix(text);
  if (familyOf(value.address) !== 6 || value.length < 16 || value.length > 112) {
    throw new BadValue(`a locator is an IPv6 prefix from /16 to /112, unlike ${quote(text)}`);
  }
  if (isLinkLocal(value.address) || /^(ff\w\w)?:/.test(value.address)) {
    throw new BadValue(`${quote(text)} cannot be routed to; a locator is a unicast prefix`);
  }
  return value;
}

/** A keyword, or a peer's name or address. */
export function backup(text: string): string {
  if (/^(none|auto|ip-lookup)$/i.test(text)) return text.toLowerCase();
  return nameOrAddress(text);
}
