/** The router's interfaces and their addresses, kept up to date from the kernel's notifications. */
import {
  addressFromBytes,
  familyOf,
  networkOf,
  type Address,
  type Prefix,
} from '../wire/address.js';
import { attributeList, attributes, readString, RTM, u32, type Netlink } from './netlink.js';
import { AF } from './route-message.js';

export const LOOPBACK_INDEX = 1;
export const IFLA = { IFNAME: 3, LINKINFO: 18, PROP_LIST: 52, ALT_IFNAME: 53 } as const;
const NO_SUCH_INDEX = 0x7fffffff;
const IFLA_INFO = { KIND: 1, SLAVE_KIND: 4 };
const IFA = { ADDRESS: 1, LOCAL: 2 };
/** IFF_UP | IFF_LOWER_UP */
const UP_WITH_CARRIER = 0x10001;
const IFINFOMSG_SIZE = 16;
const IFADDRMSG_SIZE = 8;

export interface Interface {
  readonly index: number;
  readonly name: string;
  readonly altNames: readonly string[];
  readonly up: boolean;
  readonly inVrf: boolean;
}

interface InterfaceAddress {
  readonly index: number;
  readonly local: Address;
  /** On a point-to-point link, that of the far end. */
  readonly subnet: Prefix;
}

export interface Subnet {
  readonly interface: string;
  /** The router's address on it. */
  readonly local: Address;
  readonly length: number;
}

interface AddressIndex {
  readonly byLocal: Map<Address, InterfaceAddress[]>;
  readonly bySubnet: Map<string, InterfaceAddress[]>;
  /** Earlier answers, so that a failover does not wait for them to be worked out again. */
  readonly byNeighbour: Map<Address, InterfaceAddress[]>;
  /** Longest first. */
  readonly lengths: number[];
}

export const linkHeader = (index: number): Buffer => u32(0, index, 0, 0);

const subnetKey = (prefix: Prefix): string =>
  `${networkOf(prefix).toString('hex')}/${prefix.length}`;
const addressKey = ({ index, local, subnet }: InterfaceAddress): string =>
  `${index} ${local} ${subnet.address}/${subnet.length}`;

export class Interfaces {
  readonly #netlink: Netlink;
  readonly #byIndex = new Map<number, Interface>();
  readonly #byName = new Map<string, Interface>();
  readonly #addresses = new Map<string, InterfaceAddress>();
  /** Built when it is next needed. */
  #addressIndex: AddressIndex | undefined;

  constructor(netlink: Netlink) {
    this.#netlink = netlink;
    this.readAll();
  }

  readAll(): void {
    const links = this.#netlink.dump(RTM.GETLINK, linkHeader(0), readLink);
    const addresses = this.#netlink.dump(RTM.GETADDR, u32(0, 0), readAddress);
    for (const map of [this.#byIndex, this.#byName, this.#addresses]) map.clear();
    for (const link of links) this.#add(link);
    for (const address of addresses) this.#addresses.set(addressKey(address), address);
    this.#addressIndex = undefined;
  }

  /** Takes in a notification, and returns the names of the interfaces that it changed. */
  apply(type: number, body: Buffer): string[] {
    if (type === RTM.NEWADDR || type === RTM.DELADDR) return this.#applyAddress(type, body);
    // A bridge reports on its ports in the same messages, under its own address family.
    if (body.readUInt8() !== 0) return [];
    const link = readLink(body);
    const before = this.#byIndex.get(link.index);
    this.#byIndex.delete(link.index);
    if (before) this.#byName.delete(before.name);
    if (type === RTM.DELLINK) return [link.name];
    this.#add(link);
    if (before?.name === link.name)
      return before.up === link.up && before.inVrf === link.inVrf ? [] : [link.name];
    return before ? [before.name, link.name] : [link.name];
  }

  /** Returns once no change to links or routes is under way: any request for a link waits for that. */
  waitForKernel(): void {
    this.#netlink.get(RTM.GETLINK, linkHeader(NO_SUCH_INDEX));
  }

  get all(): Iterable<Interface> {
    return this.#byIndex.values();
  }

  named(name: string): Interface | undefined {
    return this.#byName.get(name);
  }

  at(index: number): Interface | undefined {
    return this.#byIndex.get(index);
  }

  /** Why the interface cannot carry a peer's packets, if it cannot. */
  fault(name: string): string | undefined {
    const link = this.#byName.get(name);
    if (!link) return `there is no interface ${name}`;
    // What is sent there comes in again, and leaves by whichever exit the routing table has.
    if (link.index === LOOPBACK_INDEX) return `its interface ${name} is the loopback`;
    if (link.inVrf) return `its interface ${name} is in a VRF`;
    return link.up ? undefined : `its interface ${name} is down`;
  }

  /** Those that have this address as their own. */
  having(local: Address): Interface[] {
    return (this.#index.byLocal.get(local) ?? []).flatMap(({ index }) => this.at(index) ?? []);
  }

  /** The subnets that hold the address, longest first, on links outside every VRF, up or down. */
  subnetsOf(address: Address): Subnet[] {
    return this.#holding(address).flatMap(({ index, local, subnet: { length } }) => {
      const link = this.at(index);
      if (!link || link.inVrf || index === LOOPBACK_INDEX) return [];
      return { interface: link.name, local, length };
    });
  }

  #holding(address: Address): InterfaceAddress[] {
    const { bySubnet, lengths, byNeighbour } = this.#index;
    const bits = familyOf(address) === 4 ? 32 : 128;
    const found =
      byNeighbour.get(address) ??
      lengths.flatMap(
        (length) => (length <= bits && bySubnet.get(subnetKey({ address, length }))) || [],
      );
    byNeighbour.set(address, found);
    return found;
  }

  #add(link: Interface): void {
    this.#byIndex.set(link.index, link);
    this.#byName.set(link.name, link);
  }

  #applyAddress(type: number, body: Buffer): string[] {
    const address = readAddress(body);
    if (!address) return [];
    const key = addressKey(address);
    // Each router advertisement announces an address again.
    if (this.#addresses.has(key) === (type === RTM.NEWADDR)) return [];
    if (!this.#addresses.delete(key)) this.#addresses.set(key, address);
    this.#addressIndex = undefined;
    const link = this.at(address.index);
    return link ? [link.name] : [];
  }

  get #index(): AddressIndex {
    return (this.#addressIndex ??= indexAddresses([...this.#addresses.values()]));
  }
}

function indexAddresses(addresses: readonly InterfaceAddress[]): AddressIndex {
  const groupBy = (keyOf: (each: InterfaceAddress) => string): Map<string, InterfaceAddress[]> => {
    const groups = new Map<string, InterfaceAddress[]>();
    for (const each of addresses) {
      const key = keyOf(each);
      groups.set(key, [...(groups.get(key) ?? []), each]);
    }
    return groups;
  };
  return {
    byLocal: groupBy(({ local }) => local),
    bySubnet: groupBy(({ subnet }) => subnetKey(subnet)),
    byNeighbour: new Map(),
    lengths: [...new Set(addresses.map(({ subnet }) => subnet.length))].sort((a, b) => b - a),
  };
}

const isUp = (body: Buffer): boolean =>
  (body.readUInt32LE(8) & UP_WITH_CARRIER) === UP_WITH_CARRIER;

/** The interface's index, if a notification of a link says that it is down. */
export const indexIfDown = (body: Buffer): number | undefined =>
  isUp(body) ? undefined : body.readUInt32LE(4);

function readLink(body: Buffer): Interface {
  const found = attributes(body, IFINFOMSG_SIZE);
  const info = attributes(found.get(IFLA.LINKINFO));
  return {
    index: body.readUInt32LE(4),
    name: readString(found.get(IFLA.IFNAME)) ?? '',
    altNames: attributeList(found.get(IFLA.PROP_LIST)).map((name) => readString(name) ?? ''),
    up: isUp(body),
    inVrf: Object.values(IFLA_INFO).some((type) => readString(info.get(type)) === 'vrf'),
  };
}

/** IPv6 link-local addresses are left out: they are on every link, and so tell of none. */
function readAddress(body: Buffer): InterfaceAddress | undefined {
  const family = body.readUInt8();
  const found = attributes(body, IFADDRMSG_SIZE);
  const address = found.get(IFA.ADDRESS);
  if (!address || (family !== AF.INET && family !== AF.INET6)) return undefined;
  if (family === AF.INET6 && address.readUInt16BE() === 0xfe80) return undefined;
  return {
    index: body.readUInt32LE(4),
    local: addressFromBytes(found.get(IFA.LOCAL) ?? address),
    subnet: { address: addressFromBytes(address), length: body.readUInt8(1) },
  };
}
