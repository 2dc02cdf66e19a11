/** What `eped check` says of `bmp.discover`, whose peers no table can show before the router does. */
import type { Config, DiscoveryRule } from '../config/config.js';
import { formatPrefix } from '../wire/address.js';
import { paragraphs, plural } from './output.js';

const MOST_ITEMS = 4;

function anyOf(items: readonly string[]): string {
  const more = items.length > MOST_ITEMS ? ` or ${items.length - MOST_ITEMS} more` : '';
  return (items.slice(0, MOST_ITEMS).join(', ') || 'an empty list') + more;
}

function ruleText({ prefixes, asns, ignore, sets }: DiscoveryRule, n: number): string {
  const sessions = [
    `${n === 0 ? 'Each' : 'Each other'} external session`,
    prefixes && `in ${anyOf(prefixes.map(formatPrefix))}`,
    asns && `with ${anyOf(asns.map((asn) => `AS${asn}`))}`,
  ];
  const joins = sets.length === 0 ? '' : `, and joins ${sets.map(({ name }) => name).join(', ')}`;
  const outcome = ignore ? 'is ignored' : `gets a PeerNode label${joins}`;
  return `${n + 1}. ${sessions.filter(Boolean).join(' ')} ${outcome}.`;
}

/** `known` peers were discovered in an earlier run, and still have their labels. */
export function discoveryText({ bmp, labels }: Config, known: number): string[] {
  if (!bmp || bmp.discover.length === 0) return [];
  const { first, last } = labels.range;
  return paragraphs([
    'Peers that the file does not list are discovered as the router reports them:',
    ...bmp.discover.map(ruleText),
    `Up to ${bmp.maxDiscovered} can be discovered, with labels from ${first}-${last}.`,
    ...(known === 0 ? [] : [`The labels of ${plural(known, 'peer')} discovered earlier are kept.`]),
  ]);
}
