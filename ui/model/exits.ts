/** The router's exits as a tree: sets and ASes, their peers, and the peers' links. */
import type { PageRule } from '../../src/api/page.js';
import type { LinkView, LivePeerView, SetView, SidView } from '../../src/api/peers.js';

/** `off` and `drained` are withheld too, but because somebody asked for it. */
export type State = 'advertised' | 'withheld' | 'drained' | 'off';

interface Common {
  /** Names it in the address bar. */
  readonly id: string;
  readonly title: string;
  readonly state: State;
  readonly children: readonly Exit[];
}

export type Exit = Common &
  (
    | { readonly kind: 'peer'; readonly sid: LivePeerView }
    | { readonly kind: 'link'; readonly sid: LinkView; readonly peer: LivePeerView }
    | { readonly kind: 'set'; readonly sid: SetView; readonly members: readonly Exit[] }
    | { readonly kind: 'as'; readonly sid?: undefined; readonly members: readonly Exit[] }
  );

export interface Exits {
  readonly roots: readonly Exit[];
  readonly peers: readonly Exit[];
  readonly byId: ReadonlyMap<string, Exit>;
  /** Where the packets of an advertised label go. */
  readonly byLabel: ReadonlyMap<number, Exit>;
  readonly byAddress: ReadonlyMap<string, Exit>;
}

/** A set with more members than this has them grouped by AS. */
const FEW = 12;

export const setId = (name: string): string => `set/${name}`;

/** Link-local peers may share an address and an AS. */
export function peerId({ address, asn, linkId, routerId }: LivePeerView): string {
  const link = /^fe[89ab].:/.test(address) ? `/${linkId ?? routerId ?? ''}` : '';
  return `peer/${address}/${asn}${link}`;
}

export function stateOf({ advertised, reason }: Pick<SidView, 'advertised' | 'reason'>): State {
  if (advertised) return 'advertised';
  if (reason?.startsWith('drained')) return 'drained';
  return reason?.startsWith('switched off') ? 'off' : 'withheld';
}

/** A peer's view stays the same object until it changes, so most of the tree is made only once. */
const peerExits = new WeakMap<LivePeerView, Exit>();

function peerExit(peer: LivePeerView): Exit {
  const known = peerExits.get(peer);
  if (known) return known;
  const id = peerId(peer);
  const children = peer.adjacencies.map((link): Exit => ({
    kind: 'link',
    id: `${id}/link/${link.linkId ?? ''}`,
    title: link.name ?? `link ${link.linkId ?? ''}`,
    state: stateOf(link),
    children: [],
    sid: link,
    peer,
  }));
  const title = peer.name ?? peer.address;
  const exit: Exit = { kind: 'peer', id, title, state: stateOf(peer), children, sid: peer };
  peerExits.set(peer, exit);
  return exit;
}

export function peerOf(exit: Exit): LivePeerView | undefined {
  return exit.kind === 'peer' ? exit.sid : exit.kind === 'link' ? exit.peer : undefined;
}

export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}

/** An AS with one peer needs no group. `within` keeps the groups of different sets apart. */
function groupByAs(exits: readonly Exit[], within = ''): Exit[] {
  const byAs = new Map<number | undefined, Exit[]>();
  for (const exit of exits) append(byAs, peerOf(exit)?.asn, exit);
  // A few stay in the file's order.
  const groups = byAs.size > FEW ? [...byAs].sort(([a = 0], [b = 0]) => a - b) : [...byAs];
  return groups.flatMap(([asn = 0, members]): Exit[] => {
    if (members.length === 1) return members;
    const state = members.some((each) => each.state === 'advertised')
      ? 'advertised'
      : (members[0]?.state ?? 'withheld');
    const id = `${within}as/${asn}`;
    return [{ kind: 'as', id, title: `AS${asn}`, state, children: members, members }];
  });
}

export function arrange(views: readonly LivePeerView[], setViews: readonly SetView[]): Exits {
  const peers = views.map(peerExit);
  const links = peers.flatMap((peer) => [peer, ...peer.children]);
  const membersOf = new Map<string, Exit[]>(setViews.map(({ name }) => [name, []]));
  const inSets = new Set<Exit>();
  for (const exit of links) {
    if (exit.kind !== 'peer' && exit.kind !== 'link') continue;
    for (const { name } of exit.sid.sets) if (membersOf.get(name)?.push(exit)) inSets.add(exit);
  }
  const sets = setViews.map((sid): Exit => {
    const [id, members = []] = [setId(sid.name), membersOf.get(sid.name)];
    const children = members.length > FEW ? groupByAs(members, `in/${sid.name}/`) : members;
    return { kind: 'set', id, title: sid.name, state: stateOf(sid), children, members, sid };
  });
  const roots = [...sets, ...groupByAs(peers.filter((peer) => !inSets.has(peer)))];

  const byId = new Map<string, Exit>();
  const byLabel = new Map<number, Exit>();
  const byAddress = new Map<string, Exit>();
  for (const exit of [...links, ...roots, ...sets.flatMap(({ children }) => children)]) {
    byId.set(exit.id, exit);
    if (exit.sid?.advertised && exit.sid.label !== null) byLabel.set(exit.sid.label, exit);
    if (exit.kind === 'peer' && (exit.sid.advertised || !byAddress.has(exit.sid.address)))
      byAddress.set(exit.sid.address, exit);
  }
  return { roots, peers, byId, byLabel, byAddress };
}

/** What an entry of a rule's `via` names. */
export function exitOfVia(exits: Exits, via: PageRule['exits'][number]): Exit | undefined {
  const { kind, label, set, address, linkId } = via;
  if (set !== null) return exits.byId.get(setId(set));
  const inUse = label === null ? undefined : exits.byLabel.get(label);
  if (inUse) return inUse;
  const peer = exits.byAddress.get(address ?? '');
  if (kind === 'peer-node') return peer;
  return peer?.children.find((link) => link.kind === 'link' && link.sid.linkId === linkId);
}
