/** The labels and the SRv6 SIDs together: one plan for both, which is adopted whole or not at all. */
import type { ReleasedLabel } from '../api/changes.js';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/config.js';
import { ConfigError } from '../config/problem.js';
import type { DiscoveredPeer } from '../peers/discovery.js';
import type { Address } from '../wire/address.js';
import type { Allocation } from './allocate.js';
import type { Binding, BindingTable } from './bindings.js';
import { LabelAllocator, type AllocatorEvents } from './label-allocator.js';
import type { Owner, Sid } from './owner.js';
import { plannedState, releasedBy } from './planned.js';
import { labelPool, srv6Pool } from './pools.js';
import {
  describeOutsideRange,
  explainConflict,
  requestsOf,
  withDiscovered,
  type ConfigRequest,
  type Requests,
} from './requests.js';
import type { SidSource, SidState } from './sid-state.js';
import { labelStore, srv6Store, type LabelStore } from './store.js';

interface OpenStore<S extends Sid> {
  readonly store: Pick<LabelStore<S>, 'save'>;
  readonly table: BindingTable<S>;
}

export interface Stores {
  readonly mpls: OpenStore<number>;
  readonly srv6: OpenStore<Address>;
}

export async function openStores(stateDir: string, { readOnly = false } = {}): Promise<Stores> {
  const open = async <S extends Sid>(store: LabelStore<S>): Promise<OpenStore<S>> => ({
    table: await store.load(),
    store: readOnly ? { save: () => Promise.resolve() } : store,
  });
  return { mpls: await open(labelStore(stateDir)), srv6: await open(srv6Store(stateDir)) };
}

export interface LabelPlan {
  /** As they would be once the plan is adopted and saved. */
  readonly sids: SidSource;
  /** Those in use that would start to rest. Ask before `adopt`. */
  released(): ReleasedLabel[];
  warnings(): string[];
  adopt(): void;
}

interface Prepared {
  readonly config: Config;
  readonly listed: Requests;
  /** What the allocation started from, and the discovered peers' requests. */
  readonly bindings: readonly Binding<number>[];
  readonly found: readonly ConfigRequest[];
  readonly allocation: Allocation<number, ConfigRequest>;
}

const NO_REQUESTS: Requests = { mpls: [], srv6: [] };

export class LabelManager implements SidSource {
  readonly labels: LabelAllocator<number>;
  readonly srv6Sids: LabelAllocator<Address>;
  /** The stores had the last run's SIDs, so each means what it meant then. */
  readonly wasPreserved: boolean;
  /** What the adopted configuration's own entries ask for. */
  #listed: { readonly config: Config; readonly requests: Requests } | undefined;
  #prepared: Prepared | undefined;

  constructor({ mpls, srv6 }: Stores, config: Config, events: AllocatorEvents) {
    const { labels } = config;
    this.labels = new LabelAllocator(mpls.store, mpls.table, labelPool(labels), events);
    const pool = srv6Pool(config.srv6?.locator, labels);
    this.srv6Sids = new LabelAllocator(srv6.store, srv6.table, pool, events);
    const mayLackSrv6 = config.srv6 !== undefined && srv6.table.bindings.length === 0;
    this.wasPreserved = mpls.table.bindings.length > 0 && !mayLackSrv6;
  }

  /** Why the last write failed, until one succeeds. */
  get trouble(): string | undefined {
    return this.labels.trouble ?? this.srv6Sids.trouble;
  }

  mpls(owner: Owner): SidState<number> {
    return this.labels.lookup(owner);
  }

  srv6(owner: Owner): SidState<Address> {
    return this.srv6Sids.lookup(owner);
  }

  /** The discovered peers that the store remembers. None is known to be up. */
  discoveredPeers(now: number): DiscoveredPeer[] {
    return this.labels.bindings.flatMap(({ owner, discovered, releasedAt }) => {
      if (!discovered || releasedAt !== undefined || owner.kind !== 'peer-node') return [];
      const { address, asn } = owner;
      const { absentSince = now } = discovered;
      return { address, asn, absentSince, isAbsenceSaved: discovered.absentSince !== undefined };
    });
  }

  /**
   * Does the long part of `plan` ahead of it, with pauses, so that a reload holds up no withdrawal.
   * `plan` uses the result if no label and no discovered peer has changed meanwhile.
   */
  async prepare(config: Config, discovered: readonly DiscoveredPeer[]): Promise<void> {
    const { bindings } = this.labels;
    const listed = requestsOf(config);
    const found = withDiscovered(NO_REQUESTS, discovered, config).mpls;
    const allocation = await this.labels.planInSteps(
      [...listed.mpls, ...found],
      labelPool(config.labels),
    );
    this.#prepared = { config, listed, bindings, found, allocation };
  }

  /** Throws a `ConfigError` if the file conflicts with the SIDs that are out. It changes nothing. */
  plan(config: Config, discovered: readonly DiscoveredPeer[]): LabelPlan {
    const prepared = this.#prepared?.config === config ? this.#prepared : undefined;
    this.#prepared = undefined;
    const listed =
      this.#listed?.config === config
        ? this.#listed
        : { config, requests: prepared?.listed ?? requestsOf(config) };
    const requests = withDiscovered(listed.requests, discovered, config);
    const pools = {
      mpls: labelPool(config.labels),
      srv6: srv6Pool(config.srv6?.locator, config.labels),
    };
    const isCurrent =
      prepared?.bindings === this.labels.bindings &&
      isDeepStrictEqual(prepared.found, requests.mpls.slice(listed.requests.mpls.length));
    const mpls = isCurrent ? prepared.allocation : this.labels.plan(requests.mpls, pools.mpls);
    const srv6 = this.srv6Sids.plan(requests.srv6, pools.srv6);
    const problems = [
      ...mpls.conflicts.map((conflict) => explainConflict(conflict, config)),
      ...srv6.conflicts.map((conflict) => explainConflict(conflict, config)),
    ];
    if (problems.length > 0) throw new ConfigError(config.file, problems);
    return {
      sids: {
        mpls: (owner) => plannedState(mpls, pools.mpls, owner),
        srv6: (owner) => plannedState(srv6, pools.srv6, owner),
      },
      released: () => [...releasedBy(mpls, this.labels), ...releasedBy(srv6, this.srv6Sids)],
      warnings: () => describeOutsideRange(mpls, config),
      adopt: () => {
        this.#listed = listed;
        this.labels.adopt(mpls, requests.mpls, pools.mpls);
        this.srv6Sids.adopt(srv6, requests.srv6, pools.srv6);
      },
    };
  }

  /** Resolves when nothing is being written. */
  async settled(): Promise<void> {
    await Promise.all([this.labels.settled(), this.srv6Sids.settled()]);
  }

  async close(): Promise<void> {
    await Promise.all([this.labels.close(), this.srv6Sids.close()]);
  }
}
