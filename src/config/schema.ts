/** Every key of the file. The reader and the JSON Schema for editors both come from here. */
import * as z from 'zod/mini';
import { SID_KINDS } from '../wire/ls/peering-sid.js';
import { BGP_PORT } from '../wire/message.js';
import * as addresses from './address-values.js';
import { community } from './community.js';
import { FAMILIES, PLANES } from './config.js';
import {
  list,
  optional,
  required,
  scalar,
  section,
  verbatim,
  withMeta,
  type Field,
} from './fields.js';
import { LIMITS } from './limits.js';
import { password, variableName } from './password.js';
import * as values from './values.js';

const number = (min: number, max: number): Field<number> =>
  scalar(values.integer(min, max), 'integer');
const duration = (min: string, max: string): Field<number> =>
  scalar(values.duration(min, max), 'number');
const choice = <const T extends string>(choices: readonly T[]): Field<T> =>
  withMeta(scalar(values.oneOf(choices)), { type: 'string', enum: [...choices] });

const u32 = number(0, values.MAX_U32);
const asn = scalar(values.asn, 'number');
const flag = scalar(values.boolean, 'boolean');
const holdTime = scalar(values.holdTime, 'integer');
const block = scalar(values.labelBlock);
const name = scalar(values.name, 'number');
const asciiName = scalar(values.asciiName, 'number');
const entryName = scalar(addresses.entryName, 'number');
const address = scalar(addresses.address);
const routable = scalar(addresses.routableAddress);
const routerId = scalar(addresses.routerId);
const interfaceName = scalar(values.interfaceName, 'number');
const weight = number(0, 255);
const linkId = number(1, values.MAX_U32);
const prefixes = list(scalar(addresses.prefix));
const peerList = list(scalar(addresses.nameOrPrefix, 'number'));
const communities = list(scalar(community), LIMITS.communities);
const family = withMeta(
  scalar((text) => values.oneOf(FAMILIES)(text.replace(/labelled/i, 'labeled'))),
  {
    type: 'string',
    enum: [...FAMILIES, 'ipv4-labelled-unicast', 'ipv6-labelled-unicast'],
  },
);

const router = section({
  asn: required(asn, 0, "The egress router's AS; in a confederation, its identifier."),
  'router-id': required(routerId, '', "The egress router's BGP identifier."),
  'member-asn': optional(asn, 'Its Member-AS, inside a confederation.'),
  'bgp-ls-id': optional(u32, 'The deprecated BGP-LS Identifier (TLV 513); sent only when set.'),
  'instance-id': optional(
    scalar((text) => values.bigInteger(text, 0n, 2n ** 64n - 1n), 'integer'),
    "The NLRI's 64-bit Identifier. Default: 0.",
  ),
  name: optional(asciiName, 'The Node Name (TLV 1026).'),
});

const speaker = section({
  asn: optional(asn, "eped's own AS. Default: the router's."),
  'member-asn': optional(asn, "eped's own Member-AS. Default: the router's, in the router's AS."),
  'router-id': optional(routerId, "eped's own BGP identifier. Default: the router's."),
  listen: optional(
    list(scalar(addresses.endpoint(BGP_PORT))),
    'Where to accept consumers, as ADDRESS:PORT. Default: nowhere.',
  ),
  'hold-time': optional(holdTime, 'The hold time to offer. Default: 90s.'),
  'send-hold-time': optional(
    duration('1s', '7d'),
    'How long a consumer may leave data unread. Default: 8m, or twice the hold time if longer.',
  ),
  'connect-retry': optional(
    duration('100ms', '1h'),
    'The first wait between attempts to connect. Default: 5s.',
  ),
  'graceful-restart': optional(
    scalar(values.restartTime, 'integer', 'boolean'),
    'How long consumers keep the routes while eped restarts: 1s to 4095s. Default: off.',
  ),
});

const labels = section({
  range: optional(block, 'Where automatic labels come from. Default: 100000-199999.'),
  srgb: optional(block, "The router's Segment Routing Global Block; `index` needs it."),
  'reuse-after': optional(
    duration('0s', '3650d'),
    'How long a released label stays unused. Default: 1h.',
  ),
});

const link = section({
  bandwidth: optional(scalar(values.bandwidth, 'number'), 'Bits a second, such as 100G.'),
  'te-metric': optional(u32, 'The TE default metric.'),
  'admin-group': optional(u32, 'The administrative group, as a 32-bit mask.'),
  srlgs: optional(list(u32, LIMITS.srlgsPerLink), 'Shared risk link groups.'),
  name: optional(asciiName, 'The Link Name (TLV 1098).'),
  delay: optional(scalar(values.delay), 'The one-way delay, such as 500us.'),
});

const membership = section(
  {
    name: required(name, '', 'A name from peer-sets.'),
    weight: optional(weight, "This member's weight in the set. Default: 0."),
  },
  'name',
);

const backup = optional(
  scalar(addresses.backup, 'number'),
  "Where packets go when this is down: none, auto, ip-lookup, or a peer's name or address. Default: none.",
);

const sid = {
  label: optional(scalar(values.label, 'integer'), 'Pins the label. Default: automatic.'),
  index: optional(number(0, values.MAX_LABEL), 'Pins the SID as an index into labels.srgb.'),
  advertise: optional(flag, 'False withholds this SID, which keeps its label. Default: true.'),
  'srv6-sid': optional(address, 'Pins the SRv6 SID, inside srv6.locator. Default: automatic.'),
  backup,
};

const traits = {
  weight: optional(weight, "The SID's weight for load balancing. Default: 0."),
  sets: optional(list(membership, LIMITS.setsPerLink), 'The peer sets that this belongs to.'),
  link: optional(link, 'Link attributes to advertise.'),
};

const adjacency = section({
  'link-id': required(linkId, 0, "The router's identifier for the link, such as its ifIndex."),
  'remote-link-id': optional(u32, "The neighbour's identifier for it. Default: 0, unknown."),
  address: optional(address, "The neighbour's address on the link."),
  'local-address': optional(address, "The router's address on the link."),
  name: optional(entryName, 'A name for people.'),
  interface: optional(
    interfaceName,
    'The interface to the neighbour, where its address is not enough.',
  ),
  ...sid,
  ...traits,
});

const peer = section({
  address: required(address, '', "The peer's address in the session."),
  asn: required(asn, 0, "The peer's AS; in a confederation, its identifier."),
  'member-asn': optional(asn, "The peer's Member-AS, inside a confederation."),
  'router-id': optional(routerId, "The peer's BGP identifier. Required without BMP."),
  'local-address': optional(address, "The router's address in the session. Required without BMP."),
  'link-id': optional(linkId, "For a link-local session: the router's identifier for the link."),
  name: optional(entryName, 'A name for people and filters.'),
  interface: optional(interfaceName, 'The interface to the peer, where its address is not enough.'),
  ...sid,
  ...traits,
  adjacencies: optional(list(adjacency), 'The links under the session, each with a PeerAdj SID.'),
});

const peerSet = section({
  name: required(name, '', 'The name, under which the label is saved.'),
  ...sid,
});

const exportFilter = section({
  sids: optional(list(choice(SID_KINDS)), 'The kinds of SID to send. Default: all.'),
  peers: optional(peerList, 'Only these peers: names, addresses or prefixes. Default: all.'),
  'exclude-peers': optional(peerList, 'Never these peers: names, addresses or prefixes.'),
  dataplanes: optional(
    list(choice(PLANES)),
    'The data planes to send; srv6 crashes GoBGP 3.36. Default: mpls.',
  ),
});

const consumer = section({
  address: required(routable, '', "The controller's or route reflector's address."),
  asn: optional(asn, "Its AS. Default: the speaker's."),
  'member-asn': optional(asn, "Its Member-AS, inside a confederation. Default: the speaker's."),
  name: optional(entryName, 'A name for people.'),
  port: optional(number(1, 0xffff), 'The port to connect to. Default: 179.'),
  passive: optional(flag, 'True never connects, and waits for the consumer. Default: false.'),
  'local-address': optional(routable, 'The address to connect from.'),
  'next-hop': optional(
    routable,
    "The routes' next hop. Default: the session's local address, or labeled-unicast.next-hop.",
  ),
  'hold-time': optional(holdTime, "The hold time to offer. Default: the speaker's."),
  'allow-external': optional(flag, 'Must be true for a consumer in another AS.'),
  password: optional(
    verbatim(password, 'number'),
    'The TCP MD5 key, exactly as written; quote it.',
  ),
  'password-file': optional(
    scalar(String),
    'A file that holds the TCP MD5 key, read again at each reload.',
  ),
  'password-env': optional(scalar(variableName), 'An environment variable that holds the key.'),
  'ttl-security': optional(
    number(1, 254),
    'GTSM: the most hops away that it may be; 1 is a neighbour. Default: off.',
  ),
  'max-rate': optional(number(1, 10_000_000), 'The most NLRIs a second. Default: no limit.'),
  families: optional(list(family), 'The address families to offer. Default: bgp-ls.'),
  export: optional(exportFilter, 'What this consumer is sent. Default: every MPLS segment.'),
});

const match = section({
  prefixes: optional(prefixes, "Prefixes, one of which holds the peer's address. Default: any."),
  asns: optional(list(asn), "AS numbers, one of which is the peer's. Default: any."),
});

const discoveryRule = section({
  match: required(match, {}, 'Which sessions the rule fits; {} fits all.'),
  ignore: optional(flag, 'True gives these sessions no segments. Default: false.'),
  ...traits,
  backup,
});

const bmp = section({
  listen: optional(
    scalar(addresses.endpoint(11019)),
    "Where to accept the router's BMP connection.",
  ),
  allow: optional(prefixes, 'Addresses or prefixes that may connect. Default: loopback.'),
  'hold-time': optional(
    duration('0s', '7d'),
    'How long segments outlive a lost BMP connection. Default: 60s.',
  ),
  'settle-time': optional(
    duration('10ms', '10m'),
    "The pause that ends a new connection's list of sessions. Default: 2s.",
  ),
  discover: optional(
    list(discoveryRule, 1000),
    'Rules that give segments to external sessions that peers does not list.',
  ),
  'keep-absent': optional(
    duration('0s', '3650d'),
    'How long a discovered peer keeps its label while it is down. Default: 30d.',
  ),
  'max-discovered': optional(
    number(0, LIMITS.listEntries),
    'The most discovered peers, absent ones included. Default: 10000.',
  ),
  routes: optional(
    scalar(values.orOff(values.oneOf(['pre-policy', 'post-policy'])), 'boolean'),
    "Which view of each peer's routes to keep, for steering: pre-policy or post-policy. Default: off.",
  ),
  'max-routes': optional(
    number(1, 1_000_000_000),
    'The most routes to keep, of all peers together. Default: 10000000.',
  ),
});

const dataplane = section({
  driver: optional(
    choice(['none', 'linux']),
    'What installs the forwarding entries. Default: none.',
  ),
  interfaces: optional(list(interfaceName), 'Where labelled packets may come in.'),
  'grace-time': optional(
    duration('0s', '7d'),
    'How long a withdrawn SID goes on forwarding. Default: 60s.',
  ),
  counters: optional(
    flag,
    "Counts each label's packets, at the cost of a filter each. Default: false.",
  ),
});

const srv6 = section({
  locator: optional(scalar(addresses.locator), 'The IPv6 prefix that SIDs come from.'),
  'block-length': optional(
    number(1, 112),
    "The bits of the locator's block. Default: all but its last 16.",
  ),
  decapsulate: optional(
    flag,
    'True removes the outer IPv6 header before a packet goes to the peer. Default: false.',
  ),
});

const labeledUnicast = section({
  'next-hop': optional(
    list(routable),
    "The egress router's loopbacks, one for each IP version. Default: router.router-id.",
  ),
  'local-preference': optional(u32, 'The local preference of host routes. Default: 100.'),
  communities: optional(communities, 'Communities for every labeled route. Default: no-export.'),
});

const steeringRule = section({
  name: required(entryName, '', 'A name for people.'),
  prefixes: optional(prefixes, 'The destinations to steer.'),
  'prefixes-file': optional(
    scalar(String),
    'A file of destinations, one on each line, read again at each reload.',
  ),
  via: required(
    list(scalar(addresses.nameOrAddress, 'number')),
    [],
    'Peers, adjacencies or sets; the first usable one wins.',
  ),
  consumers: optional(
    list(scalar(addresses.nameOrAddress, 'number')),
    'Who is sent these routes: names or addresses. Default: every consumer with the family.',
  ),
  require: optional(
    choice(['exact', 'covering', 'session']),
    'What a peer must announce: this prefix, one that covers it, or nothing. Default: exact.',
  ),
  'local-preference': optional(u32, 'The local preference of these routes. Default: 200.'),
  communities: optional(communities, 'Communities to add to those of labeled-unicast.'),
});

const http = section({
  listen: optional(
    scalar(addresses.endpoint(9179)),
    'Where to serve /metrics, /healthz and /readyz. Default: nowhere.',
  ),
  ui: optional(flag, 'True also serves a read-only status page. Default: false.'),
  hosts: optional(
    list(scalar(addresses.hostName)),
    'Host names by which the page may be asked for.',
  ),
  'peer-metrics': optional(
    scalar(values.orOff(values.integer(0, 100_000)), 'integer', 'boolean'),
    'The most peers that get metrics of their own, or off. Default: 1000.',
  ),
});

export const fileSchema = section({
  router: required(router, { asn: 0, 'router-id': '' }, 'The egress router.'),
  speaker: optional(speaker, "eped's own side of its sessions with consumers."),
  labels: optional(labels, 'Where labels come from.'),
  peers: optional(list(peer), "The router's sessions that get segments."),
  'peer-sets': optional(list(peerSet), 'Groups of peers and links that share a PeerSet SID.'),
  consumers: optional(list(consumer), 'The controllers and route reflectors to advertise to.'),
  bmp: optional(bmp, "Follows the router's sessions. Without it, every listed peer counts as up."),
  dataplane: optional(dataplane, 'Makes the SIDs forward packets.'),
  srv6: optional(srv6, 'Gives SRv6 SIDs to the segments that have an IPv6 next hop.'),
  'labeled-unicast': optional(labeledUnicast, 'What host routes and steered routes carry.'),
  steering: optional(
    list(steeringRule, LIMITS.steeringRules),
    'Rules that send prefixes out by chosen peers.',
  ),
  http: optional(http, 'Read-only monitoring.'),
});

export type File = z.output<typeof fileSchema>;

export function jsonSchema(): object {
  const schema = z.toJSONSchema(fileSchema, {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
    // An editor that does not resolve merges sees "<<" as a key.
    override: ({ jsonSchema: { properties } }) => {
      if (properties) properties['<<'] = {};
    },
  });
  return { title: 'eped configuration', ...schema };
}
