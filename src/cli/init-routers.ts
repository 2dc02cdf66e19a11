/**
 * What each kind of router needs to report its sessions to eped. A BMP station never sends, so a
 * router learns that eped has restarted only when it next writes: hence the statistics. It must
 * then reconnect well within `bmp.hold-time`: hence the short retry times.
 */
import type { Address, Endpoint } from '../wire/address.js';

export interface Station extends Endpoint {
  /** The router's end of the connection. Undefined is any loopback address. */
  readonly from?: Address;
}

export interface Router {
  readonly title: string;
  /** Whether eped can run on the router itself, and install its forwarding entries. */
  readonly runsOnLinux: boolean;
  readonly labels: { readonly range: string; readonly why: string };
  /** Goes in eped's file, above `bmp`. */
  readonly caution?: readonly string[];
  readonly lines: (station: Station, asn: number) => string[];
}

const ON_LINUX = {
  runsOnLinux: true,
  labels: { range: '100000-199999', why: 'The router must not use these for anything else.' },
};

const NOT_RUN = "From the maker's documentation. These lines have not been run on a router.";

const BIRD_CAUTION = [
  'BIRD 3.1 reports only the sessions that come up after BMP has connected. So after a',
  'restart of eped, each peer stays withdrawn until its BGP session restarts too.',
  "In production, remove the bmp section from eped's file and list the peers.",
];

export const ROUTERS = {
  frr: {
    ...ON_LINUX,
    title: 'FRR',
    lines: ({ address, port }, asn) => [
      '! First add "-M bmp" to bgpd_options in /etc/frr/daemons, and restart FRR.',
      `router bgp ${asn}`,
      ' bmp targets eped',
      `  bmp connect ${address} port ${port} min-retry 100 max-retry 1000`,
      '  bmp stats interval 5000',
      ' exit',
    ],
  },
  bird: {
    ...ON_LINUX,
    title: 'BIRD 3',
    caution: BIRD_CAUTION,
    lines: ({ address, port }) => [
      ...BIRD_CAUTION.map((line) => `# ${line}`),
      'protocol bmp eped {',
      `  station address ip ${address} port ${port};`,
      '}',
    ],
  },
  gobgp: {
    ...ON_LINUX,
    title: 'GoBGP',
    lines: ({ address, port }) => [
      '# With GoBGP 4, also give each neighbour a local-address under [neighbors.transport.config].',
      '[[bmp-servers]]',
      '  [bmp-servers.config]',
      `    address = "${address}"`,
      `    port = ${port}`,
      '    statistics-timeout = 15',
    ],
  },
  vyos: {
    ...ON_LINUX,
    title: 'VyOS',
    lines: ({ address, port }) => [
      `# ${NOT_RUN}`,
      '# The first one takes effect when BGP restarts. VyOS has no setting for BMP statistics.',
      'set system frr bmp',
      ...[`address ${address}`, `port ${port}`, 'min-retry 100', 'max-retry 1000'].map(
        (setting) => `set protocols bgp bmp target eped ${setting}`,
      ),
    ],
  },
  junos: {
    title: 'Junos',
    runsOnLinux: false,
    labels: { range: '1000000-1048575', why: 'Junos keeps these for static LSPs.' },
    lines: ({ address, port, from = '' }) => [
      `# ${NOT_RUN}`,
      ...[
        'connection-mode active',
        `local-address ${from}`,
        `station-address ${address}`,
        `station-port ${port}`,
        'statistics-timeout 30',
        'route-monitoring none',
        // Juniper's way to turn off the wait after a station has flapped.
        'hold-down flaps 10',
        'hold-down period 30',
      ].map((setting) => `set routing-options bmp station eped ${setting}`),
    ],
  },
  iosxr: {
    title: 'IOS XR',
    runsOnLinux: false,
    labels: {
      range: '10000-14999',
      why: "These are below IOS XR's default SRLB, SRGB and dynamic labels.",
    },
    lines: ({ address, port, from = '' }, asn) => [
      `! ${NOT_RUN}`,
      `! update-source is the interface that has ${from}.`,
      'bmp server 1',
      ` host ${address} port ${port}`,
      ' update-source Loopback0',
      ' initial-delay 5',
      ' flapping-delay 60',
      ' stats-reporting-period 30',
      '!',
      '! Then, for each external neighbour:',
      `! router bgp ${asn} neighbor ADDRESS bmp-activate server 1`,
    ],
  },
  sros: {
    title: 'SR OS',
    runsOnLinux: false,
    labels: { range: '32-1023', why: 'SR OS keeps these for static LSPs. Some models keep more.' },
    lines: ({ address, port, from = '' }) => [
      `# ${NOT_RUN}`,
      '/configure bmp admin-state enable',
      ...[
        'admin-state enable',
        'stats-report-interval 30',
        'connection connect-retry 5',
        `connection local-address ${from}`,
        `connection station-address ip-address ${address}`,
        `connection station-address port ${port}`,
        'family ipv6 true',
      ].map((setting) => `/configure bmp station "eped" ${setting}`),
      '/configure router "Base" bgp monitor admin-state enable',
      '/configure router "Base" bgp monitor station "eped" { }',
    ],
  },
} satisfies Record<string, Router>;
