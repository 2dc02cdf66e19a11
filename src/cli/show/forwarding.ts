/** The forwarding plan as a table, or as commands for a router that is programmed by other means. */
import { routeWords } from '../../linux/route-syntax.js';
import type { ForwardingView, NextHopView } from '../../api/forwarding.js';
import { isLinkLocal } from '../../wire/address.js';
import { SID_NAMES } from '../../wire/ls/peering-sid.js';
import { BLANK, table } from '../output.js';

export type ForwardingFormat = 'table' | 'iproute2' | 'frr';

export function forwardingText(
  entries: readonly ForwardingView[],
  format: ForwardingFormat,
): string[] {
  if (format === 'table') return forwardingTable(entries);
  const [mark, commands] = format === 'frr' ? ['!', frrCommands] : ['#', iproute2Commands];
  return entries.flatMap((entry) => {
    const forwards = entry.ipLookup || entry.nextHops.length > 0;
    const { lines, note } = forwards
      ? commands(entry)
      : { lines: [], note: `no entry: ${entry.reason ?? ''}` };
    const title = `${sidOf(entry)} ${entry.owner ?? '(no segment)'}`;
    return [`${mark} ${title}${note === undefined ? '' : `: ${note}`}`, ...lines];
  });
}

const sidOf = ({ label, srv6Sid }: ForwardingView): string | number => label ?? srv6Sid ?? '';

function forwardingTable(entries: readonly ForwardingView[]): string[] {
  const rows = entries.flatMap((entry) => {
    const { kind, name, address, nextHops, ipLookup, backup, packets, bytes } = entry;
    const hop = ({ address, interface: device, weight }: NextHopView): (string | null)[] => [
      address,
      device,
      nextHops.length > 1 ? String(weight) : null,
    ];
    const [first = [ipLookup ? 'IP lookup' : null, null, null], ...others] = nextHops.map(hop);
    const action = entry.label === null ? (ipLookup ? 'End' : 'End.X') : 'pop';
    return [
      [
        sidOf(entry),
        kind && SID_NAMES[kind],
        name ?? address,
        action,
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

function describeState({ state, reason, until }: ForwardingView): string {
  const head = until === null ? state : `${state} until ${until.replace(/\.\d+/, '')}`;
  return reason === null ? head : `${head}: ${reason}`;
}

interface Commands {
  readonly lines: string[];
  readonly note?: string;
}

function iproute2Commands(entry: ForwardingView): Commands {
  const hops = entry.nextHops.map((hop) => ({ ...hop, interface: hop.interface ?? undefined }));
  const linkLocal = hops.filter(({ address }) => isLinkLocal(address));
  if (linkLocal.length > 0 && entry.label === null)
    return { lines: [], note: 'no entry: End.X cannot use a link-local next hop' };
  if (linkLocal.some((hop) => hop.interface === undefined))
    return { lines: [], note: 'no entry: a link-local next hop needs its interface' };
  const route = routeWords(sidOf(entry), entry.ipLookup ? 'ip-lookup' : hops);
  return { lines: [`ip ${entry.label === null ? '-6' : '-M'} route replace ${route}`] };
}

/** FRR's static LSPs take a label and an address, and nothing else. */
function frrCommands({ label, nextHops, ipLookup }: ForwardingView): Commands {
  if (label === null) return { lines: [], note: 'no entry: FRR has no static End.X' };
  if (ipLookup || nextHops.some(({ address }) => isLinkLocal(address))) {
    return { lines: [], note: 'no entry: an FRR LSP needs a next hop that is not link-local' };
  }
  const even = nextHops.every(({ weight }) => weight === 1);
  return {
    lines: nextHops.map(({ address }) => `mpls lsp ${label} ${address} implicit-null`),
    note: even ? undefined : 'FRR shares equally, whatever the weights',
  };
}
