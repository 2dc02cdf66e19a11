/**
 * Steering rules at work: each prefix gets the label of the first exit that is up and announces it
 * (RFC 9087 sections 4.1 and 5.3).
 *
 * A changed route marks its prefix, and a changed exit all the prefixes of its rules. `work` then
 * takes the marked ones a slice at a time, so that a rule of any size holds up nothing else.
 */
import type { Config, Via } from '../config/config.js';
import { familyOfKey, type PrefixKey } from '../rib/prefix.js';
import type { Rib } from '../rib/types.js';
import type { LabeledPath, LabeledTables } from '../routes/labeled.js';
import type { PeerChange, Topology } from '../routes/topology.js';
import type { Address } from '../wire/address.js';
import { Choices, type Move } from './choices.js';
import { isSameExit, linkExit, setExit, setKey, type Exit, type OpenExit } from './exits.js';
import { PrefixQueue } from './prefix-queue.js';
import { NO_RULES, type Rule, type Rules, type SteeredPrefix } from './rules.js';
import { judge, type AsPath, type Context, type Verdict } from './usable.js';

/** One exit, and the rules that name it. */
interface Tracked {
  readonly via: Via;
  /** The addresses of its peer, or of the set's members. */
  readonly addresses: Set<Address>;
  readonly rules: Rule[];
  exit: Exit;
  /** The paths that were made of it, so that like prefixes share one, and so share UPDATEs. */
  paths: Map<Rule, WeakMap<AsPath, LabeledPath>>;
}

const SLICE = 1024;
/** Moves are told when the work is done or, if it never is, after this many slices. */
const MOST_UNTOLD_SLICES = 100;
const NOT_STARTED = { reason: "eped is still waiting for the router's sessions" };

export class Steering {
  readonly choices = new Choices();
  /** Until the router's sessions are known, the first exit may be up and not yet reported. */
  isActive = false;
  /** Marked prefixes wait while a reload is half done. */
  isPaused = false;
  readonly #topology: Topology;
  readonly #tables: LabeledTables;
  readonly #queue = new PrefixQueue();
  #rules = NO_RULES;
  #context: Context;
  /** By `exitKey`. */
  #exits = new Map<string, Tracked>();
  #exitsAt = new Map<Address, Set<Tracked>>();
  #hasDataplane = false;
  #untoldSlices = 0;

  constructor({ router }: Config, topology: Topology, tables: LabeledTables) {
    this.#context = { router, rib: undefined };
    this.#topology = topology;
    this.#tables = tables;
  }

  get rules(): Rules {
    return this.#rules;
  }

  get hasWork(): boolean {
    return this.isActive && !this.isPaused && !this.#queue.isEmpty;
  }

  /** Every prefix has been worked out from whole routing tables, so End-of-RIB may follow. */
  get isComplete(): boolean {
    const needsRoutes = (): boolean =>
      this.#rules.all.some(({ config }) => config.require !== 'session');
    return (
      this.isActive &&
      this.#queue.isEmpty &&
      (this.#context.rib?.isComplete !== false || !needsRoutes())
    );
  }

  /** The exits are worked out from the topology as it stands, and again as `peersChanged` says. */
  configure({ router, dataplane }: Config, rules: Rules, rib: Rib | undefined): void {
    const before = this.#exits;
    this.#hasDataplane = dataplane.driver !== 'none';
    [this.#rules, this.#context] = [rules, { router, rib }];
    this.#exits = new Map();
    this.#exitsAt = new Map();
    for (const rule of rules.all) {
      for (const via of rule.via) {
        const exit = before.get(via.key)?.exit ?? NOT_STARTED;
        const tracked: Tracked = this.#exits.get(via.key) ?? {
          via,
          addresses: new Set(),
          rules: [],
          exit,
          paths: new Map(),
        };
        tracked.rules.push(rule);
        this.#exits.set(via.key, tracked);
        if (via.kind !== 'peer-set') this.#link(tracked, via.address);
      }
    }
    if (rules.all.some(({ via }) => via.some(({ kind }) => kind === 'peer-set')))
      for (const address of this.#topology.byAddress.keys()) this.#joinSets(address);
    for (const tracked of this.#exits.values()) this.#refresh(tracked);
    rib?.watch(keysOf(rules, 'exact'), keysOf(rules, 'covering'));
    this.#queue.restart([rules.dropped.splice(0), ...rules.all.map(({ prefixes }) => prefixes)]);
  }

  peersChanged(changes: readonly PeerChange[]): void {
    if (this.#exits.size === 0) return;
    const stale = new Set<Tracked>();
    for (const { address } of changes) {
      this.#joinSets(address);
      for (const tracked of this.#exitsAt.get(address) ?? []) stale.add(tracked);
    }
    for (const tracked of stale) this.#refresh(tracked);
  }

  /** What the peer at this address announces has changed. */
  routesChanged(address: Address, keys: ReadonlySet<PrefixKey> | 'all'): void {
    const exits = this.#exitsAt.get(address);
    if (!exits) return;
    if (keys === 'all') return exits.forEach((tracked) => this.#markRulesOf(tracked));
    for (const key of keys) {
      const steered = this.#rules.byPrefix.get(key);
      if (steered) this.#queue.add(steered);
    }
  }

  /** The first dump is over, so no prefix has to wait for a better exit any longer. */
  routesComplete(): void {
    for (const { prefixes } of this.#rules.all) this.#queue.addAll(prefixes);
  }

  /** Works out one slice of the marked prefixes. Returns the moves that are ready to be told. */
  work(): Move[] {
    if (!this.hasWork) return [];
    // A prefix that one reload dropped, the next may have put back.
    for (const taken of this.#queue.take(SLICE))
      this.#steer(taken.rules.length > 0 ? taken : (this.#rules.byPrefix.get(taken.key) ?? taken));
    if (!this.#queue.isEmpty && ++this.#untoldSlices < MOST_UNTOLD_SLICES) return [];
    this.#untoldSlices = 0;
    return this.choices.takeMoves();
  }

  exit(key: string): Exit {
    return this.#exits.get(key)?.exit ?? NOT_STARTED;
  }

  /** How one of a rule's exits fares for a prefix now. */
  verdict({ config }: Rule, exitKey: string, prefix: PrefixKey): Verdict {
    return this.isActive
      ? judge(this.exit(exitKey), prefix, config.require, this.#context)
      : NOT_STARTED;
  }

  /** Why the rule of this name cannot send the prefix by an exit that it took; null if it can. */
  whyNot({ key, rules }: SteeredPrefix, name: string, viaText: string): string | null {
    const rule = rules.find(({ config }) => config.name === name);
    const via = rule?.via.find(({ text }) => text === viaText);
    if (!rule || !via) return 'the rule has changed';
    return this.verdict(rule, via.key, key).reason ?? null;
  }

  /** The paths that consumers choose from. */
  paths({ key, routeKey }: SteeredPrefix): readonly LabeledPath[] {
    return this.#tables[familyOfKey(key)].paths(routeKey);
  }

  #steer(steered: SteeredPrefix): void {
    const { key, routeKey, rules } = steered;
    const before = this.paths(steered);
    const after: LabeledPath[] = [];
    for (const rule of rules) {
      // After a restart the consumer still has the route by an exit that is being dumped, so to send
      // it one by a later exit would be a flap.
      let isWaiting = false;
      for (const via of rule.via) {
        if (isWaiting && !before.some(({ steering }) => steering?.via === via.text)) continue;
        const tracked = this.#exits.get(via.key);
        const verdict = this.verdict(rule, via.key, key);
        isWaiting ||= this.#mustWait(verdict);
        if (verdict.path && tracked && tracked.exit.reason === undefined)
          after.push(pathVia(tracked, tracked.exit, rule, via, verdict.path));
      }
    }
    this.#tables[familyOfKey(key)].setSteered(routeKey, after);
    this.choices.note(key, before, after, (rule, via) => this.whyNot(steered, rule, via));
  }

  #mustWait(verdict: Verdict): boolean {
    return !verdict.path && verdict.isDumping === true && this.#context.rib?.isComplete === false;
  }

  #refresh(tracked: Tracked): void {
    const { via, addresses, exit: before } = tracked;
    tracked.exit =
      via.kind === 'peer-set'
        ? setExit(via.set, addresses, this.#topology, { before, hasDataplane: this.#hasDataplane })
        : linkExit(via, this.#topology);
    if (isSameExit(before, tracked.exit)) return;
    tracked.paths = new Map();
    this.#markRulesOf(tracked);
  }

  #markRulesOf({ rules }: Tracked): void {
    for (const { prefixes } of rules) this.#queue.addAll(prefixes);
  }

  /** An address that has left a set stays linked to it until the next reload, which does no harm. */
  #joinSets(address: Address): void {
    for (const { segments } of this.#topology.at(address)) {
      for (const { name } of segments.flatMap(({ link }) => link.sets)) {
        const tracked = this.#exits.get(setKey(name));
        if (tracked) this.#link(tracked, address);
      }
    }
  }

  #link(tracked: Tracked, address: Address): void {
    tracked.addresses.add(address);
    this.#exitsAt.set(address, (this.#exitsAt.get(address) ?? new Set<Tracked>()).add(tracked));
  }
}

function pathVia(
  { paths }: Tracked,
  exit: OpenExit,
  rule: Rule,
  via: Via,
  asPath: AsPath,
): LabeledPath {
  const known = paths.get(rule) ?? new WeakMap<AsPath, LabeledPath>();
  const { name, localPreference, communities } = rule.config;
  const path = known.get(asPath) ?? {
    label: exit.label,
    kind: via.kind,
    carriers: exit.carriers,
    origin: asPath.origin,
    asPath: asPath.asPath,
    localPreference,
    communities,
    steering: { rule: name, via: via.text, consumers: rule.consumers },
  };
  paths.set(rule, known.set(asPath, path));
  return path;
}

function* keysOf({ all }: Rules, require: 'exact' | 'covering'): Generator<PrefixKey> {
  for (const { config, prefixes } of all) {
    if (config.require === require) for (const { key } of prefixes) yield key;
  }
}
