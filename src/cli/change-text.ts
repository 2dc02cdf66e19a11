/** What `reload`, `drain` and `undrain` print. A dry run says that it is one. */
import type { DrainedPeerView, MoveView } from '../api/changes.js';
import type { Changes, ReloadResult } from '../api/index.js';
import { describeMove } from '../events/move-text.js';
import { paragraphs, plural } from './output.js';
import { formatPeerState } from './segment-table.js';

const MOST_NAMES = 20;
const DRY_RUN = 'This was a dry run: nothing was changed.';

/** An older daemon's answer lacks some fields. */
type Lacking<T, K extends keyof T> = Omit<T, K> & Partial<Pick<T, K>>;

function listLine(title: string, names: readonly (string | number | null)[]): string[] {
  if (names.length === 0) return [];
  const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
  return [`${title}: ${names.slice(0, MOST_NAMES).join(', ')}${more}`];
}

function changeLines(what: string, changes: Changes & { reset?: readonly string[] }): string[] {
  return (['added', 'removed', 'changed', 'reset'] as const).flatMap((verb) =>
    listLine(`${what} ${verb}`, changes[verb] ?? []),
  );
}

/** Several drained peers can share a move. */
function moveLines(moves: readonly MoveView[], dryRun: boolean): string[] {
  return [...new Set(moves.map((move) => describeMove(move, dryRun)))];
}

export function reloadText(
  result: Lacking<
    ReloadResult,
    'withdrawnPeers' | 'advertisedPeers' | 'releasedLabels' | 'steering'
  >,
  dryRun: boolean,
): string[] {
  const { sections, peers, peerSets, consumers, routes, warnings } = result;
  const { withdrawnPeers = [], advertisedPeers = [], releasedLabels = [], steering = [] } = result;
  const [added, removed] = [new Set(peers.added), new Set(peers.removed)];
  const released = releasedLabels.map(({ label, srv6Sid }) => label ?? srv6Sid);
  const changes = [
    ...listLine('Sections changed', sections),
    ...changeLines('Peers', peers),
    ...changeLines('Peer sets', peerSets),
    ...changeLines('Consumers', consumers),
    // It goes without saying that a peer which is removed is withdrawn.
    ...listLine(
      'Peers withdrawn',
      withdrawnPeers.filter((name) => !removed.has(name)),
    ),
    ...listLine(
      'Peers advertised',
      advertisedPeers.filter((name) => !added.has(name)),
    ),
    ...(dryRun ? listLine('Labels released', released) : []),
    ...moveLines(steering, dryRun),
  ];
  // The counts are the route table's, so zeros would mislead after a change to a consumer's filter.
  const effect =
    routes.announced + routes.withdrawn > 0
      ? `: ${plural(routes.announced, 'route')} announced, ${routes.withdrawn} withdrawn`
      : '';
  const isIdle = changes.length === 0 && effect === '';
  const ending = dryRun
    ? [isIdle ? 'A reload would change nothing.' : `A reload would be applied${effect}.`, DRY_RUN]
    : [isIdle ? 'Reloaded: nothing changed.' : `Reloaded${effect}.`];
  return [
    ...warnings.map((warning) => `warning: ${warning}`),
    ...paragraphs([...changes, ...ending]),
  ];
}

export function drainText(
  peers: readonly Lacking<DrainedPeerView, 'steering'>[],
  { verb, dryRun, isNamed }: { verb: string; dryRun: boolean; isNamed: boolean },
): string[] {
  const none = isNamed ? 'No peer has that address now.' : 'No peer fits.';
  if (peers.length === 0) return dryRun ? [none, DRY_RUN] : [`Done. ${none}`];
  const is = dryRun ? 'would be' : 'is';
  const count = `${plural(peers.length, 'peer')} ${dryRun ? 'would be ' : ''}${verb}ed.`;
  return paragraphs([
    ...peers.map((peer) => `${peer.name ?? peer.address} ${is} ${formatPeerState(peer)}`),
    ...moveLines(
      peers.flatMap(({ steering = [] }) => steering),
      dryRun,
    ),
    ...(peers.length > 1 ? [count] : []),
    ...(dryRun ? [DRY_RUN] : []),
  ]);
}
