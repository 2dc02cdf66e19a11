/** Where automatic SIDs come from: a range of labels, or the functions of an SRv6 locator. */
import { addressFromBytes, addressToBytes, type Address, type Prefix } from '../wire/address.js';
import type { Binding } from './bindings.js';
import type { Sid } from './owner.js';

interface Block {
  readonly first: number;
  readonly last: number;
}

export interface Rest {
  readonly reuseAfterMs: number;
}

export interface Pool<S extends Sid> extends Rest {
  /** The numbers that `sidFor` turns into SIDs. */
  readonly range: Block;
  sidFor(number: number): S;
  /** Never given out automatically. */
  reserves(sid: S): boolean;
  /** Whether an owner with no pin goes on with what it holds. */
  keeps(binding: Binding<S>): boolean;
  /** Why a newcomer gets nothing. */
  readonly whenFull: string;
}

export function within(block: Block | undefined, label: number): boolean {
  return block !== undefined && block.first <= label && label <= block.last;
}

export function labelPool(labels: Rest & { range: Block; srgb?: Block }): Pool<number> {
  const { range, srgb, reuseAfterMs } = labels;
  return {
    range,
    reuseAfterMs,
    sidFor: (label) => label,
    reserves: (label) => within(srgb, label),
    // An index that is removed must not become an automatic label inside the SRGB.
    keeps: ({ label, pinned }) => !(pinned && within(srgb, label)),
    whenFull: `no label is free in ${range.first}-${range.last}; widen labels.range`,
  };
}

const toNumber = (address: Address): bigint =>
  BigInt(`0x${addressToBytes(address).toString('hex')}`);

/** An automatic SID is the locator and a function of 16 bits. With no locator, nothing is requested. */
export function srv6Pool(
  locator: Prefix = { address: '::', length: 0 },
  { reuseAfterMs }: Rest,
): Pool<Address> {
  const base = toNumber(locator.address);
  const rest = BigInt(128 - locator.length);
  const outside = (sid: Address): boolean => toNumber(sid) >> rest !== base >> rest;
  return {
    range: { first: 1, last: 0xffff },
    reuseAfterMs,
    sidFor: (number) => {
      const sid = base | (BigInt(number) << (rest - 16n));
      return addressFromBytes(Buffer.from(sid.toString(16).padStart(32, '0'), 'hex'));
    },
    reserves: outside,
    // No packet would reach a SID of a former locator, so its owner gets another.
    keeps: ({ label }) => !outside(label),
    whenFull: 'all 65535 functions of srv6.locator are taken; pin an srv6-sid',
  };
}
