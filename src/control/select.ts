/** Picks peers, and their labels, forwarding entries and events, by what an operator types. */
import { Refusal, Status } from '../api/index.js';
import { STATES, type Selection } from '../api/query.js';
import { nameOrPrefix } from '../config/address-values.js';
import { nearest } from '../config/spelling.js';
import { asn as parseAsn, BadValue } from '../config/values.js';
import { setOwner } from '../labels/owner.js';
import { peerKey } from '../peers/peer-table.js';
import type { PeerEntry, Topology } from '../routes/topology.js';
import { parseAddress, prefixMatcher, type Address } from '../wire/address.js';

type Maybe<T> = T | null | undefined;
type State = (typeof STATES)[number];

/** All that something can be picked by. What is costly for 10,000 peers is worked out if asked for. */
export interface Traits {
  /** Its address is among them. */
  readonly names: readonly Maybe<string>[];
  readonly address?: Maybe<Address>;
  readonly asn?: Maybe<number>;
  /** Labels and SRv6 SIDs. */
  readonly sids?: () => readonly Maybe<number | Address>[];
  readonly sets?: () => readonly string[];
  readonly is?: (state: State) => boolean | undefined;
}

export type Matcher = (traits: Traits) => boolean;

/** A peer goes by every label that leads to it: its own, its links' and its sets'. */
export function traitsOf(entry: PeerEntry, { sids }: Pick<Topology, 'sids'>): Traits {
  const { peer, segments } = entry;
  const sets = (): string[] => segments.flatMap(({ link }) => link.sets.map(({ name }) => name));
  return {
    names: [peer.name, peer.address, peer.linkId === undefined ? undefined : peerKey(peer)],
    address: peer.address,
    asn: peer.asn,
    sids: () => [
      ...segments.flatMap(({ label, srv6 }) => [label, srv6?.sid]),
      ...sets().flatMap((name) => [sids.mpls(setOwner(name)).sid, sids.srv6(setOwner(name)).sid]),
    ],
    sets,
    is: (state) =>
      state === 'withheld'
        ? segments.some(({ reason, srv6 }) => (reason ?? srv6?.reason) !== undefined)
        : entry[state],
  };
}

export interface Candidates {
  readonly known: readonly Traits[];
  readonly sets: ReadonlyMap<string, unknown>;
  /** How the refusal of a word that fits nothing begins, such as "there is no peer". */
  readonly missing: string;
  /** An address, prefix or AS need fit nothing yet. */
  readonly isOpenEnded?: boolean;
}

/** Throws a `Refusal` if any one word fits nothing, so that a slip never passes for a smaller choice. */
export function matcherFor(selection: Selection, candidates: Candidates): Matcher {
  const sets = (selection.sets ?? []).map((name) => name.normalize('NFC'));
  for (const name of sets) {
    if (!candidates.sets.has(name)) throw notFound('there is no set', name, candidates.sets.keys());
  }
  const states = STATES.filter((state) => selection[state]);
  const isNamed = selection.peers?.length ? wordMatcher(selection.peers, candidates) : () => true;
  return (traits) =>
    isNamed(traits) &&
    (sets.length === 0 || sets.some((name) => traits.sets?.().includes(name))) &&
    states.every((state) => traits.is?.(state));
}

const spelled = (word: string): string => parseAddress(word) ?? word.normalize('NFC');

function wordMatcher(words: readonly string[], candidates: Candidates): Matcher {
  const { known, isOpenEnded = false } = candidates;
  const wanted = new Set<Maybe<string>>(words.map(spelled));
  const names = new Set<Maybe<string>>();
  for (const traits of known)
    for (const name of traits.names) if (wanted.has(name)) names.add(name);
  let knownSids: Set<Maybe<number | Address>> | undefined;
  const isKnownSid = (sid: number | Address): boolean =>
    (knownSids ??= new Set(known.flatMap((traits) => traits.sids?.() ?? []))).has(sid);

  const sids = new Set<Maybe<number | Address>>();
  const ranges: Matcher[] = [];
  for (const typed of words) {
    const word = spelled(typed);
    // A name comes first, since a peer may well be called "AS64500" or "100".
    if (names.has(word)) continue;
    const sid = /^\d+$/.test(word) ? Number(word) : parseAddress(word);
    if (sid !== undefined && isKnownSid(sid)) sids.add(sid);
    else {
      const range = rangeOf(word);
      if (!range || !(isOpenEnded || known.some(range))) throw refusalOf(typed, candidates);
      ranges.push(range);
    }
  }
  return (traits) =>
    traits.names.some((name) => names.has(name)) ||
    (sids.size > 0 && traits.sids?.().some((sid) => sids.has(sid)) === true) ||
    ranges.some((fits) => fits(traits));
}

/** An AS or a prefix. */
function rangeOf(word: string): Matcher | undefined {
  try {
    if (/^AS\d+(\.\d+)?$/i.test(word)) {
      const wanted = parseAsn(word);
      return ({ asn }) => asn === wanted;
    }
    const prefix = /^[\da-f.:]+(\/\d+)?$/i.test(word) ? nameOrPrefix(word) : word;
    if (typeof prefix === 'string') return undefined;
    const covers = prefixMatcher([prefix]);
    return ({ address }) => typeof address === 'string' && covers(address);
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    if (!word.includes('/')) return undefined;
    throw new Refusal(Status.badRequest, error.message);
  }
}

function refusalOf(word: string, { known, sets, missing }: Candidates): Refusal {
  const quoted = `${missing} ${JSON.stringify(word)}`;
  if (sets.has(word))
    return new Refusal(Status.notFound, `${quoted}; for the set's members, use --set`);
  if (known.some(({ asn }) => String(asn) === word))
    return new Refusal(Status.notFound, `${quoted}; for the AS, write AS${word}`);
  // The nearest address or number is some other network's, and no likelier than the next.
  const names =
    /^[\d.]+$/.test(word) || rangeOf(word)
      ? []
      : known.flatMap(({ names: [name], address }) => (name && name !== address ? name : []));
  return notFound(missing, word, names);
}

export function notFound(missing: string, word: string, names: Iterable<string>): Refusal {
  const all = [...names];
  const begun = (name: string): boolean => word !== '' && name.startsWith(word);
  const meant = nearest(word, all) ?? all.find(begun);
  const hint = meant === undefined ? '' : `. Did you mean ${JSON.stringify(meant)}?`;
  return new Refusal(Status.notFound, `${missing} ${JSON.stringify(word)}${hint}`);
}
