/** What a reload changed, in the file's own terms. */
import type { Config } from '../config/config.js';
import type { Changes, ReloadResult } from '../api/index.js';
import { peerKey } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';

const PLACES = ['at', 'srgbAt'];

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

/** Places in the file do not count, since to move a line changes nothing. */
function differs(a: unknown, b: unknown): boolean {
  if (!isObject(a) || !isObject(b)) return a !== b;
  const differsAt = (key: string): boolean => !PLACES.includes(key) && differs(a[key], b[key]);
  return (
    Object.keys(a).some(differsAt) || Object.keys(b).some((key) => !(key in a) && differsAt(key))
  );
}

function diff<T>(
  before: readonly T[],
  after: readonly T[],
  keyOf: (entry: T) => string,
  nameOf: (entry: T) => string,
): Changes {
  const old = new Map(before.map((entry) => [keyOf(entry), entry]));
  const changes: Changes = { added: [], removed: [], changed: [] };
  for (const entry of after) {
    const was = old.get(keyOf(entry));
    old.delete(keyOf(entry));
    if (was === undefined) changes.added.push(nameOf(entry));
    else if (differs(was, entry)) changes.changed.push(nameOf(entry));
  }
  return { ...changes, removed: [...old.values()].map(nameOf) };
}

const SECTIONS = ['router', 'speaker', 'labels', 'bmp', 'dataplane', 'srv6', 'http'] as const;

export function diffConfigs(
  before: Config,
  after: Config,
): Pick<ReloadResult, 'sections' | 'peers' | 'peerSets'> {
  return {
    sections: SECTIONS.filter((name) => differs(before[name], after[name])),
    peers: diff(before.peers, after.peers, peerKey, ({ name, address }) => name ?? address),
    peerSets: diff(
      before.peerSets,
      after.peerSets,
      ({ name }) => name,
      ({ name }) => name,
    ),
  };
}

/** The addresses whose peers differ, unless something differs that bears on every peer. */
export function changedAddresses(before: Config, after: Config): Address[] | undefined {
  const shared = ['router', 'labels', 'peerSets', 'bmp', 'dataplane', 'srv6'] as const;
  if (shared.some((name) => differs(before[name], after[name]))) return undefined;
  const { added, removed, changed } = diff(
    before.peers,
    after.peers,
    peerKey,
    ({ address }) => address,
  );
  return [...added, ...removed, ...changed];
}
