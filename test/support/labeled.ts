/** A consumer of labeled unicast, from the figures of RFC 8277 and RFC 4760. No code from src/. */
import { CAPABILITY, tlv8 } from './bytes.js';
import { RawPeer } from './raw-peer.js';

export const FAMILIES = ['ipv4-labeled-unicast', 'ipv6-labeled-unicast'];
export const LABELED = { 4: tlv8(1, '0001 00 04'), 6: tlv8(1, '0002 00 04') };

function addressOf(octets, size) {
  const bytes = Buffer.concat([octets], size);
  if (size === 4) return bytes.join('.');
  return new URL(`http://[${bytes.toString('hex').match(/..../g).join(':')}]`).hostname.slice(
    1,
    -1,
  );
}

function* prefixesIn(field, afi) {
  for (let at = 0; at < field.length;) {
    const length = field[at] - 24;
    const end = at + 4 + Math.ceil(length / 8);
    const prefix = `${addressOf(field.subarray(at + 4, end), afi === 1 ? 4 : 16)}/${length}`;
    yield { prefix, field: field.readUIntBE(at + 1, 3) };
    at = end;
  }
}

const words = (value = Buffer.of()) =>
  Array.from({ length: value.length / 4 }, (_, i) => value.readUInt32BE(4 * i));

function pathOf(value) {
  const path = [];
  for (let at = 0; at < value.length; at += 2 + 4 * value[at + 1])
    path.push(...words(value.subarray(at + 2, at + 2 + 4 * value[at + 1])));
  return path;
}

export class Ingress {
  #routes = new Map();
  #heard = [];
  #read = 0;

  /** Offers both labeled families, unless `offers` says otherwise. Other options go to `RawPeer`. */
  static async connect(port, { offers = [LABELED[4], LABELED[6]], asn = 64496, ...options } = {}) {
    const ingress = new Ingress();
    ingress.peer = await RawPeer.connect(port, options);
    const capabilities = [...offers, CAPABILITY.routeRefresh, CAPABILITY.fourOctetAs(asn)];
    await ingress.peer.establish({ asn, capabilities });
    return ingress;
  }

  /** And waits for the End-of-RIB of both. */
  static async sync(port, options) {
    const ingress = await Ingress.connect(port, options);
    await ingress.peer.endOfRib(2);
    return ingress;
  }

  /** Such as "+198.51.100.0/24 1012", "-198.51.100.0/24" and "end 1/4". */
  get heard() {
    this.#catchUp();
    return this.#heard;
  }

  /** By prefix: { label, nextHop, path, localPreference, communities, large }. */
  get routes() {
    this.#catchUp();
    return Object.fromEntries(this.#routes);
  }

  /** By prefix. */
  get labels() {
    return Object.fromEntries(
      Object.entries(this.routes).map(([prefix, { label }]) => [prefix, label]),
    );
  }

  #catchUp() {
    for (; this.#read < this.peer.updates.length; this.#read++) {
      const { attributes } = this.peer.updates[this.#read];
      const value = (type) => attributes.find((each) => each.type === type)?.value;
      const [reach, unreach] = [value(14), value(15)];
      const field = reach ?? unreach;
      const afi = field.readUInt16BE(0);
      if (unreach?.length === 3) this.#heard.push(`end ${afi}/${field[2]}`);
      if (field[2] !== 4) continue;
      for (const { prefix, field } of unreach ? prefixesIn(unreach.subarray(3), afi) : []) {
        if (field !== 0x800000 || !this.#routes.delete(prefix))
          throw new Error(`a wrong withdrawal of ${prefix}`);
        this.#heard.push(`-${prefix}`);
      }
      for (const { prefix, field } of reach ? prefixesIn(reach.subarray(5 + reach[3]), afi) : []) {
        if ((field & 15) !== 1) throw new Error(`${prefix} lacks the bottom-of-stack bit`);
        this.#routes.set(prefix, {
          label: field >> 4,
          nextHop: addressOf(reach.subarray(4, 4 + reach[3]), reach[3]),
          path: pathOf(value(2)),
          localPreference: words(value(5))[0],
          communities: words(value(8)),
          large: words(value(32)),
        });
        this.#heard.push(`+${prefix} ${field >> 4}`);
      }
    }
  }
}
