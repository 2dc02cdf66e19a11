/** The labels and the SRv6 SIDs together: one plan for both, which is adopted whole or not at all. */
import type { Config } from '../config/config.js';
import { ConfigError } from '../config/problem.js';
import { describeOutsideRange, explainConflict, type Claims } from './requests.js';
import { SAVING, type SidSource, type SidState } from '../routes/segments.js';
import { LabelKeeper, type KeeperEvents, type LabelState } from './keeper.js';
import type { Ledger, Owner, Sid } from './ledger.js';
import { labelPool, srv6Pool } from './pools.js';
import { labelStore, srv6Store, type LabelStore } from './store.js';
import type { Address } from '../wire/address.js';

interface Book<S extends Sid> {
  readonly store: Pick<LabelStore<S>, 'save'>;
  readonly ledger: Ledger<S>;
}

export interface Books {
  readonly mpls: Book<number>;
  readonly srv6: Book<Address>;
}

/** With `rehearsal`, nothing is ever written. */
export async function openBooks(stateDir: string, { rehearsal = false } = {}): Promise<Books> {
  const open = async <S extends Sid>(store: LabelStore<S>): Promise<Book<S>> => ({
    ledger: await store.load(),
    store: rehearsal ? { save: () => Promise.resolve() } : store,
  });
  return { mpls: await open(labelStore(stateDir)), srv6: await open(srv6Store(stateDir)) };
}

export class LabelManager implements SidSource {
  readonly labels: LabelKeeper<number>;
  readonly srv6Sids: LabelKeeper<Address>;

  constructor({ mpls, srv6 }: Books, config: Config, events: KeeperEvents) {
    this.labels = new LabelKeeper(mpls.store, mpls.ledger, labelPool(config.labels), events);
    this.srv6Sids = new LabelKeeper(
      srv6.store,
      srv6.ledger,
      srv6Pool(config.srv6?.locator, config.labels),
      events,
    );
  }

  /** Why the last write failed, until one succeeds. */
  get trouble(): string | undefined {
    return this.labels.trouble ?? this.srv6Sids.trouble;
  }

  mpls(owner: Owner): SidState<number> {
    return sidState(this.labels.lookup(owner));
  }

  srv6(owner: Owner): SidState<Address> {
    return sidState(this.srv6Sids.lookup(owner));
  }

  /** Throws a `ConfigError` if the claims conflict with the SIDs that are out. It changes nothing. */
  plan(claims: Claims, config: Config): { warnings(): string[]; adopt(): void } {
    const pools = {
      mpls: labelPool(config.labels),
      srv6: srv6Pool(config.srv6?.locator, config.labels),
    };
    const mpls = this.labels.plan(claims.mpls, pools.mpls);
    const srv6 = this.srv6Sids.plan(claims.srv6, pools.srv6);
    const problems = [
      ...mpls.conflicts.map((conflict) => explainConflict(conflict, config)),
      ...srv6.conflicts.map((conflict) => explainConflict(conflict, config)),
    ];
    if (problems.length > 0) throw new ConfigError(config.file, problems);
    return {
      warnings: () => describeOutsideRange(mpls, config),
      adopt: () => {
        this.labels.adopt(mpls, claims.mpls, pools.mpls);
        this.srv6Sids.adopt(srv6, claims.srv6, pools.srv6);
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

/** Only a data plane can switch to a backup. */
function sidState<S extends Sid>(state: LabelState<S>): SidState<S> {
  if (state.status === 'held') return { status: 'ready', sid: state.label, hasBackup: false };
  return state.status === 'saving' ? { status: 'pending', reason: SAVING } : state;
}
