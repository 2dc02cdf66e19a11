import type { ConsumerView, Traffic } from '../../api/index.js';
import { plural, table } from '../output.js';
import { fields, formatAge, formatCounts } from './format.js';

const total = ({ messages }: Traffic): number => Object.values(messages).reduce((a, b) => a + b, 0);

/** Such as "6/4 (2 times)". */
const formatNotifications = ({ notifications }: Traffic): string =>
  Object.entries(notifications)
    .map(([code, count]) => `${code} (${plural(count, 'time')})`)
    .join(', ');

export function consumersText(consumers: readonly ConsumerView[]): string[] {
  return table(
    [
      'NAME',
      'ADDRESS',
      'AS',
      'STATE',
      'UP/DOWN',
      'ROUTES',
      'PENDING',
      'MSG-SENT',
      'MSG-RCVD',
      'LAST-ERROR',
    ],
    consumers.map((consumer) => [
      consumer.name === consumer.address ? null : consumer.name,
      consumer.address,
      consumer.asn,
      consumer.state,
      formatAge(consumer.since),
      consumer.routes,
      consumer.pending,
      total(consumer.sent),
      total(consumer.received),
      consumer.lastError,
    ]),
    { optional: ['MSG-RCVD', 'MSG-SENT', 'PENDING', 'AS', 'UP/DOWN'] },
  );
}

export function consumerDetail(consumer: ConsumerView): string[] {
  const { sent, received, holdTimeSeconds, keepaliveSeconds, lastError, lastErrorAt } = consumer;
  const { md5, ttlSecurity, gracefulRestart } = consumer;
  const protection = [
    md5 && 'TCP MD5',
    ttlSecurity !== null && `GTSM, ${plural(ttlSecurity, 'hop')}`,
  ];
  return fields([
    ['Consumer', consumer.name],
    ['Address', `${consumer.address}, ${consumer.passive ? 'passive' : `port ${consumer.port}`}`],
    ['AS', [consumer.asn, consumer.relation].filter(Boolean).join(', ')],
    ['Router ID', consumer.routerId],
    ['State', `${consumer.state} for ${formatAge(consumer.since)}: ${consumer.reason}`],
    [
      'Timers',
      holdTimeSeconds === null
        ? null
        : `hold ${holdTimeSeconds}s, keepalive ${keepaliveSeconds ?? 0}s`,
    ],
    ['Protection', protection.filter(Boolean).join(', ')],
    ['Graceful restart', gracefulRestart === null ? null : gracefulRestart ? 'yes' : 'no'],
    ['Capabilities', consumer.capabilities?.join(', ')],
    ['Sessions', consumer.sessions],
    ['Routes', `${consumer.routes} sent, ${consumer.pending} pending`],
    ['NLRIs sent', `${sent.announced} announced, ${sent.withdrawn} withdrawn`],
    [
      'NLRIs received',
      `${received.nlris} dropped, ${plural(received.erroredUpdates, 'malformed UPDATE')}`,
    ],
    ['Messages sent', formatCounts(sent.messages)],
    ['Messages received', formatCounts(received.messages)],
    ['Errors sent', formatNotifications(sent)],
    ['Errors received', formatNotifications(received)],
    [
      'Last error',
      lastError === null ? 'none' : `${lastError} (${formatAge(lastErrorAt ?? '')} ago)`,
    ],
  ]);
}
