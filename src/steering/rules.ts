/** A file's steering rules, indexed by prefix and by exit. */
import type { Config, SteeringRule, Via } from '../config/config.js';
import { forEachInSlices } from '../platform/slices.js';
import { prefixKey, type PrefixKey } from '../rib/prefix.js';
import { formatEndpoint } from '../wire/address.js';
import { withdrawalOf } from '../wire/labeled-unicast.js';
import type { Octets } from '../wire/writer.js';
import { exitKey } from './exits.js';

export interface Rule {
  readonly config: SteeringRule;
  /** Each as its address and port, which outlast a reload that moves it in the file. */
  readonly consumers: ReadonlySet<string>;
  readonly via: readonly (Via & { readonly key: string })[];
  readonly prefixes: readonly SteeredPrefix[];
}

export interface SteeredPrefix {
  readonly key: PrefixKey;
  /** Its key in the route table. */
  readonly routeKey: Octets;
  /** Several rules may name a prefix, for different consumers. None, once it has left the file. */
  rules: readonly Rule[];
}

export interface Rules {
  readonly all: readonly Rule[];
  readonly byPrefix: ReadonlyMap<PrefixKey, SteeredPrefix>;
  /** Those that the rules before these had, and these do not. */
  readonly dropped: SteeredPrefix[];
}

export const NO_RULES: Rules = { all: [], byPrefix: new Map(), dropped: [] };

export async function indexRules({ steering, consumers }: Config, before: Rules): Promise<Rules> {
  const all: Rule[] = [];
  const byPrefix = new Map<PrefixKey, SteeredPrefix>();
  for (const config of steering) {
    const prefixes: SteeredPrefix[] = [];
    const rule: Rule = {
      config,
      consumers: new Set(
        config.consumers.flatMap((i) => (consumers[i] ? formatEndpoint(consumers[i]) : [])),
      ),
      via: config.via.map((via) => ({ ...via, key: exitKey(via) })),
      prefixes,
    };
    const alone = [rule];
    await forEachInSlices(config.prefixes, (prefix) => {
      const key = prefixKey(prefix);
      const known = byPrefix.get(key);
      if (known) known.rules = [...known.rules, rule];
      const steered = known ?? { key, routeKey: withdrawalOf(prefix), rules: alone };
      byPrefix.set(key, steered);
      prefixes.push(steered);
    });
    all.push(rule);
  }
  const dropped: SteeredPrefix[] = [];
  await forEachInSlices(before.byPrefix.values(), (steered) => {
    if (!byPrefix.has(steered.key)) dropped.push({ ...steered, rules: [] });
  });
  return { all, byPrefix, dropped };
}
