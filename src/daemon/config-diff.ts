/** What a reload changes, in the file's own terms and in the loop's. */
import type { Changes, ReloadResult } from '../api/index.js';
import type { Config, PeerConfig } from '../config/config.js';
import { peerKey } from '../peers/peer-table.js';
import { forEachInSlices } from '../platform/slices.js';
import { isWanted } from '../routes/labeled.js';
import type { Address } from '../wire/address.js';

export interface ConfigDiff {
  readonly summary: Pick<ReloadResult, 'sections' | 'peers' | 'peerSets'>;
  /** Of the peers that were removed, changed or added, in that order. */
  readonly addresses: readonly Address[];
  /** Something differs that every peer's routes or forwarding entries depend on. */
  readonly bearsOnAll: boolean;
}

/** By their keys in the file. */
const SECTIONS = {
  router: 'router',
  speaker: 'speaker',
  labels: 'labels',
  bmp: 'bmp',
  dataplane: 'dataplane',
  srv6: 'srv6',
  http: 'http',
  'labeled-unicast': 'labeledUnicast',
} as const;
const SHARED = [
  'router',
  'labels',
  'peerSets',
  'bmp',
  'dataplane',
  'srv6',
  'labeledUnicast',
] as const;

export async function diffConfigs(before: Config, after: Config): Promise<ConfigDiff> {
  const peers = await diff(before.peers, after.peers, peerKey);
  const peerSets = await diff(before.peerSets, after.peerSets, ({ name }) => name);
  const sections = Object.entries(SECTIONS).flatMap(([key, field]) =>
    differs(before[field], after[field]) ||
    (key === 'http' && differs(before.monitoring, after.monitoring))
      ? key
      : [],
  );
  if (await steeringDiffers(before, after)) sections.push('steering');
  return {
    summary: {
      sections,
      peers: named(peers, ({ name, address }: PeerConfig) => name ?? address),
      peerSets: named(peerSets, ({ name }) => name),
    },
    addresses: [...peers.removed, ...peers.changed, ...peers.added].map(({ address }) => address),
    bearsOnAll:
      SHARED.some((field) => differs(before[field], after[field])) ||
      ([4, 6] as const).some((version) => isWanted(before, version) !== isWanted(after, version)),
  };
}

async function steeringDiffers(
  { steering: before }: Config,
  { steering: after }: Config,
): Promise<boolean> {
  const heads = (rules: Config['steering']): unknown =>
    rules.map((rule) => ({ ...rule, prefixes: rule.prefixes.length }));
  let found = differs(heads(before), heads(after));
  for (const [n, { prefixes }] of after.entries()) {
    if (found) break;
    await forEachInSlices(
      prefixes.entries(),
      ([i, prefix]) => (found ||= differs(prefix, before[n]?.prefixes[i])),
    );
  }
  return found;
}

type Diff<T> = Record<keyof Changes, T[]>;

async function diff<T>(
  before: readonly T[],
  after: readonly T[],
  keyOf: (entry: T) => string,
): Promise<Diff<T>> {
  const old = new Map<string, T>();
  const [added, changed]: [T[], T[]] = [[], []];
  await forEachInSlices(before, (entry) => old.set(keyOf(entry), entry));
  await forEachInSlices(after, (entry) => {
    const was = old.get(keyOf(entry));
    old.delete(keyOf(entry));
    if (was === undefined) added.push(entry);
    else if (differs(was, entry)) changed.push(entry);
  });
  return { added, removed: [...old.values()], changed };
}

function named<T>({ added, removed, changed }: Diff<T>, nameOf: (entry: T) => string): Changes {
  return { added: added.map(nameOf), removed: removed.map(nameOf), changed: changed.map(nameOf) };
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

/** Places in the file do not count, since to move a line changes nothing. */
function differs(a: unknown, b: unknown): boolean {
  if (!isObject(a) || !isObject(b)) return a !== b;
  const differsAt = (key: string): boolean =>
    key !== 'at' && key !== 'srgbAt' && differs(a[key], b[key]);
  return (
    Object.keys(a).some(differsAt) || Object.keys(b).some((key) => !(key in a) && differsAt(key))
  );
}
