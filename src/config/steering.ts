/** Steering rules: their names resolved, their prefixes read, and the checks on both. */
import { familyOf, prefixMatcher, type Prefix } from '../wire/address.js';
import { withoutRepeats } from './community.js';
import { NO_ADVERTISE, NO_EXPORT, NO_EXPORT_SUBCONFED } from '../wire/community.js';
import type { Config, ConsumerConfig, ExportConfig, PeerPattern, SteeringRule } from './config.js';
import { listedTwice, nameUsed, type Findings } from './findings.js';
import { PrefixLists, type Listed, type RuleEntry } from './prefix-lists.js';
import { quote, type Path } from './problem.js';
import { indexBy } from './spelling.js';
import { exitFinder, type Exit } from './via.js';

type Rest = Omit<Config, 'steering'>;

/** The consumers that are sent a rule's IPv4 prefixes, and those for its IPv6 ones. */
type Receivers = Record<4 | 6, ReadonlySet<ConsumerConfig>>;

/** One rule's use of a prefix, and the use before it. */
interface Use {
  readonly rule: RuleEntry;
  readonly receivers: Receivers;
  readonly listed: Listed;
  readonly earlier?: Use;
}

const STAY_INSIDE = new Set<unknown>([NO_EXPORT, NO_ADVERTISE, NO_EXPORT_SUBCONFED]);

const isLabeled = ({ families }: ConsumerConfig): boolean =>
  families.some((family) => family !== 'bgp-ls');

export function resolveSteering(
  entries: RuleEntry[],
  config: Rest,
  findings: Findings,
): SteeringRule[] {
  if (entries.length === 0) return [];
  const rules = new RuleResolver(config, findings);
  const uniqueName = findings.unique('name', nameUsed);
  return entries.map((entry, i) => {
    uniqueName(['steering', i], entry.name);
    return rules.resolve(entry, ['steering', i]);
  });
}

class RuleResolver {
  readonly #config: Rest;
  readonly #findings: Findings;
  readonly #findExit: ReturnType<typeof exitFinder>;
  readonly #lists: PrefixLists;
  readonly #consumersByName: Map<string, ConsumerConfig[]>;
  readonly #uses = new Map<string, Use>();

  constructor(config: Rest, findings: Findings) {
    this.#config = config;
    this.#findings = findings;
    this.#findExit = exitFinder(config, findings);
    this.#lists = new PrefixLists(config.file, findings);
    this.#consumersByName = indexBy(config.consumers, ({ name, address }) => [name, address]);
  }

  resolve(entry: RuleEntry, path: Path): SteeringRule {
    const findings = this.#findings;
    const { bmp, labeledUnicast } = this.#config;
    const { name, require = 'exact' } = entry;
    const errorsBefore = findings.errors.length;
    const exits = this.#exits(entry, path);
    const consumers = this.#consumers(entry, path);
    const taking = (version: 4 | 6): Set<ConsumerConfig> =>
      new Set(
        [...consumers].filter(({ families }) => families.includes(`ipv${version}-labeled-unicast`)),
      );
    const receivers = { 4: taking(4), 6: taking(6) };
    const prefixes = this.#prefixes(entry, receivers, path);
    if (findings.errors.length === errorsBefore)
      this.#checkReceived(prefixes, exits, receivers, path);

    if (require !== 'session' && !bmp?.routes) {
      const message = `to know what each peer announces, "require: ${require}" needs bmp.routes: post-policy; set that, or write "require: session"`;
      findings.error([...path, 'require'], message, ['bmp']);
    }
    const communities = withoutRepeats([
      ...labeledUnicast.communities,
      ...(entry.communities ?? []),
    ]);
    if (require !== 'exact' && !communities.some((each) => STAY_INSIDE.has(each))) {
      const message = `with "require: ${require}" this rule can invent a more-specific route, which would draw the Internet's traffic if it leaked; add no-export to its communities`;
      findings.warn([...path, 'require'], message);
    }
    return {
      name,
      prefixes,
      via: exits.map(({ via }) => via),
      consumers: this.#config.consumers.flatMap((each, i) => (consumers.has(each) ? i : [])),
      require,
      localPreference: entry['local-preference'] ?? 200,
      communities,
    };
  }

  #exits({ via }: RuleEntry, rule: Path): Exit[] {
    const findings = this.#findings;
    if (via.length === 0)
      findings.error([...rule, 'via'], 'name at least one peer, adjacency or set');
    const unique = findings.unique(undefined, listedTwice);
    return via.flatMap((text, i) => {
      const path = [...rule, 'via', i];
      const exit = this.#findExit(text, path);
      if (!exit) return [];
      unique(path, JSON.stringify(exit.via), quote(text));
      if (!exit.advertise) findings.warn(path, 'this has advertise: false, so it is never chosen');
      return { ...exit, via: { ...exit.via, text } };
    });
  }

  #consumers({ consumers: names }: RuleEntry, rule: Path): Set<ConsumerConfig> {
    const findings = this.#findings;
    const named = names?.flatMap((text, i) => {
      const path = [...rule, 'consumers', i];
      const found = this.#consumersByName.get(text) ?? [];
      if (found.length === 0) {
        const fix =
          findings.didYouMean(text, this.#consumersByName.keys()) ?? "give one's name or address";
        findings.error(path, `there is no consumer ${quote(text)}; ${fix}`, ['consumers']);
      } else if (!found.some(isLabeled)) {
        const message = `${quote(text)} takes no labeled routes; add ipv4-labeled-unicast or ipv6-labeled-unicast to its families`;
        findings.error(path, message, ['consumers']);
      }
      return found;
    });
    if (names?.length === 0) {
      findings.error(
        [...rule, 'consumers'],
        'an empty list sends this rule to no one; leave the key out to send it to all',
      );
    }
    return new Set((named ?? this.#config.consumers).filter(isLabeled));
  }

  /** A repeat within one rule is dropped. One in another rule must be for other consumers. */
  #prefixes(rule: RuleEntry, receivers: Receivers, path: Path): Prefix[] {
    if (!rule.prefixes && rule['prefixes-file'] === undefined) {
      const message = 'a rule needs prefixes or prefixes-file';
      this.#findings.error([...path, 'prefixes'], message, [...path, 'prefixes-file']);
    }
    const prefixes = [];
    for (const listed of this.#lists.read(rule, path)) {
      const { prefix } = listed;
      const key = [prefix.address, prefix.length].join('/');
      const earlier = this.#uses.get(key);
      if (earlier?.rule === rule) continue;
      const use = { rule, receivers, listed, earlier };
      this.#uses.set(key, use);
      this.#checkNoClash(key, use);
      prefixes.push(prefix);
    }
    return prefixes;
  }

  #checkNoClash(key: string, { receivers, listed, earlier }: Use): void {
    const version = familyOf(listed.prefix.address);
    for (let other = earlier; other; other = other.earlier) {
      const theirs = other.receivers[version];
      const shared = [...receivers[version]].find((consumer) => theirs.has(consumer));
      if (!shared) continue;
      const { file, line } = other.listed;
      const where = file === undefined ? `line ${line}` : `${file}, line ${line}`;
      const message = `the rule ${quote(other.rule.name)} (${where}) already steers ${key} for ${shared.name ?? shared.address}; keep it in one rule, or give the two different consumers`;
      return this.#findings.add({ ...listed, message });
    }
  }

  #checkReceived(prefixes: Prefix[], exits: Exit[], receivers: Receivers, path: Path): void {
    const findings = this.#findings;
    if (prefixes.length === 0) return findings.warn(path, 'this rule has no prefixes');
    const versions = [...new Set(prefixes.map(({ address }) => familyOf(address)))];
    const consumers = versions.flatMap((version) => [...receivers[version]]);
    const missing = versions.filter((version) => receivers[version].size === 0);
    const fix = `add ${missing.map((version) => `ipv${version}-labeled-unicast`).join(' and ')} to a consumer's families`;
    if (consumers.length === 0) {
      findings.error(path, `no consumer can receive this rule; ${fix}`, ['consumers']);
    } else if (!consumers.some((each) => exits.some((exit) => isExported(exit, each.export)))) {
      const message = "no consumer can receive this rule; each one's export leaves out all of via";
      findings.error(path, message, ['consumers'], ['peers'], ['peer-sets'], ['bmp']);
    } else if (missing.length > 0) {
      findings.warn(path, `no consumer receives this rule's IPv${missing.join()} prefixes; ${fix}`);
    }
  }
}

/** A set's members are known only at run time, so only its kind is tested. */
function isExported({ via, peer }: Exit, filter: ExportConfig): boolean {
  if (!filter.dataplanes.includes('mpls') || !filter.sids.includes(via.kind)) return false;
  if (!peer) return true;
  const matches = (pattern: PeerPattern): boolean =>
    typeof pattern === 'string' ? pattern === peer.name : prefixMatcher([pattern])(peer.address);
  return (filter.peers?.some(matches) ?? true) && !filter.excludePeers.some(matches);
}
