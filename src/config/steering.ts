/** Steering rules: their names for peers and consumers resolved, and their defaults filled in. */
import { parseAddress } from '../wire/address.js';
import { NO_EXPORT, withoutRepeats } from './community.js';
import type { Config, LabeledUnicastConfig, RouterConfig, SteeringRule, Via } from './config.js';
import type { Findings } from './findings.js';
import { quote } from './problem.js';
import type { File } from './schema.js';

export function resolveLabeledUnicast(
  section: File['labeled-unicast'] = {},
  router: RouterConfig,
): LabeledUnicastConfig {
  return {
    nextHops: section['next-hop'] ?? [router.routerId],
    localPreference: section['local-preference'] ?? 100,
    communities: withoutRepeats(section.communities ?? [NO_EXPORT]),
  };
}

export function resolveSteering(
  rules: File['steering'] = [],
  config: Omit<Config, 'steering'>,
  findings: Findings,
): SteeringRule[] {
  if (rules.length === 0) return [];
  const exits = config.peerSets.map(({ name }): Via => ({
    text: name,
    kind: 'peer-set',
    set: name,
  }));
  for (const { name, address, asn, linkId, adjacencies } of config.peers) {
    for (const text of [name, address]) {
      if (text) exits.push({ text, kind: 'peer-node', address, linkId });
    }
    for (const { name, linkId } of adjacencies) {
      if (name) exits.push({ text: name, kind: 'peer-adj', address, asn, linkId });
    }
  }
  return rules.map((rule, i) => ({
    name: rule.name,
    prefixes: rule.prefixes ?? [],
    via: rule.via.flatMap((text, j): Via[] => {
      const exit = exits.find((each) => each.text === text);
      if (exit) return [exit];
      if (config.bmp?.discover.length && parseAddress(text)) {
        return [{ text, kind: 'peer-node', address: text }];
      }
      findings.error(
        ['steering', i, 'via', j],
        `there is no peer, adjacency or set ${quote(text)}`,
      );
      return [];
    }),
    consumers: config.consumers.flatMap(({ name, address, families }, index) => {
      const isNamed = rule.consumers?.some((text) => text === name || text === address) ?? true;
      return isNamed && families.some((family) => family !== 'bgp-ls') ? index : [];
    }),
    require: rule.require ?? 'exact',
    localPreference: rule['local-preference'] ?? 200,
    communities: withoutRepeats([
      ...config.labeledUnicast.communities,
      ...(rule.communities ?? []),
    ]),
  }));
}
