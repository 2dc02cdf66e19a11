/** What the search box matches. */
import type { ConsumerView } from '../../src/api/index.js';
import type { Exit } from './exits.js';
import type { Flow } from './flows.js';

export interface Search {
  /** A set's name finds its members too, but its state says nothing of theirs. */
  readonly findsChildren: boolean;
  exit(exit: Exit): boolean;
  flow(flow: Flow): boolean;
  consumer(consumer: ConsumerView): boolean;
}

interface Fields {
  readonly name?: string | null;
  readonly addresses?: readonly (string | null | undefined)[];
  readonly asn?: number;
  readonly label?: number | null;
  readonly state?: string;
}

/** An address as a string of bits, behind a digit for its family. */
function bitsOf(address: string): string | undefined {
  const bits = (parts: string[], radix: number, width: number): string =>
    parts.map((part) => parseInt(part, radix).toString(2).padStart(width, '0')).join('');
  if (/^\d{1,3}(\.\d{1,3}){3}$/.test(address)) return `4${bits(address.split('.'), 10, 8)}`;
  if (!/^[\da-f:]+$/.test(address)) return undefined;
  const [head = '', tail] = address
    .split('::')
    .map((half) => bits(half.split(':').filter(Boolean), 16, 16));
  const whole = tail === undefined ? head : head.padEnd(128 - tail.length, '0') + tail;
  return whole.length === 128 ? `6${whole}` : undefined;
}

/** Undefined unless `text` is a whole address or a prefix. */
function prefixMatcher(text: string): ((address: string) => boolean) | undefined {
  const [, address = '', length = 128] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const network = bitsOf(address)?.slice(0, 1 + Number(length));
  return network === undefined ? undefined : (other) => bitsOf(other)?.startsWith(network) ?? false;
}

export const isPrefix = (text: string): boolean =>
  prefixMatcher(text.trim().toLowerCase()) !== undefined;

function fieldsOf(exit: Exit): Fields {
  const { state, title: name } = exit;
  if (exit.kind === 'as') return {};
  const { label, srv6 } = exit.sid;
  if (exit.kind === 'set') return { name, state, label, addresses: [srv6?.sid] };
  const addresses = [exit.sid.address, srv6?.sid];
  if (exit.kind === 'link') return { name: exit.sid.name, state, label, addresses };
  const { asn, routerId } = exit.sid;
  return { name: exit.sid.name, state, label, asn, addresses: [...addresses, routerId] };
}

/** A number is an AS or a label, whole. An address, with or without a length, is a prefix. */
export function searchFor(typed: string): Search | undefined {
  const text = typed.trim().normalize('NFC').toLowerCase();
  if (text === '') return undefined;
  const [, as, digits] = /^(as ?)?(\d+)$/.exec(text) ?? [];
  const number = Number(digits);
  const fits = prefixMatcher(text) ?? ((address: string) => address.includes(text));
  const matches = ({ name, addresses = [], asn, label, state }: Fields): boolean =>
    (name?.toLowerCase().includes(text) ?? false) ||
    state === text ||
    asn === number ||
    (as === undefined && label === number) ||
    addresses.some((address) => typeof address === 'string' && fits(address));
  return {
    findsChildren: !['advertised', 'withheld', 'drained', 'off'].includes(text),
    exit: (exit) => matches(fieldsOf(exit)),
    flow: ({ rule, example }) =>
      matches({ name: rule, state: 'steered' }) || (example?.includes(text) ?? false),
    consumer: ({ name, address, asn }) => matches({ name, addresses: [address], asn }),
  };
}
