/** Numbers and names as operators type them. Each parser refuses what could mean two things. */
import type { LabelBlock } from '../wire/ls/attribute.js';
import { AS_TRANS } from '../wire/open.js';
import { quote } from './problem.js';

export class BadValue extends Error {}

export type Parse<T> = (text: string) => T;

export const MAX_U32 = 0xffff_ffff;
/** Labels 0 to 15 are reserved (RFC 3032 section 2.1). */
const MIN_LABEL = 16;
export const MAX_LABEL = 0xfffff;

export function bigInteger(text: string, min: bigint, max: bigint): bigint {
  if (/^0\d+$/.test(text)) {
    throw new BadValue(`${quote(text)} could be octal or decimal; drop the leading zero`);
  }
  const value = /^(\d{1,20}|0x[\da-f]{1,16})$/i.test(text) ? BigInt(text) : undefined;
  if (value === undefined || value < min || value > max) {
    throw new BadValue(
      `${quote(text)} is not a whole number from ${String(min)} to ${String(max)}`,
    );
  }
  return value;
}

export function integer(min: number, max: number): Parse<number> {
  return (text) => {
    // Nearly every number is a short decimal, which needs none of the slower work.
    const value = /^[1-9]\d{0,9}$/.test(text) ? Number(text) : NaN;
    return value >= min && value <= max
      ? value
      : Number(bigInteger(text, BigInt(min), BigInt(max)));
  };
}

export const label = integer(MIN_LABEL, MAX_LABEL);

export function labelBlock(text: string): LabelBlock {
  const [, from, to] = /^(\w+)(?:\s*(?:-|–|\.\.)\s*|\s+)(\w+)$/.exec(text) ?? [];
  if (from === undefined || to === undefined) {
    throw new BadValue(`${quote(text)} is not a range; write it as 100000-199999`);
  }
  const [first, last] = [label(from), label(to)];
  if (first > last) throw new BadValue(`the range runs backwards; write ${last}-${first}`);
  return { first, last };
}

/** Plain or asdot (RFC 5396), with or without "AS". */
export function asn(text: string): number {
  const [, high, low] = /^(?:AS ?)?(?:(\d+)\.)?(\d+)$/i.exec(text) ?? [];
  if (low === undefined) {
    throw new BadValue(`${quote(text)} is not an AS number; write 64500, AS64500 or 1.10`);
  }
  const half = integer(0, 0xffff);
  const value = high === undefined ? integer(0, MAX_U32)(low) : half(high) * 0x10000 + half(low);
  if (value === 0) throw new BadValue('AS 0 is reserved (RFC 7607); write the real AS number');
  if (value === AS_TRANS) {
    throw new BadValue(`AS ${AS_TRANS} only stands in for a 4-octet AS number; write the real one`);
  }
  return value;
}

export function boolean(text: string): boolean {
  if (/^(true|yes|on)$/i.test(text)) return true;
  if (/^(false|no|off)$/i.test(text)) return false;
  throw new BadValue(`${quote(text)} is neither true nor false`);
}

export function orOff<T>(parse: Parse<T>): Parse<T | false> {
  return (text) => (/^(false|no|off)$/i.test(text) ? false : parse(text));
}

export function oneOf<const T extends string>(choices: readonly T[]): Parse<T> {
  return (text) => {
    const choice = choices.find((candidate) => candidate === text.toLowerCase());
    if (choice === undefined)
      throw new BadValue(`${quote(text)} is not one of: ${choices.join(', ')}`);
    return choice;
  };
}

const MILLISECONDS = new Map([
  ['ms', 1],
  ['s', 1000],
  ['sec', 1000],
  ['m', 60_000],
  ['min', 60_000],
  ['h', 3_600_000],
  ['d', 86_400_000],
]);
const DECIMAL = String.raw`(?:0|[1-9]\d{0,14})(?:\.\d{1,9})?`;

function milliseconds(text: string): number {
  if (new RegExp(`^${DECIMAL}$`).test(text)) return Math.round(Number(text) * 1000);
  const parts = [...text.matchAll(new RegExp(`(${DECIMAL}) ?([a-z]+) ?`, 'gy'))];
  const total = parts.reduce(
    (sum, [, n, unit]) => sum + Number(n) * (MILLISECONDS.get(unit ?? '') ?? NaN),
    0,
  );
  if (text === '' || Number.isNaN(total) || parts.map(([all]) => all).join('') !== text) {
    throw new BadValue(`${quote(text)} is not a duration; write 90, 90s, 2m, 1h or 30d`);
  }
  return Math.round(total);
}

/** In milliseconds. A bare number is seconds. */
export function duration(min: string, max: string): Parse<number> {
  return (text) => {
    const ms = milliseconds(text);
    if (ms < milliseconds(min) || ms > milliseconds(max)) {
      throw new BadValue(`${quote(text)} is not between ${min} and ${max}`);
    }
    return ms;
  };
}

/** In seconds (RFC 4271 section 4.2). */
export function holdTime(text: string): number {
  const seconds = milliseconds(text) / 1000;
  if (!Number.isInteger(seconds) || seconds === 1 || seconds === 2 || seconds > 0xffff) {
    throw new BadValue(`a hold time is 0, or 3 to 65535 whole seconds, not ${quote(text)}`);
  }
  return seconds;
}

/** In seconds, of which the capability has 12 bits (RFC 4724 section 3). Off is 0. */
export function restartTime(text: string): number {
  if (/^(false|no|off)$/i.test(text)) return 0;
  const seconds = /^(true|yes|on)$/i.test(text) ? NaN : milliseconds(text) / 1000;
  if (!Number.isInteger(seconds) || seconds > 0xfff) {
    throw new BadValue(`a restart time is off, or 1 to 4095 whole seconds, not ${quote(text)}`);
  }
  return seconds;
}

/** In microseconds, of which TLV 1114 has 24 bits. */
export function delay(text: string): number {
  const [, amount, prefix] = new RegExp(`^(${DECIMAL}) ?([uµμm]?)s$`).exec(text) ?? [];
  if (amount === undefined) {
    throw new BadValue(`${quote(text)} is not a delay with its unit; write 500us or 2ms`);
  }
  const microseconds = Math.round(
    Number(amount) * (prefix === '' ? 1e6 : prefix === 'm' ? 1e3 : 1),
  );
  if (microseconds > 0xffffff) throw new BadValue(`${quote(text)} is over the most, 16777215us`);
  return microseconds;
}

/** In bits a second. A capital B would be bytes, and is refused. */
export function bandwidth(text: string): number {
  const pattern = `^(${DECIMAL}) ?([kKmMgGtT]?)(?:b|bps|b/s|bit|bit/s)?$`;
  const [, amount, prefix = ''] = new RegExp(pattern).exec(text) ?? [];
  if (amount === undefined) {
    throw new BadValue(`${quote(text)} is not a bandwidth in bits a second; write 100G or 400M`);
  }
  return Math.round(
    Number(amount) * 1000 ** ['', 'k', 'm', 'g', 't'].indexOf(prefix.toLowerCase()),
  );
}

/** A name for people. A set's label is saved under its name, so Unicode is normalised. */
export function name(text: string): string {
  if (text.includes('\ufffd')) {
    throw new BadValue(`${quote(text)} is not valid UTF-8; save the file as UTF-8`);
  }
  if (text === '' || text.length > 255) throw new BadValue('a name is 1 to 255 characters');
  const hidden = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/u.exec(text)?.[0].codePointAt(0);
  if (hidden !== undefined) {
    const code = hidden.toString(16).toUpperCase().padStart(4, '0');
    throw new BadValue(`this name holds the invisible character U+${code}; remove it`);
  }
  return text.normalize('NFC');
}

/** A name that goes on the wire (RFC 9552 sections 5.3.1.3 and 5.3.2.7). */
export function asciiName(text: string): string {
  if (!/^[ -~]{1,255}$/.test(text)) {
    throw new BadValue(`BGP-LS carries 1 to 255 printable ASCII characters, unlike ${quote(text)}`);
  }
  return text;
}

/** Narrower than the kernel's rule, so that a name is one plain word to `ip`, `tc` and FRR. */
export const isInterfaceName = (text: string): boolean => /^\w[\w.@+=-]{0,14}$/.test(text);

export function interfaceName(text: string): string {
  if (!isInterfaceName(text)) {
    throw new BadValue(
      `${quote(text)} is not an interface name: up to 15 letters, digits and _.@+=-`,
    );
  }
  return text;
}
