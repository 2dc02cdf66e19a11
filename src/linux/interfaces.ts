/** The router's interfaces at one moment, and which neighbours are on their links. */
import { addressToBytes, isLinkLocal, networkOf, type Address } from '../wire/address.js';
import { hasFlag, query, records, text, type Json } from './iproute2.js';

const subnetKey = (address: Address, length: number): string =>
  `${networkOf({ address, length }).toString('hex')}/${length}`;

export class Interfaces {
  /** Equal for two moments between which nothing changed that matters here. */
  readonly digest: string;
  readonly #up = new Map<string, boolean>();
  readonly #subnets = new Map<string, string[]>();
  /** Longest first. */
  readonly #lengths: number[];

  static async read(): Promise<Interfaces> {
    return new Interfaces(await query('ip', 'address', 'show'));
  }

  constructor(links: readonly Json[]) {
    const lengths = new Set<number>();
    for (const link of links) {
      const name = text(link.ifname);
      if (name === undefined || hasFlag(link, 'LOOPBACK')) continue;
      this.#up.set(name, hasFlag(link, 'UP') && hasFlag(link, 'LOWER_UP'));
      for (const { local, address: farEnd, prefixlen } of records(link.addr_info)) {
        const address = text(farEnd) ?? text(local);
        if (address === undefined) continue;
        const key = subnetKey(address, Number(prefixlen));
        this.#subnets.set(key, [...(this.#subnets.get(key) ?? []), name]);
        lengths.add(Number(prefixlen));
      }
    }
    this.#lengths = [...lengths].sort((a, b) => b - a);
    this.digest = JSON.stringify([[...this.#up], [...this.#subnets]]);
  }

  get names(): string[] {
    return [...this.#up.keys()];
  }

  /** Why the interface cannot carry packets, if it cannot. */
  fault(name: string): string | undefined {
    const up = this.#up.get(name);
    if (up === undefined) return `there is no interface ${name}`;
    return up ? undefined : `its interface ${name} is down`;
  }

  /** The longest subnet that holds the address, and its interfaces. */
  onLink(address: Address): { names: string[]; length: number } {
    const bits = 8 * addressToBytes(address).length;
    for (const length of isLinkLocal(address) ? [] : this.#lengths) {
      const names = length <= bits && this.#subnets.get(subnetKey(address, length));
      if (names) return { names: [...new Set(names)], length };
    }
    return { names: [], length: 0 };
  }
}
