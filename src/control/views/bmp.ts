/** The BMP station as the API's views. */
import type { BmpView, SessionView } from '../../api/bmp.js';
import { timeOf } from '../../api/time.js';
import type { SessionTable } from '../../bmp/sessions.js';
import type { Station } from '../../bmp/station.js';
import type { Config } from '../../config/config.js';
import { isUnspecified } from '../../wire/address.js';
import { PEER_TYPE, type PeerUp } from '../../wire/bmp.js';

const EMPTY_LIST =
  'the router has listed no session over BMP: either none is up, or it is BIRD 3, ' +
  'which leaves out those that came up before it connected';

export function viewBmp(station: Station, listen: string | undefined, discovered: number): BmpView {
  const { connections } = station;
  return {
    listen: listen ?? null,
    state: connections.length > 0 ? 'connected' : station.holding ? 'holding' : 'disconnected',
    connections: connections.map(({ from, name, openedAt }) => ({
      from,
      name: name ?? null,
      since: timeOf(openedAt),
    })),
    sessions: station.sessions.size,
    discovered,
    routes: station.routes?.stats ?? null,
    messages: station.messages,
    errors: station.errors,
  };
}

/** Why what BMP has reported may not be the whole truth. */
export function bmpProblems(station: Station, config: Config): string[] {
  const { connections } = station;
  if (connections.length === 0) return ['the router is not connected over BMP'];
  const { routerId } = config.router;
  if (connections.some((each) => each.hasNamedPeer && each.reportsOn(routerId))) return [];
  const [stranger] = connections.flatMap((each) => station.sessions.reportedBy(each));
  const theirs = stranger?.sent?.routerId;
  if (theirs) return [`BMP reports only the sessions of router ${theirs}; check router.router-id`];
  const expectsPeers = config.peers.length > 0 || (config.bmp?.discover.length ?? 0) > 0;
  const isFirstList = !station.holding && connections.some(({ state }) => state === 'listing');
  return expectsPeers && !isFirstList ? [EMPTY_LIST] : [];
}

/** `whyNot` says why a global session has no advertised segment. */
export function viewSessions(
  station: Station,
  whyNot: (session: PeerUp) => string | undefined,
): SessionView[] {
  return [
    ...viewTable(station.sessions, (session) => ['global', whyNot(session)]),
    ...viewTable(station.otherSessions, describeOther),
  ];
}

type Describe = (session: PeerUp) => [SessionView['instance'], string | undefined];

const describeOther: Describe = ({ peerType, global, address }) => {
  if (peerType === PEER_TYPE.locRib || isUnspecified(address)) {
    return ['loc-rib', "it is the router's own Loc-RIB, not a peer"];
  }
  if (global) return ['global', 'the router gives its AS as 0'];
  return ['vrf', 'it is in a VRF, and only peers of the global instance get segments'];
};

function viewTable(table: SessionTable, describe: Describe): SessionView[] {
  return table.entries().map(({ session, reporters }) => {
    const [instance, reason] = describe(session);
    return {
      address: session.address,
      asn: session.asn,
      routerId: session.routerId ?? null,
      localAddress: session.localAddress ?? null,
      localAsn: session.sent?.asn ?? null,
      localRouterId: session.sent?.routerId ?? null,
      instance,
      distinguisher: session.distinguisher ?? null,
      reportedBy: [...new Set(reporters.map(({ from }) => from))],
      stale: reporters.every(({ state }) => state === 'lost'),
      reason: reason ?? null,
    };
  });
}
