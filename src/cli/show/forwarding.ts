/** The forwarding plan as a table, or as commands for a router that is programmed by other means. */
import type { ForwardingView, NextHopView } from '../../api/forwarding.js';
import { SID_NAMES } from '../../wire/ls/peering-sid.js';
import { BLANK, table } from '../output.js';
import { frrConfig, iproute2Script } from './forwarding-commands.js';

export type ForwardingFormat = 'table' | 'iproute2' | 'frr';

/** Commands need the real next hops of multihop peers, which a daemon with no driver does not know. */
export async function entriesFor(
  format: ForwardingFormat,
  entries: readonly ForwardingView[],
): Promise<readonly ForwardingView[]> {
  if (format === 'table') return entries;
  const { resolvePlan } = await import('../../linux/resolve-plan.js');
  return resolvePlan(entries);
}

export function forwardingText(
  entries: readonly ForwardingView[],
  format: ForwardingFormat,
): string[] {
  if (format === 'table') return forwardingTable(entries);
  return format === 'frr' ? frrConfig(entries) : iproute2Script(entries);
}

function forwardingTable(entries: readonly ForwardingView[]): string[] {
  const rows = entries.flatMap((entry) => {
    const { kind, name, address, nextHops, ipLookup, backup, packets, bytes } = entry;
    const hop = ({ address, interface: device, weight }: NextHopView): (string | null)[] => [
      address,
      device,
      nextHops.length > 1 ? String(weight) : null,
    ];
    const [first = [ipLookup ? 'IP lookup' : null, null, null], ...others] = nextHops.map(hop);
    return [
      [
        entry.label ?? entry.srv6Sid,
        kind && SID_NAMES[kind],
        name ?? address,
        entry.behavior,
        ...first,
        backup,
        packets,
        bytes,
        describeState(entry),
      ],
      ...others.map((cells) => [BLANK, BLANK, BLANK, BLANK, ...cells, BLANK, BLANK, BLANK, BLANK]),
    ];
  });
  return table(
    [
      'IN',
      'SID',
      'NAME',
      'ACTION',
      'NEXT-HOP',
      'INTERFACE',
      'WEIGHT',
      'BACKUP',
      'PACKETS',
      'BYTES',
      'STATE',
    ],
    rows,
  );
}

function describeState({ state, reason, warning, until }: ForwardingView): string {
  const head = until === null ? state : `${state} until ${until.replace(/\.\d+/, '')}`;
  const detail = reason ?? warning;
  return detail === null ? head : `${head}: ${detail}`;
}
