import type { CandidateView, PathView, SteeringView } from '../../api/steering.js';
import { BLANK, table, type Cell } from '../output.js';

function stateOf({ via, reason }: CandidateView, choice: SteeringView): string {
  if (reason !== null) return `unusable: ${reason}`;
  if (via === choice.via) return 'chosen';
  return choice.via === null ? 'usable, but an earlier exit may yet be' : 'standby';
}

/** A row for each exit of each prefix, in the rule's order. */
export function steeringText(prefixes: readonly SteeringView[]): string[] {
  if (prefixes.length === 0) return ['No prefix is steered.'];
  const rows = prefixes.flatMap((steered) =>
    steered.candidates.map((candidate, i): Cell[] => [
      ...(i === 0 ? [steered.rule, steered.prefix] : [BLANK, BLANK]),
      candidate.via,
      candidate.label,
      candidate.via === steered.via ? steered.asPath?.join(' ') : null,
      stateOf(candidate, steered),
    ]),
  );
  return table(['RULE', 'PREFIX', 'VIA', 'LABEL', 'AS-PATH', 'STATE'], rows);
}

export function pathsText(paths: readonly PathView[]): string[] {
  if (paths.length === 0) return ['No peer announces a route that holds it.'];
  return table(
    ['PREFIX', 'PEER', 'AS', 'LABEL', 'AS-PATH', 'STATE'],
    paths.map(({ prefix, name, address, asn, label, asPath, reason }) => [
      prefix,
      name ?? address,
      asn,
      label,
      asPath.join(' '),
      reason === null ? 'usable' : `unusable: ${reason}`,
    ]),
  );
}
