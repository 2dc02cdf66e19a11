import { describeOwner } from '../labels/owner.js';
import { INSTALLING, SAVING } from '../labels/sid-state.js';
import { peerKey } from '../peers/peer-table.js';
import type { Segment } from './segments.js';
import type { PeerChange, PeerEntry } from './topology.js';
import type { Log } from '../platform/log.js';
import { ThrottledLog } from '../platform/throttled-log.js';

const idOf = ({ kind, peer, link }: Segment): string =>
  `${kind} ${peerKey(peer)} ${peer.asn} ${link.linkId ?? ''}`;

const stateOf = ({ reason, label }: Segment): string =>
  reason === undefined ? `advertised with label ${label ?? '-'}` : `withheld: ${reason}`;

const isPending = (reason: string | undefined): boolean =>
  reason === SAVING || reason === INSTALLING;

/** One line for each segment whose state changed. */
export class SegmentLog {
  readonly #log: ThrottledLog;

  constructor(log: Log) {
    this.#log = new ThrottledLog(log, 200);
  }

  write(changes: readonly PeerChange[]): void {
    for (const { before, after } of changes) this.#compare(before, after);
  }

  #compare(before: readonly PeerEntry[], after: readonly PeerEntry[]): void {
    const old = new Map(before.flatMap(({ segments }) => segments.map((s) => [idOf(s), s])));
    const warned = before.flatMap(({ warnings = [] }) => warnings);
    for (const { peer, segments, warnings = [] } of after) {
      for (const warning of warnings.filter((each) => !warned.includes(each))) {
        const message = `peer ${peer.name ?? peer.address}: ${warning}`;
        this.#log.write('warn', { peer: peer.address }, message);
      }
      for (const segment of segments) {
        const was = old.get(idOf(segment));
        old.delete(idOf(segment));
        this.#compareSrv6(was, segment);
        if (isPending(segment.reason) || (was && isSame(was, segment))) continue;
        const unasked =
          segment.reason !== undefined && (was?.route !== undefined || segment.waiting);
        this.#line(unasked ? 'warn' : 'info', segment, stateOf(segment));
      }
    }
    for (const segment of old.values()) this.#line('info', segment, 'removed');
  }

  /** Only where it has news of its own: as a rule it comes and goes with the label. */
  #compareSrv6(was: Segment | undefined, now: Segment): void {
    const own = (segment?: Segment): string | undefined =>
      segment?.srv6?.reason === segment?.reason || isPending(segment?.srv6?.reason)
        ? undefined
        : segment?.srv6?.reason;
    const reason = own(now);
    if (reason === own(was) || isPending(now.reason)) return;
    if (reason !== undefined) this.#line('warn', now, `its SRv6 SID is withheld: ${reason}`);
    else if (now.srv6?.sid && now.srv6.reason === undefined)
      this.#line('info', now, `advertised with SRv6 SID ${now.srv6.sid}`);
  }

  #line(level: 'info' | 'warn', { kind, peer, link, label, reason }: Segment, state: string): void {
    const owner = { kind, address: peer.address, asn: peer.asn, linkId: link.linkId };
    const who = describeOwner({ owner, name: link.name ?? peer.name });
    this.#log.write(level, { sid: kind, peer: peer.address, label, reason }, `${who}: ${state}`);
  }
}

/** A route that stands while its new label is saved has not changed yet. */
function isSame(was: Segment, now: Segment): boolean {
  return (
    was.reason === now.reason &&
    (now.reason !== undefined || was.label === now.label || now.label === undefined)
  );
}
