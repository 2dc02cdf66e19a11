/** What differs between the segments at one address before and after a pass of the loop. */
import { INSTALLING, SAVING } from '../labels/sid-state.js';
import { peerKey } from '../peers/peer-table.js';
import type { Segment } from '../routes/segments.js';
import type { PeerChange, PeerEntry } from '../routes/topology.js';

export interface SegmentNews {
  readonly entry: PeerEntry;
  readonly segment: Segment;
  readonly change:
    | 'advertised'
    | 'withheld'
    | 'removed'
    | 'SRv6 advertised'
    | 'SRv6 withheld'
    /** Its session ended, and the segment does not show it: it is back already, or was withheld. */
    | 'down'
    /** The file and the router disagree. */
    | 'warning';
  readonly level: 'info' | 'warn';
  readonly reason?: string;
  /** It was advertised until now. */
  readonly isLoss?: boolean;
}

export const segmentId = ({ kind, peer, link }: Segment): string =>
  `${kind} ${peerKey(peer)} ${peer.asn} ${link.linkId ?? ''}`;

const isPending = (reason: string | undefined): boolean =>
  reason === SAVING || reason === INSTALLING;

export function newsOf({ before, after }: Omit<PeerChange, 'address'>): SegmentNews[] {
  const news: SegmentNews[] = [];
  const old = new Map<string, Pick<SegmentNews, 'entry' | 'segment'>>();
  for (const entry of before)
    for (const segment of entry.segments) old.set(segmentId(segment), { entry, segment });

  for (const entry of after) {
    for (const segment of entry.segments) {
      const id = segmentId(segment);
      const was = old.get(id);
      old.delete(id);
      if (segment.kind === 'peer-node') {
        for (const reason of entry.warnings ?? []) {
          if (!was?.entry.warnings?.includes(reason))
            news.push({ entry, segment, change: 'warning', level: 'warn', reason });
        }
      }
      if (isPending(segment.reason)) continue;
      for (const found of [srv6News(was?.segment, segment), labelNews(was?.segment, segment)])
        if (found) news.push({ entry, segment, ...found });
    }
  }
  for (const gone of old.values()) news.push({ ...gone, change: 'removed', level: 'info' });
  return news;
}

type Difference = Pick<SegmentNews, 'change' | 'level' | 'reason' | 'isLoss'>;

function labelNews(was: Segment | undefined, now: Segment): Difference | undefined {
  const { reason, label, waiting } = now;
  // A route that stands while its new label is saved has not changed yet.
  const isSameLabel = reason !== undefined || label === undefined || label === was?.label;
  if (was && was.reason === reason && isSameLabel) return undefined;
  if (reason === undefined) return { change: 'advertised', level: 'info' };
  const isLoss = was !== undefined && was.reason === undefined;
  return { change: 'withheld', level: isLoss || waiting ? 'warn' : 'info', reason, isLoss };
}

/** Only where the SID has news of its own: as a rule it comes and goes with the label. */
function srv6News(was: Segment | undefined, now: Segment): Difference | undefined {
  const ownReason = (segment?: Segment): string | undefined => {
    const reason = segment?.srv6?.reason;
    return reason === segment?.reason || isPending(reason) ? undefined : reason;
  };
  const reason = ownReason(now);
  if (reason === ownReason(was)) return undefined;
  if (reason !== undefined) return { change: 'SRv6 withheld', level: 'warn', reason };
  const isAdvertised = now.srv6?.sid !== undefined && now.srv6.reason === undefined;
  return isAdvertised ? { change: 'SRv6 advertised', level: 'info' } : undefined;
}
