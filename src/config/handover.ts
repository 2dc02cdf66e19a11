/** A `Config` in slices, each small enough for the daemon to receive without a noticeable pause. */
import type { Prefix } from '../wire/address.js';
import type { Config, SteeringRule } from './config.js';

interface LongLists extends Pick<Config, 'peers' | 'peerSets' | 'consumers' | 'warnings'> {
  /** Each rule without its prefixes, which are in one list for all rules. */
  readonly rules: readonly { readonly rule: SteeringRule; readonly prefixCount: number }[];
  readonly prefixes: readonly Prefix[];
}

export type Slice = Partial<LongLists>;

const VALUES_PER_SLICE = 5000;
const NONE: readonly never[] = [];

export function takeApart(config: Config): { rest: Config; slices: Iterable<unknown> } {
  const { peers, peerSets, consumers, warnings, steering } = config;
  const rules = steering.map((rule) => ({
    rule: { ...rule, prefixes: [] },
    prefixCount: rule.prefixes.length,
  }));
  const prefixes = steering.flatMap((rule) => rule.prefixes);
  return {
    rest: { ...config, peers: [], peerSets: [], consumers: [], warnings: [], steering: [] },
    slices: slicesOf({ peers, peerSets, consumers, warnings, rules, prefixes }),
  };
}

function* slicesOf(lists: Record<keyof LongLists, readonly unknown[]>): Generator {
  let values = 0;
  // The daemon keeps what it is sent, so undefined fields are left out and empty lists are shared.
  const lean = (value: unknown): unknown => {
    values++;
    if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return value;
    if (Array.isArray(value)) return value.length === 0 ? NONE : value.map(lean);
    const object: Record<string, unknown> = {};
    for (const [key, each] of Object.entries(value))
      if (each !== undefined) object[key] = lean(each);
    return object;
  };
  for (const [name, list] of Object.entries(lists)) {
    for (let next = 0; next < list.length; values = 0) {
      const entries = [];
      while (next < list.length && values < VALUES_PER_SLICE) entries.push(lean(list[next++]));
      yield { [name]: entries };
    }
  }
}

export function assemble(rest: Config, slices: readonly Slice[]): Config {
  const join = <T>(pick: (slice: Slice) => readonly T[] | undefined): T[] =>
    new Array<T>().concat(...slices.map((slice) => pick(slice) ?? []));
  const prefixes = join((slice) => slice.prefixes);
  let taken = 0;
  return {
    ...rest,
    peers: join((slice) => slice.peers),
    peerSets: join((slice) => slice.peerSets),
    consumers: join((slice) => slice.consumers),
    warnings: join((slice) => slice.warnings),
    steering: join((slice) => slice.rules).map(({ rule, prefixCount }) => ({
      ...rule,
      prefixes: prefixes.slice(taken, (taken += prefixCount)),
    })),
  };
}
