/** The address families that a consumer can have: each one's table, next hop and export policy. */
import { Outbox, type ExportPolicy, type Outlet } from '../bgp/outbox.js';
import type { Entry } from '../bgp/route-table.js';
import type { ConsumerConfig, FamilyName } from '../config/config.js';
import { ExportFilter } from '../routes/export.js';
import type { LabeledEntry, LabeledPath, LabeledTables } from '../routes/labeled.js';
import type { LinkStateTable } from '../routes/link-state-table.js';
import type { LinkStateRoute } from '../routes/link-state.js';
import { familyOf, formatEndpoint, type Address } from '../wire/address.js';
import {
  encodeAttribute,
  encodePathAttributes,
  ORIGIN_IGP,
  type Sender,
} from '../wire/attribute-encoder.js';
import { BGP_LS, IPV4_LABELED, IPV6_LABELED, type Family } from '../wire/family.js';
import { ipv4Mapped, withLabel } from '../wire/labeled-unicast.js';
import { Attribute, Category } from '../wire/path-attribute.js';
import { UpdateEncoder, type Route } from '../wire/update-encoder.js';
import type { Octets } from '../wire/writer.js';

export interface Tables {
  readonly linkState: LinkStateTable;
  readonly labeled: LabeledTables;
}

/** A route as it is sent, with what it was made from. */
export type ExportedRoute = Route &
  ({ readonly linkState: Octets } | { readonly path: LabeledPath });

/** An outbox, whatever its table holds. */
export type FamilyOutbox = Pick<Outbox<Entry, ExportedRoute>, keyof Outbox<Entry>>;

export interface OpenSession {
  readonly sender: Sender;
  readonly outlet: Outlet;
  readonly localAddress: Address;
  /** The egress router's loopbacks, after the consumer's own `next-hop`. */
  readonly labeledNextHops: readonly Address[];
  /** Its export filter can change while the session lasts. */
  readonly consumer: () => ConsumerConfig;
}

export interface AddressFamily extends Family {
  openOutbox(tables: Tables, session: OpenSession): FamilyOutbox;
}

const linkState: AddressFamily = {
  ...BGP_LS,
  openOutbox(tables, { sender, outlet, localAddress, consumer }) {
    const nextHop = consumer().nextHop ?? localAddress;
    const path = { origin: ORIGIN_IGP, asPath: [], localPreference: 100, communities: [] };
    const common = encodePathAttributes(path, sender);
    const policy = (): ExportPolicy<LinkStateRoute, ExportedRoute> => {
      const filter = new ExportFilter(consumer().export);
      return {
        id: JSON.stringify([consumer().export, common, nextHop]),
        apply: (route) => {
          const value = filter.attributeOf(route);
          if (value === undefined) return undefined;
          const attributes =
            common + encodeAttribute(Category.optional, Attribute.linkState, value);
          return { key: route.key, nlri: route.key, attributes, linkState: value };
        },
      };
    };
    const encoder = new UpdateEncoder(BGP_LS, nextHop, { packs: false });
    return new Outbox(outlet, tables.linkState, encoder, policy);
  },
};

const labeledUnicast = (family: Family, version: 4 | 6): AddressFamily => ({
  ...family,
  openOutbox(tables, { sender, outlet, labeledNextHops, consumer }) {
    const nextHop = labeledNextHop(labeledNextHops, version);
    const policy = (): ExportPolicy<LabeledEntry, ExportedRoute> => ({
      id: JSON.stringify([formatEndpoint(consumer()), consumer().export, sender, nextHop]),
      apply: firstPathFor(consumer(), sender),
    });
    const encoder = new UpdateEncoder(family, nextHop, { packs: true });
    return new Outbox(outlet, tables.labeled[version], encoder, policy);
  },
});

/** With no IPv6 loopback, IPv6 routes take the IPv4 one, mapped (RFC 4798 section 2). */
export function labeledNextHop(nextHops: readonly Address[], version: 4 | 6): Address {
  const [first = '0.0.0.0'] = nextHops;
  return nextHops.find((address) => familyOf(address) === version) ?? ipv4Mapped(first);
}

function firstPathFor(
  consumer: ConsumerConfig,
  sender: Sender,
): (entry: LabeledEntry) => ExportedRoute | undefined {
  const filter = new ExportFilter(consumer.export);
  const endpoint = formatEndpoint(consumer);
  // Many prefixes share a path. False stands for one that this consumer is not to have.
  const encoded = new WeakMap<LabeledPath, Octets | false>();
  const encode = (path: LabeledPath): Octets | false =>
    (path.steering?.consumers.has(endpoint) ?? true) &&
    filter.allowsLabel(path.kind, path.carriers) &&
    encodePathAttributes(path, sender);
  return ({ key, paths }) => {
    for (const path of paths) {
      let attributes = encoded.get(path);
      if (attributes === undefined) encoded.set(path, (attributes = encode(path)));
      if (attributes) return { key, nlri: withLabel(key, path.label), attributes, path };
    }
    return undefined;
  };
}

export const ADDRESS_FAMILIES: Readonly<Record<FamilyName, AddressFamily>> = {
  'bgp-ls': linkState,
  'ipv4-labeled-unicast': labeledUnicast(IPV4_LABELED, 4),
  'ipv6-labeled-unicast': labeledUnicast(IPV6_LABELED, 6),
};
