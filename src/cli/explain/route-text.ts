/** NLRIs and attributes in words: in full as an outline, or in brief as a table's row. */
import { SID_NAMES } from '../../wire/ls/peering-sid.js';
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
  return index === undefined ? String(label ?? ipv6) : `index ${index}`;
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
      ...unknownTlvs(nlri.unknown),
      ...error,
    ],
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
      ...otherAttributes(attribute),
      ...attribute.warnings.map((warning) => `warning: ${warning}`),
      ...attribute.errors.map((error) => `error: ${error}; that TLV is dropped`),
    ],
  ];
}

const HEADER = ['KIND', 'SID', 'FLAGS', 'WEIGHT', 'SETS', 'ROUTER', 'PEER', 'LINK', 'ATTRIBUTES'];

function routeRow({ nlri, attribute }: RouteView): Cell[] {
  const own = attribute.sids.filter(({ kind }) => kind !== 'peer-set');
  const sets = attribute.sids.filter(({ kind }) => kind === 'peer-set');
  const each = (cell: (sid: SidView) => Cell): string => own.map(cell).join(',');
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
    each(sidValue),
    each(({ flags }) => flags),
    each(({ weight }) => weight),
    sets.map((set) => sidValue(set) + (set.weight === 0 ? '' : `:${set.weight}`)).join(','),
    node(nlri.local),
    node(nlri.remote),
    link.join(' '),
    [...otherAttributes(attribute), ...unknown].join(', '),
  ];
}

export function routeTable(routes: readonly RouteView[]): string[] {
  return table(HEADER, routes.map(routeRow));
}

/** A row on its own, where no header explains the numbers. */
export function routeLine(route: RouteView): string {
  const [kind, ...cells] = routeRow(route);
  const prefixes = ['', 'flags ', 'weight ', 'sets ', 'at ', 'to ', 'link ', ''];
  const parts = cells.flatMap((cell, i) => (cell ? `${prefixes[i] ?? ''}${cell}` : []));
  return [kind, ...parts].join('  ');
}
