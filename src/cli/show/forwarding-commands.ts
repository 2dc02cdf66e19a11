/** The forwarding plan as a shell script or as FRR's configuration, with the sysctls that it needs. */
import type { ForwardingView, NextHopView } from '../../api/forwarding.js';
import { familyOf, isLinkLocal } from '../../wire/address.js';

/** The lines for one entry. A format that cannot express it, or not fully, says so in `note`. */
interface Commands {
  readonly lines: string[];
  readonly note?: string;
}

const none = (why: string): Commands => ({ lines: [], note: `no entry: ${why}` });

export function iproute2Script(entries: readonly ForwardingView[]): string[] {
  const srv6 = entries.some(({ label }) => label === null)
    ? ['sysctl -w net.ipv6.conf.all.forwarding=1']
    : [];
  return [...mplsSetup(entries, '# '), ...srv6, ...withTitles(entries, '#', iproute2Commands)];
}

export function frrConfig(entries: readonly ForwardingView[]): string[] {
  const setup = mplsSetup(entries, '');
  if (setup.length === 0) return withTitles(entries, '!', frrCommands);
  return [
    '! Run these in a shell before zebra starts:',
    ...setup.map((line) => `! ${line}`),
    ...inputInterfaces(entries).flatMap((name) => [`interface ${name}`, ' mpls enable', 'exit']),
    ...withTitles(entries, '!', frrCommands),
  ];
}

/** Explicit null and the router's node SID are popped by way of loopback. */
function inputInterfaces(entries: readonly ForwardingView[]): string[] {
  const listed = entries.find(({ label }) => label !== null)?.inputInterfaces ?? [];
  return [...new Set(['lo', ...listed])];
}

function mplsSetup(entries: readonly ForwardingView[], comment: string): string[] {
  const highest = entries.reduce((most, { label }) => Math.max(most, label ?? -1), -1);
  if (highest < 0) return [];
  // In a sysctl's name, a slash stands for a dot.
  const input = (name: string): string =>
    `sysctl -w net.mpls.conf.${name.replaceAll('.', '/')}.input=1`;
  const names = inputInterfaces(entries);
  const size = 'net.mpls.platform_labels';
  const unlisted = `${comment}For each interface that labelled packets come in by (dataplane.interfaces): ${input('NAME')}`;
  return [
    'test -d /proc/sys/net/mpls || modprobe mpls_router',
    // To shrink the table would remove other programs' labels.
    `test "$(sysctl -n ${size})" -gt ${highest} || sysctl -w ${size}=${highest + 1}`,
    ...names.map(input),
    ...(names.length === 1 ? [unlisted] : []),
  ];
}

function withTitles(
  entries: readonly ForwardingView[],
  comment: string,
  commandsFor: (entry: ForwardingView) => Commands,
): string[] {
  return entries.flatMap((entry) => {
    const forwards = entry.ipLookup || entry.nextHops.length > 0;
    const { lines, note } = forwards ? commandsFor(entry) : none(entry.reason ?? '');
    const title = `${entry.label ?? entry.srv6Sid ?? ''} ${entry.owner ?? '(no segment)'}`;
    const notes = [entry.warning, note].filter(Boolean).join('; ');
    return [`${comment} ${title}${notes && `: ${notes}`}`, ...lines];
  });
}

function iproute2Commands(entry: ForwardingView): Commands {
  const { label, behavior, nextHops } = entry;
  const linkLocal = nextHops.filter(({ address }) => isLinkLocal(address));
  if (linkLocal.length > 0 && label === null)
    return none(`${behavior} cannot use a link-local next hop`);
  if (linkLocal.some((hop) => hop.interface === null))
    return none('a link-local next hop needs its interface');
  return { lines: [label === null ? srv6Route(entry) : mplsRoute(label, entry)] };
}

/** The kernel allows almost any character in an interface's name. */
function device({ interface: name }: NextHopView): string {
  if (name === null) return '';
  return ` dev ${/^[\w.@+=-]+$/.test(name) ? name : `'${name.replaceAll("'", `'\\''`)}'`}`;
}

const paths = (hops: readonly string[]): string =>
  hops.map((hop) => (hops.length > 1 ? `nexthop ${hop}` : hop)).join(' ');

function mplsRoute(label: number, { ipLookup, nextHops }: ForwardingView): string {
  const hops = nextHops.flatMap((hop) => {
    const via = `via ${familyOf(hop.address) === 4 ? 'inet' : 'inet6'} ${hop.address}${device(hop)}`;
    // The kernel refuses a weight on an MPLS next hop.
    return Array<string>(hop.weight).fill(via);
  });
  return `ip -M route replace ${label} ${ipLookup ? 'dev lo' : paths(hops)}`;
}

function srv6Route({ srv6Sid, behavior, ipLookup, nextHops }: ForwardingView): string {
  const [sid, encap] = [srv6Sid ?? '', `encap seg6local action ${behavior}`];
  if (ipLookup) {
    const table = behavior === 'End.DT6' ? ' table main' : '';
    return `ip -6 route replace local ${sid} table main ${encap}${table} dev lo`;
  }
  const hops = nextHops.map((hop) => {
    const weight = nextHops.length > 1 ? ` weight ${hop.weight}` : '';
    return `${encap} nh6 ${hop.address} via ${hop.address}${device(hop)}${weight}`;
  });
  return `ip -6 route replace ${sid} ${paths(hops)}`;
}

/** FRR's static LSPs take a label and an address, and nothing else. */
function frrCommands({ label, behavior, nextHops, ipLookup }: ForwardingView): Commands {
  if (label === null) return none(`FRR has no static ${behavior}`);
  if (ipLookup || nextHops.some(({ address }) => isLinkLocal(address)))
    return none('an FRR LSP needs a next hop that is not link-local');
  const even = nextHops.every(({ weight }) => weight === 1);
  return {
    lines: nextHops.map(({ address }) => `mpls lsp ${label} ${address} implicit-null`),
    note: even ? undefined : 'FRR shares equally, whatever the weights',
  };
}
