/**
 * The query string of a request. An eped that knows no query strings answers 404 to any, and this one
 * refuses a parameter that it does not know, so neither can take a dry run for the real thing.
 */

/** Peers that fit any of `peers`, are in any of `sets`, and have every state that is asked for. */
export interface Selection {
  /** Each is a name, an address, a prefix, an AS such as "AS64500", a label or an SRv6 SID. */
  readonly peers?: readonly string[];
  readonly sets?: readonly string[];
  readonly withheld?: boolean;
  readonly drained?: boolean;
  readonly discovered?: boolean;
}

export interface Query extends Selection {
  readonly dryRun?: boolean;
  readonly reason?: string;
  readonly follow?: boolean;
}

export const STATES = ['withheld', 'drained', 'discovered'] as const;

export function selectsAll(selection: Selection): boolean {
  const { peers = [], sets = [] } = selection;
  return peers.length + sets.length === 0 && !STATES.some((state) => selection[state]);
}

/** With its "?", unless it is empty. */
export function formatQuery(query: Query): string {
  const parameters = new URLSearchParams();
  for (const peer of query.peers ?? []) parameters.append('peer', peer);
  for (const set of query.sets ?? []) parameters.append('set', set);
  for (const flag of [...STATES, 'follow'] as const) if (query[flag]) parameters.set(flag, 'true');
  if (query.dryRun) parameters.set('dry-run', 'true');
  if (query.reason !== undefined) parameters.set('reason', query.reason);
  return parameters.size === 0 ? '' : `?${parameters.toString()}`;
}
