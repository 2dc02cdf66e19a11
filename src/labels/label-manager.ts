/** The labels and the SRv6 SIDs together: one plan for both, which is adopted whole or not at all. */
import type { Config } from '../config/config.js';
import { ConfigError } from '../config/problem.js';
import { describeOutsideRange, explainConflict, type Requests } from './requests.js';
import type { BindingTable } from './bindings.js';
import type { Owner, Sid } from './owner.js';
import type { SidSource, SidState } from './sid-state.js';
import { LabelAllocator, type AllocatorEvents } from './label-allocator.js';
import { labelPool, srv6Pool } from './pools.js';
import { labelStore, srv6Store, type LabelStore } from './store.js';
import type { Address } from '../wire/address.js';

interface Book<S extends Sid> {
  readonly store: Pick<LabelStore<S>, 'save'>;
  readonly table: BindingTable<S>;
}

export interface Books {
  readonly mpls: Book<number>;
  readonly srv6: Book<Address>;
}

/** With `rehearsal`, nothing is ever written. */
export async function openBooks(stateDir: string, { rehearsal = false } = {}): Promise<Books> {
  const open = async <S extends Sid>(store: LabelStore<S>): Promise<Book<S>> => ({
    table: await store.load(),
    store: rehearsal ? { save: () => Promise.resolve() } : store,
  });
  return { mpls: await open(labelStore(stateDir)), srv6: await open(srv6Store(stateDir)) };
}

export class LabelManager implements SidSource {
  readonly labels: LabelAllocator<number>;
  readonly srv6Sids: LabelAllocator<Address>;

  constructor({ mpls, srv6 }: Books, config: Config, events: AllocatorEvents) {
    this.labels = new LabelAllocator(mpls.store, mpls.table, labelPool(config.labels), events);
    this.srv6Sids = new LabelAllocator(
      srv6.store,
      srv6.table,
      srv6Pool(config.srv6?.locator, config.labels),
      events,
    );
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

  /** Throws a `ConfigError` if the requests conflict with the SIDs that are out. It changes nothing. */
  plan(requests: Requests, config: Config): { warnings(): string[]; adopt(): void } {
    const pools = {
      mpls: labelPool(config.labels),
      srv6: srv6Pool(config.srv6?.locator, config.labels),
    };
    const mpls = this.labels.plan(requests.mpls, pools.mpls);
    const srv6 = this.srv6Sids.plan(requests.srv6, pools.srv6);
    const problems = [
      ...mpls.conflicts.map((conflict) => explainConflict(conflict, config)),
      ...srv6.conflicts.map((conflict) => explainConflict(conflict, config)),
    ];
    if (problems.length > 0) throw new ConfigError(config.file, problems);
    return {
      warnings: () => describeOutsideRange(mpls, config),
      adopt: () => {
        this.labels.adopt(mpls, requests.mpls, pools.mpls);
        this.srv6Sids.adopt(srv6, requests.srv6, pools.srv6);
      },
    };
  }

  async settled(): Promise<void> {
    await Promise.all([this.labels.settled(), this.srv6Sids.settled()]);
  }

  async close(): Promise<void> {
    await Promise.all([this.labels.close(), this.srv6Sids.close()]);
  }
}
