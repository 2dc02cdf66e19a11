import type { Outline } from '../output.js';
import type { MessageView, OpenView, UpdateView } from './message-view.js';
import { explainAttribute, explainNlri } from './route-text.js';

export function explainMessage(message: MessageView): Outline {
  const head = `${message.type}, ${message.length} octets`;
  switch (message.type) {
    case 'OPEN':
      return [head, explainOpen(message)];
    case 'UPDATE':
      return [head, explainUpdate(message)];
    case 'NOTIFICATION':
      return [head, [message.text]];
    case 'KEEPALIVE':
      return head;
    case 'ROUTE-REFRESH':
      return [head, [message.family]];
  }
}

function explainOpen({ asn, myAs, routerId, holdTime, capabilities }: OpenView): Outline[] {
  return [
    `AS ${asn}${asn === myAs ? '' : ` (${myAs} in the 2-octet field)`}`,
    `router ID ${routerId}`,
    `hold time ${holdTime}s`,
    capabilities.length > 0 ? ['capabilities', capabilities] : 'no capabilities',
  ];
}

function explainUpdate(update: UpdateView): Outline[] {
  if (update.endOfRib !== undefined) return [`End-of-RIB for ${update.endOfRib}`];
  const lines: Outline[] = update.pathAttributes.map(({ name, value }) =>
    value === '' ? name : `${name}: ${value}`,
  );
  if (update.nextHop !== undefined) lines.push(`next hop: ${update.nextHop}`);
  const withdrawn = [
    ...update.withdrawn.map(explainNlri),
    ...(update.labeled?.withdrawn ?? []).map(({ prefix }) => `${prefix}, labeled`),
  ];
  const announced = [
    ...update.announced.map(explainNlri),
    ...(update.labeled?.announced ?? []).map(({ prefix, label }) => `${prefix}, label ${label}`),
  ];
  if (withdrawn.length > 0) {
    const forced = update.faults.some(({ handling }) => handling === 'treat-as-withdraw');
    lines.push([forced ? 'treated as withdrawn' : 'withdraws', withdrawn]);
  }
  if (announced.length > 0) lines.push(['announces', announced]);
  if (update.attribute) lines.push(explainAttribute(update.attribute));
  return [
    ...lines,
    ...update.otherFamilies.map((family) => `routes for ${family}, which eped does not read`),
    ...update.faults.map(({ reason, handling }) => `error: ${reason} (${handling})`),
  ];
}
