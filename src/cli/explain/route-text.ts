/** NLRIs and attributes in words: in full as an outline, or in brief as a table's row. */
import { SID_NAMES } from '../../wire/ls/peering-sid.js';
import type { EndpointBehavior, SidStructure } from '../../wire/ls/srv6.js';
import { table, type Cell, type Outline } from '../output.js';
import type { AttributeView, NlriView, NodeView, SidView, TlvView } from './route-view.js';

export interface RouteView {
  readonly nlri: NlriView;
  readonly attribute: AttributeView;
}

const PROTOCOLS = ['IS-IS Level 1', 'IS-IS Level 2', 'OSPFv2', 'Direct', 'Static', 'OSPFv3', 'BGP'];

/** One phrase if the value is there, else none. */
function phrase<T>(value: T | undefined, words: (value: T) => string): string[] {
  return value === undefined ? [] : [words(value)];
}

function unknownTlvs(tlvs: readonly TlvView[] = []): string[] {
  return tlvs.map(({ type, hex }) => `TLV ${type}: ${hex || 'empty'}`);
}

function formatBandwidth(bits: number): string {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(bits) / 3)));
  return `${Number((bits / 1000 ** power).toPrecision(7))}${' kMGT'.charAt(power).trim()}bps`;
}

function sidValue({ label, index, ipv6 }: SidView): string {
  return index === undefined ? String(label ?? ipv6 ?? '?') : `index ${index}`;
}

function describeNode({ asn, routerId, memberAsn, bgpLsId, unknown }: NodeView): string {
  return [
    ...phrase(asn, (n) => `AS ${n}`),
    ...phrase(memberAsn, (n) => `Member-AS ${n}`),
    ...phrase(routerId, (id) => `router ID ${id}`),
    ...phrase(bgpLsId, (id) => `BGP-LS ID ${id}`),
    ...unknownTlvs(unknown),
  ].join(', ');
}

function otherAttributes(attribute: AttributeView): string[] {
  return [
    ...phrase(attribute.nodeName, (name) => `node name ${JSON.stringify(name)}`),
    ...phrase(
      attribute.srgb,
      (srgb) => `SRGB ${srgb.map((b) => `${b.first}-${b.last}`).join(' ')}`,
    ),
    ...phrase(attribute.srv6Capabilities, () => 'SRv6 capable'),
    ...phrase(attribute.linkName, (name) => `link name ${JSON.stringify(name)}`),
    ...phrase(attribute.bandwidth, (bits) => `bandwidth ${formatBandwidth(bits)}`),
    ...phrase(attribute.teMetric, (metric) => `TE metric ${metric}`),
    ...phrase(attribute.delay, (delay) => `delay ${delay}us`),
    ...phrase(attribute.adminGroup, (mask) => `admin group 0x${mask.toString(16)}`),
    ...phrase(attribute.srlgs, (srlgs) => `SRLGs ${srlgs.join(' ')}`),
    ...unknownTlvs(attribute.unknown),
  ];
}

export function explainNlri(nlri: NlriView): Outline {
  const { link, protocolId } = nlri;
  const protocol = PROTOCOLS[(protocolId ?? 0) - 1] ?? 'unknown';
  const head = `NLRI: ${nlri.type}`;
  const error = phrase(nlri.error, (why) => `error: ${why}; the route is dropped`);
  if (protocolId === undefined) return [head, [nlri.hex, ...error]];
  return [
    `${head}, Protocol-ID ${protocolId} (${protocol}), instance ${nlri.identifier ?? ''}`,
    [
      ...phrase(nlri.local, (node) => `local node: ${describeNode(node)}`),
      ...phrase(nlri.remote, (node) => `remote node: ${describeNode(node)}`),
      ...phrase(link?.identifiers, (id) => `link ID: local ${id.local}, remote ${id.remote}`),
      ...(link?.interfaceAddresses ?? []).map((address) => `interface address: ${address}`),
      ...(link?.neighborAddresses ?? []).map((address) => `neighbor address: ${address}`),
      ...phrase(nlri.srv6Sid, (sid) => `SRv6 SID: ${sid}`),
      ...unknownTlvs(nlri.unknown),
      ...phrase(nlri.warning, (warning) => `warning: ${warning}`),
      ...error,
    ],
  ];
}

/** RFC 8986 section 10.2: End and End.X, each plain and in three flavors. */
function describeBehavior({ behavior, algorithm }: Omit<EndpointBehavior, 'flags'>): string {
  const name = ['End', 'End.X'][Math.floor((behavior - 1) / 4)];
  const flavor = ['', ' with PSP', ' with USP', ' with PSP and USP'][(behavior - 1) % 4] ?? '';
  return `behavior ${behavior}${name === undefined ? '' : ` (${name}${flavor})`}, algorithm ${algorithm}`;
}

function describeStructure({ block, node, function: fn, argument }: SidStructure): string {
  return `block ${block}, node ${node}, function ${fn} and argument ${argument} bits`;
}

function explainSrv6({
  endXSids = [],
  srv6Peers = [],
  endpointBehavior,
  sidStructure,
}: AttributeView): Outline[] {
  const marks = ({ flags, weight }: Pick<SidView, 'flags' | 'weight'>): string =>
    `flags ${flags || 'none'}, weight ${weight}`;
  return [
    ...endXSids.map((endX): Outline => [
      `SRv6 End.X SID: ${endX.sid}, ${marks(endX)}`,
      [
        describeBehavior(endX),
        ...phrase(endX.structure, describeStructure),
        ...unknownTlvs(endX.unknown),
      ],
    ]),
    ...phrase(endpointBehavior, (behavior) => `SRv6 endpoint: ${describeBehavior(behavior)}`),
    ...srv6Peers.map((peer) => `SRv6 peer: ${describeNode(peer)}, ${marks(peer)}`),
    ...phrase(sidStructure, (structure) => `SRv6 SID structure: ${describeStructure(structure)}`),
  ];
}

export function explainAttribute(attribute: AttributeView): Outline {
  const sids = attribute.sids.map((sid) => {
    const value = `${sid.label === undefined ? '' : 'label '}${sidValue(sid)}`;
    return `${SID_NAMES[sid.kind]} SID: ${value}, flags ${sid.flags || 'none'}, weight ${sid.weight}`;
  });
  return [
    'BGP-LS Attribute',
    [
      ...sids,
      ...explainSrv6(attribute),
      ...otherAttributes(attribute),
      ...attribute.warnings.map((warning) => `warning: ${warning}`),
      ...attribute.errors.map((error) => `error: ${error}; that TLV is dropped`),
    ],
  ];
}

const HEADER = ['KIND', 'SID', 'FLAGS', 'WEIGHT', 'SETS', 'ROUTER', 'PEER', 'LINK', 'ATTRIBUTES'];

/** The SIDs that are the route's own, of either plane. An SRv6 PeerSet has one for each member. */
function ownSids({ nlri, attribute }: RouteView): SidView[] {
  const { sids, endXSids = [], srv6Peers = [] } = attribute;
  return [
    ...sids.filter(({ kind }) => kind !== 'peer-set'),
    ...endXSids.map(({ sid, flags, weight }): SidView => ({
      kind: 'peer-adj',
      ipv6: sid,
      flags,
      weight,
    })),
    ...srv6Peers.map(({ flags, weight }): SidView => ({
      kind: flags.includes('S') ? 'peer-set' : 'peer-node',
      ipv6: nlri.srv6Sid,
      flags,
      weight,
    })),
  ];
}

function routeRow(route: RouteView): Cell[] {
  const { nlri, attribute } = route;
  const own = ownSids(route);
  const sets = attribute.sids.filter(({ kind }) => kind === 'peer-set');
  const each = (cell: (sid: SidView) => Cell): string => {
    const cells = own.map(cell);
    return new Set(cells).size === 1 ? String(cells[0]) : cells.join(',');
  };
  const node = (view: NodeView | undefined): Cell =>
    view &&
    `${view.routerId ?? '?'} AS${view.asn ?? '?'}${phrase(view.memberAsn, (n) => `(${n})`).join('')}`;
  const { identifiers, interfaceAddresses = [], neighborAddresses = [] } = nlri.link ?? {};
  const link = [
    ...phrase(identifiers, ({ local, remote }) => `id ${local}/${remote}`),
    ...interfaceAddresses,
    ...neighborAddresses.map((address) => `-> ${address}`),
  ];
  const unknown = [nlri, nlri.local, nlri.remote].flatMap((part) => unknownTlvs(part?.unknown));
  return [
    // In brackets, or the router's own route would pass for a PeerNode.
    each(({ kind }) => SID_NAMES[kind]) || `(${nlri.type})`,
    each(sidValue) || nlri.srv6Sid,
    each(({ flags }) => flags),
    each(({ weight }) => weight),
    sets.map((set) => sidValue(set) + (set.weight === 0 ? '' : `:${set.weight}`)).join(','),
    node(nlri.local),
    node(nlri.remote) ?? attribute.srv6Peers?.map(node).join(', '),
    link.join(' '),
    [...otherAttributes(attribute), ...unknown].join(', '),
  ];
}

export function routeTable(routes: readonly RouteView[]): string[] {
  // A SID means something only at its router, which goes without saying only if there is just one.
  const isOneRouter = new Set(routes.map(({ nlri }) => nlri.local?.routerId)).size === 1;
  const optional = [
    ...(isOneRouter ? ['ROUTER'] : []),
    'ATTRIBUTES',
    'WEIGHT',
    'FLAGS',
    'SETS',
    'PEER',
  ];
  return table(HEADER, routes.map(routeRow), { optional });
}

/** A row on its own, where no header explains the numbers. */
export function routeLine(route: RouteView): string {
  const [kind, ...cells] = routeRow(route);
  const prefixes = ['', 'flags ', 'weight ', 'sets ', 'at ', 'to ', 'link ', ''];
  const parts = cells.flatMap((cell, i) => (cell ? `${prefixes[i] ?? ''}${cell}` : []));
  return [kind, ...parts].join('  ');
}
