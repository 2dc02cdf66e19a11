/** BGP-LS bytes as plain data, for `watch` and `decode`. The field names are a public interface. */
import type { Address } from '../../wire/address.js';
import { decodeLsAttribute, type LsAttribute } from '../../wire/ls/attribute.js';
import { NlriType, sortTlvs } from '../../wire/ls/nlri-syntax.js';
import {
  checkBgpDescriptors,
  decodeNlri,
  type LinkDescriptors,
  type NodeDescriptors,
} from '../../wire/ls/nlri.js';
import {
  flagMismatch,
  SID_NAMES,
  SidFlag,
  type PeeringSid,
  type SidKind,
} from '../../wire/ls/peering-sid.js';
import { Srv6Flag, type EndXSid, type Srv6Peer } from '../../wire/ls/srv6.js';
import type { Tlv } from '../../wire/ls/tlv.js';
import { attempt, Malformed } from '../../wire/reader.js';

export interface TlvView {
  readonly type: number;
  readonly hex: string;
}

type WithUnknown<T> = Omit<T, 'unknown'> & { readonly unknown?: readonly TlvView[] };

export type NodeView = WithUnknown<NodeDescriptors>;

export interface NlriView {
  readonly type: string;
  readonly protocolId?: number;
  /** Decimal, since 64 bits do not fit a JSON number. */
  readonly identifier?: string;
  readonly local?: NodeView;
  readonly remote?: NodeView;
  readonly link?: LinkDescriptors;
  readonly srv6Sid?: Address;
  readonly unknown?: readonly TlvView[];
  readonly hex: string;
  /** Why a consumer must drop the route (RFC 9086 section 7). */
  readonly error?: string;
  /** Its TLVs are out of order, and were read all the same. */
  readonly warning?: string;
}

export interface SidView {
  readonly kind: SidKind;
  readonly label?: number;
  readonly index?: number;
  readonly ipv6?: Address;
  /** The letters of those that are set, such as "VLP". */
  readonly flags: string;
  readonly weight: number;
}

type WithLetters<T> = Omit<T, 'flags'> & Pick<SidView, 'flags'>;

export type EndXView = WithLetters<WithUnknown<EndXSid>>;

export type AttributeView = WithUnknown<Omit<LsAttribute, 'sids' | 'endXSids' | 'srv6Peers'>> & {
  readonly sids: readonly SidView[];
  readonly endXSids?: readonly EndXView[];
  readonly srv6Peers?: readonly WithLetters<Srv6Peer>[];
  /** TLVs that were dropped, and why. */
  readonly errors: readonly string[];
  /** Oddities that were read all the same. */
  readonly warnings: readonly string[];
};

const NLRI_NAMES: Readonly<Record<number, string>> = {
  [NlriType.node]: 'node',
  [NlriType.link]: 'link',
  [NlriType.ipv4Prefix]: 'ipv4-prefix',
  [NlriType.ipv6Prefix]: 'ipv6-prefix',
  [NlriType.srv6Sid]: 'srv6-sid',
};

function viewTlvs(tlvs: readonly Tlv[] | undefined): TlvView[] | undefined {
  return tlvs?.map(({ type, value }) => ({ type, hex: value.toString('hex') }));
}

const viewNode = (node: NodeDescriptors): NodeView => ({
  ...node,
  unknown: viewTlvs(node.unknown),
});

/** A speaker discards an NLRI whose TLVs are out of order. Whoever debugs that needs to see it. */
export function viewNlri(bytes: Buffer): NlriView {
  const hex = bytes.toString('hex');
  const view = viewSortedNlri(bytes, hex);
  if (view.type !== 'unreadable') return view;
  const sorted = attempt(() => sortTlvs(bytes));
  if (sorted instanceof Malformed) return view;
  const second = viewSortedNlri(sorted, hex);
  if (second.type === 'unreadable') return second;
  return { ...second, warning: `${view.error ?? ''}; a strict receiver discards this route` };
}

function viewSortedNlri(bytes: Buffer, hex: string): NlriView {
  const nlri = attempt(() => decodeNlri(bytes));
  if (nlri instanceof Malformed) return { type: 'unreadable', hex, error: nlri.message };
  const type = NLRI_NAMES[nlri.type] ?? `type-${nlri.type}`;
  if ('value' in nlri) return { type, hex };
  const verdict = attempt(() => checkBgpDescriptors(nlri));
  return {
    type,
    protocolId: nlri.protocolId,
    identifier: String(nlri.identifier),
    local: viewNode(nlri.local),
    remote: nlri.remote && viewNode(nlri.remote),
    link: nlri.link,
    srv6Sid: nlri.srv6Sid,
    unknown: viewTlvs(nlri.unknown),
    hex,
    error: verdict instanceof Malformed ? verdict.message : undefined,
  };
}

/** Throws `Malformed` if the TLVs do not add up. */
export function viewAttribute(bytes: Buffer): AttributeView {
  const { attribute, errors } = decodeLsAttribute(bytes);
  const sids = attribute.sids ?? [];
  const warnings = sids.flatMap((sid) => {
    const mismatch = flagMismatch(sid);
    return mismatch === undefined ? [] : `${SID_NAMES[sid.kind]} SID: ${mismatch}`;
  });
  return {
    ...attribute,
    sids: sids.map(viewSid),
    endXSids: attribute.endXSids?.map((sid) => ({
      ...sid,
      flags: letters(sid.flags, Srv6Flag),
      unknown: viewTlvs(sid.unknown),
    })),
    srv6Peers: attribute.srv6Peers?.map((peer) => ({
      ...peer,
      flags: letters(peer.flags, Srv6Flag),
    })),
    unknown: viewTlvs(attribute.unknown),
    errors,
    warnings,
  };
}

function viewSid({ kind, value, flags, weight }: PeeringSid): SidView {
  return { kind, ...value, flags: letters(flags, SidFlag), weight };
}

function letters(flags: number, names: Readonly<Record<string, number>>): string {
  return Object.entries(names)
    .flatMap(([letter, bit]) => (flags & bit ? letter : []))
    .join('');
}
