/** What a reload changed, in the file's own terms. */
import type { Config } from '../config/config.js';
import type { Changes, ReloadResult } from '../control/api.js';
import { peerKey } from '../epe/peerings.js';

/** Without the places in the file, since to move a line changes nothing. */
function meaning(value: unknown): string {
  return JSON.stringify([value], (key, part: unknown) => {
    if (key === 'at' || key === 'srgbAt') return undefined;
    return typeof part === 'bigint' ? String(part) : part;
  });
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
    else if (meaning(was) !== meaning(entry)) changes.changed.push(nameOf(entry));
  }
  return { ...changes, removed: [...old.values()].map(nameOf) };
}

const SECTIONS = ['router', 'speaker', 'labels', 'bmp', 'dataplane', 'srv6', 'http'] as const;

export function diffConfigs(
  before: Config,
  after: Config,
): Pick<ReloadResult, 'sections' | 'peers' | 'peerSets'> {
  return {
    sections: SECTIONS.filter((name) => meaning(before[name]) !== meaning(after[name])),
    peers: diff(before.peers, after.peers, peerKey, ({ name, address }) => name ?? address),
    peerSets: diff(
      before.peerSets,
      after.peerSets,
      ({ name }) => name,
      ({ name }) => name,
    ),
  };
}
