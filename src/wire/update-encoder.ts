/** UPDATE messages for the routes that a speaker originates, in any address family (RFC 4760). */
import { addressToBytes, type Address } from './address.js';
import type { Family } from './family.js';
import { HEADER_LENGTH, MARKER, MAX_MESSAGE_LENGTH, TYPE_CODES } from './message.js';
import { Attribute, Category, extended } from './path-attribute.js';
import { encodeOctets, type Octets, type Writer } from './writer.js';

/** A route as one session is sent it. */
export interface Route {
  /** The NLRI in the form that withdraws it. */
  readonly key: Octets;
  readonly nlri: Octets;
  /** Every path attribute but MP_REACH_NLRI. */
  readonly attributes: Octets;
}

/** What comes before the value of an UPDATE's first attribute: two lengths, flags, type and length. */
const OVERHEAD = HEADER_LENGTH + 4 + 4;

/** Each method that takes a list returns how many UPDATEs it wrote. */
export class UpdateEncoder {
  readonly nextHop: Address;
  /** The values of MP_REACH_NLRI and MP_UNREACH_NLRI, up to the NLRI. */
  readonly #reach: Octets;
  readonly #unreach: Octets;
  readonly #packs: boolean;

  constructor({ afi, safi }: Family, nextHop: Address, { packs }: { packs: boolean }) {
    this.#unreach = encodeOctets((w) => w.u16(afi).u8(safi));
    this.#reach =
      this.#unreach + encodeOctets((w) => w.sized(1, () => w.bytes(addressToBytes(nextHop))).u8(0));
    this.nextHop = nextHop;
    this.#packs = packs;
  }

  /** If the family `packs`, routes with the same attributes share an UPDATE. */
  announce(w: Writer, routes: readonly Route[]): number {
    if (!this.#packs) {
      for (const { nlri, attributes } of routes) {
        writeUpdate(w, Attribute.mpReach, this.#reach + nlri, attributes);
      }
      return routes.length;
    }
    const groups = new Map<Octets, Octets[]>();
    for (const { nlri, attributes } of routes) {
      if (!groups.get(attributes)?.push(nlri)) groups.set(attributes, [nlri]);
    }
    let messages = 0;
    for (const [attributes, nlris] of groups) {
      messages += writeUpdates(w, Attribute.mpReach, this.#reach, nlris, attributes);
    }
    return messages;
  }

  withdraw(w: Writer, keys: readonly Octets[]): number {
    return writeUpdates(w, Attribute.mpUnreach, this.#unreach, keys, '');
  }

  /** A withdrawal of nothing (RFC 4724 section 2), in the shortest form, which all speakers know. */
  endOfRib(w: Writer): void {
    writeHeader(w, 6).u8(Category.optional).u8(Attribute.mpUnreach).u8(3).octets(this.#unreach);
  }
}

/** Fills each UPDATE with as many NLRIs as fit. */
function writeUpdates(
  w: Writer,
  type: number,
  head: Octets,
  nlris: readonly Octets[],
  attributes: Octets,
): number {
  const room = MAX_MESSAGE_LENGTH - OVERHEAD - attributes.length;
  let messages = 0;
  let value = head;
  nlris.forEach((nlri, i) => {
    value += nlri;
    if (value.length + (nlris[i + 1]?.length ?? Infinity) <= room) return;
    writeUpdate(w, type, value, attributes);
    value = head;
    messages++;
  });
  return messages;
}

/** RFC 7606 section 5.1: the attribute that holds the NLRI comes first. */
function writeUpdate(w: Writer, type: number, value: Octets, attributes: Octets): void {
  writeHeader(w, 4 + value.length + attributes.length);
  w.u8(extended(Category.optional)).u8(type).u16(value.length);
  w.octets(value + attributes);
}

function writeHeader(w: Writer, attributesLength: number): Writer {
  w.bytes(MARKER)
    .u16(HEADER_LENGTH + 4 + attributesLength)
    .u8(TYPE_CODES.UPDATE);
  return w.u16(0).u16(attributesLength);
}
