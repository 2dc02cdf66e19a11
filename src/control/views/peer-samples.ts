/** The peers that get metrics of their own: at most `http.peer-metrics`, the file's first. */
import { peerKey } from '../../peers/peer-table.js';
import type { Running } from '../running.js';
import { listPeers, peerEntries } from './peers.js';

export interface PeerSample {
  readonly labels: { readonly address: string; readonly asn: string; readonly name: string };
  readonly up: boolean;
  readonly advertised: boolean;
  /** Withheld on purpose: drained, or switched off in the file. */
  readonly disabled: boolean;
  readonly flaps: number;
}

export interface PeerSamples {
  readonly samples: readonly PeerSample[];
  readonly omitted: number;
}

export function samplePeers(daemon: Running): PeerSamples | undefined {
  const { config, topology, history } = daemon;
  const most = config.monitoring.peerMetrics;
  if (most === 0) return undefined;
  const entries = peerEntries(daemon);
  // The alert for a withheld peer is for those with names, so the cap takes them last.
  const named = entries.filter(({ peer }) => peer.name !== undefined);
  const chosen = [...named, ...entries.filter(({ peer }) => peer.name === undefined)].slice(
    0,
    most,
  );
  const views = listPeers(topology, chosen);
  const samples = chosen.map(({ peer, session, drained = false }, i) => ({
    labels: { address: peerKey(peer), asn: String(peer.asn), name: peer.name ?? '' },
    up: !config.bmp || session !== undefined,
    advertised: views[i]?.advertised ?? false,
    disabled: drained || !peer.advertise,
    flaps: history.of(peer)?.flaps ?? 0,
  }));
  return { samples, omitted: entries.length - chosen.length };
}
