import type { BmpView } from '../../api/bmp.js';
import type { StatusView } from '../../api/index.js';
import { SID_KINDS, SID_NAMES } from '../../wire/ls/peering-sid.js';
import { plural, type Cell } from '../output.js';
import { fields, formatAge, formatCounts, formatUptime } from './format.js';

export function statusText(status: StatusView): string[] {
  const { router, labels, consumers, dataplane, steering, lastReload } = status;
  const reload =
    lastReload &&
    `${formatAge(lastReload.time)} ago, ${lastReload.succeeded ? 'applied' : 'refused:'}`;
  return fields([
    ['eped', `${status.version}, pid ${status.pid}, up ${formatUptime(status.uptimeSeconds)}`],
    ['Ready', status.ready ? 'yes' : `no: ${status.problems.join('; ')}`],
    ['Router', [router.name, router.routerId, `AS${router.asn}`].filter(Boolean).join(' ')],
    ['Configuration', status.config],
    ['State folder', status.stateDir],
    ['BGP listens on', status.listen.join(', ')],
    ['HTTP listens on', status.http],
    ['Consumers', `${consumers.established} of ${consumers.configured} established`],
    ['Routes', status.routes],
    ['Labeled routes', status.labeledRoutes || null],
    [
      'Steering',
      steering.rules === 0
        ? null
        : `${plural(steering.prefixes, 'prefix')} in ${plural(steering.rules, 'rule')}, ${steering.unusable} with no usable exit`,
    ],
    ...SID_KINDS.map((kind) => {
      const { advertised, withheld } = status.segments[kind];
      return [`${SID_NAMES[kind]} SIDs`, `${advertised} advertised, ${withheld} withheld`] as const;
    }),
    [
      'Labels',
      `${labels.inUse} in use, ${labels.resting} resting, ${labels.free} free in ${labels.range}`,
    ],
    ...(status.bmp ? bmpFields(status.bmp) : []),
    [
      'Forwarding',
      dataplane &&
        `${plural(dataplane.installed, 'entry')} installed, ${dataplane.inGrace} in ${dataplane.inGrace === 1 ? 'its' : 'their'} grace time, ${dataplane.failed} failed`,
    ],
    ['Last reload', reload],
    ...(lastReload?.error?.split('\n') ?? []).map((line) => ['', line] as const),
  ]);
}

function bmpFields(bmp: BmpView): (readonly [string, Cell])[] {
  const { badBody, badHeader, refused } = bmp.errors;
  return [
    ['BMP', `${bmp.state}, listening on ${bmp.listen ?? '-'}`],
    ...bmp.connections.map(
      ({ from, name, since }) =>
        [
          'BMP from',
          `${from}${name === null ? '' : ` (${name})`} for ${formatAge(since)}`,
        ] as const,
    ),
    ['BMP sessions', `${bmp.sessions} up, ${plural(bmp.discovered, 'peer')} discovered`],
    [
      'BMP routes',
      bmp.routes &&
        `${bmp.routes.routes} of at most ${bmp.routes.limit}, ${plural(bmp.routes.unreadable, 'unreadable UPDATE')}`,
    ],
    ['BMP messages', formatCounts(bmp.messages)],
    ['BMP errors', formatCounts({ 'bad body': badBody, 'bad header': badHeader, refused })],
  ];
}
