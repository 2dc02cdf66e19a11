/** The text of a first configuration file. A line that starts with "# " is prose; "#key" is an option. */
import { familyOf, formatEndpoint, type Address } from '../wire/address.js';
import type { Router, Station } from './init-routers.js';

interface Choices {
  readonly asn: number;
  readonly routerId: Address;
  readonly consumers: readonly Address[];
  readonly router?: Router;
  readonly station?: Station;
}

/** Unquoted, YAML misreads an IPv6 address that starts with "[" or ends in ":". */
const quoted = (text: string, address = text): string =>
  familyOf(address) === 6 ? `"${text}"` : text;

export function firstFile({ asn, routerId, consumers, router, station }: Choices): string {
  const sections = [
    [
      '# eped\'s configuration. "eped check" finds mistakes in it, and "eped reload" applies a change.',
    ],
    [
      '# The egress router, whose peerings get the labels.',
      'router:',
      `  asn: ${asn}`,
      `  router-id: ${routerId}`,
    ],
    [
      `# Where labels come from.${router ? ` ${router.labels.why}` : ''}`,
      'labels:',
      `  range: ${router?.labels.range ?? '100000-199999'}`,
    ],
    ...(station ? [bmpSection(station, router), NAMED_PEER] : [LISTED_PEER]),
    [
      '# Who is sent the labels, over BGP-LS. eped connects to each one that is not passive.',
      'consumers:',
      ...consumers.map((address) => `  - address: ${quoted(address)}`),
      ...(consumers.includes('127.0.0.1')
        ? []
        : [
            `  # For: eped watch 127.0.0.1:1179 --asn ${asn} --router-id ${watcherId(routerId)}`,
            '  - address: 127.0.0.1',
            '    passive: true',
          ]),
    ],
    ['# Where consumers may connect to eped.', 'speaker:', '  listen: 127.0.0.1:1179'],
    router?.runsOnLinux === false ? STATIC_ENTRIES : LINUX_DRIVER,
    ['# Prometheus metrics and health checks.', '#http:', '#  listen: 127.0.0.1:9179'],
  ];
  return `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

const watcherId = (routerId: Address): Address =>
  routerId === '192.0.2.200' ? '192.0.2.201' : '192.0.2.200';

function bmpSection(station: Station, router: Router | undefined): string[] {
  return [
    '# The router reports its sessions here, and a peer is advertised only while its session is up.',
    ...(router?.caution ?? []).map((line) => `# ${line}`),
    'bmp:',
    `  listen: ${quoted(formatEndpoint(station), station.address)}`,
    ...(station.from === undefined
      ? []
      : [
          "  # The address that the router's connection comes from. No other is let in.",
          `  allow: ${quoted(station.from)}`,
        ]),
    '  # Every external session gets a label. The first rule that matches decides.',
    '  discover:',
    '    # A route server forwards no packets, so leave it out:',
    '    #- {match: {asns: [64510]}, ignore: true}',
    '    - match: {}',
  ];
}

const NAMED_PEER = [
  '# List a peer only to give it a name, a fixed label or a set.',
  'peers:',
  '  #- name: transit-a',
  '  #  address: 203.0.113.1',
  '  #  asn: 64500',
];

const LISTED_PEER = [
  "# The router's sessions that get a label. eped never contacts them, and takes each to be up.",
  'peers:',
  ...NAMED_PEER.slice(2),
  '  #  router-id: 203.0.113.1',
  '  #  local-address: 203.0.113.0',
];

const LINUX_DRIVER = [
  '# If eped runs on the router, this makes Linux forward by the labels. Without it they are only',
  '# advertised. List the interfaces where labelled packets come in, never one that faces a peer.',
  '#dataplane:',
  '#  driver: linux',
  '#  interfaces: [eth0]',
];

const STATIC_ENTRIES = [
  '# eped installs nothing on this router. For a label to carry packets, the router needs a static',
  '# entry that pops it and forwards to the peer. "eped show peers" lists the labels.',
];
