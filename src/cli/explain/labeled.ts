/** Labeled unicast routes (RFC 8277) as plain data and in words. The field names are a public interface. */
import { familyOf, type Address } from '../../wire/address.js';
import { formatCommunity } from '../../wire/community.js';
import type { LabeledPrefix } from '../../wire/labeled-unicast.js';
import { Attribute, decodeAsPath, type PathAttribute } from '../../wire/path-attribute.js';
import { Reader } from '../../wire/reader.js';
import type { Update } from '../../wire/update-decoder.js';
import { table, type Cell } from '../output.js';

export interface PrefixView {
  readonly family: 'ipv4-labeled-unicast' | 'ipv6-labeled-unicast';
  readonly prefix: string;
}

export interface LabeledRouteView extends PrefixView {
  readonly label: number;
  readonly nextHop: Address | null;
  /** An AS_SET is a list within the list. */
  readonly asPath: readonly (number | readonly number[])[];
  readonly localPreference: number | null;
  /** Large communities too. */
  readonly communities: readonly string[];
  /** The steering rule that made the route, which only the daemon knows. */
  readonly rule?: string | null;
}

export function viewPrefix({ prefix: { address, length } }: LabeledPrefix): PrefixView {
  return { family: `ipv${familyOf(address)}-labeled-unicast`, prefix: `${address}/${length}` };
}

/** The labeled routes that an UPDATE announces. */
export function viewLabeled(update: Update, fourOctetAs: boolean): LabeledRouteView[] {
  const { labeled, attributes } = update;
  if (labeled.announced.length === 0) return [];
  const shared = {
    nextHop: update.nextHop ?? null,
    asPath: asPathOf(update, fourOctetAs),
    localPreference: attributes.get(Attribute.localPref)?.value.readUInt32BE() ?? null,
    communities: [Attribute.communities, Attribute.largeCommunities]
      .flatMap((type) => attributes.get(type) ?? [])
      .flatMap(communitiesOf),
  };
  return labeled.announced.map((each) => ({ ...viewPrefix(each), label: each.label, ...shared }));
}

/** RFC 6793 section 4.2.3: from an old speaker, AS4_PATH holds the true end of the path. */
function asPathOf({ attributes }: Update, fourOctetAs: boolean): LabeledRouteView['asPath'] {
  const read = (type: number, isWide: boolean): (number | readonly number[])[] =>
    decodeAsPath(attributes.get(type)?.value ?? Buffer.alloc(0), isWide).flatMap(
      ({ type: kind, asns }): readonly (number | readonly number[])[] =>
        kind.endsWith('set') ? [asns] : asns,
    );
  const path = read(Attribute.asPath, fourOctetAs);
  const end = fourOctetAs ? [] : read(Attribute.as4Path, true);
  return end.length > path.length ? path : [...path.slice(0, path.length - end.length), ...end];
}

/** Of COMMUNITIES or LARGE_COMMUNITY, as routers write them. */
export function communitiesOf({ type, value }: PathAttribute): string[] {
  const isLarge = type === Attribute.largeCommunities;
  return new Reader(value, 'communities').repeat((r) =>
    formatCommunity(isLarge ? [r.u32(), r.u32(), r.u32()] : r.u32()),
  );
}

const HEADER = ['PREFIX', 'LABEL', 'NEXT-HOP', 'LOCAL-PREF', 'AS-PATH', 'COMMUNITIES', 'RULE'];

function labeledRow(route: LabeledRouteView): Cell[] {
  const path = route.asPath.map((as) => (typeof as === 'number' ? as : `{${as.join(' ')}}`));
  return [
    route.prefix,
    route.label,
    route.nextHop,
    route.localPreference,
    path.join(' '),
    route.communities.join(' '),
    route.rule,
  ];
}

export function labeledTable(routes: readonly LabeledRouteView[]): string[] {
  const optional = ['COMMUNITIES', 'LOCAL-PREF', 'AS-PATH', 'RULE'];
  return table(HEADER, routes.map(labeledRow), { optional });
}

/** A row on its own, where no header explains the numbers. */
export function labeledLine(route: LabeledRouteView): string {
  const prefixes = ['', 'label ', 'via ', 'local-pref ', 'path ', 'communities ', 'rule '];
  return labeledRow(route)
    .flatMap((cell, i) => ((cell ?? '') === '' ? [] : `${prefixes[i] ?? ''}${cell ?? ''}`))
    .join('  ');
}
