/** What an allocation would come to, asked before it is adopted. */
import type { ReleasedLabel } from '../api/changes.js';
import type { Allocation } from './allocate.js';
import type { BindingTable } from './bindings.js';
import { describeOwner, ownerKey, type Owner, type Sid } from './owner.js';
import type { Pool } from './pools.js';
import type { SidState } from './sid-state.js';

export function plannedState<S extends Sid>(
  { inUse }: Allocation<S>,
  pool: Pool<S>,
  owner: Owner,
): SidState<S> {
  const sid = inUse.get(ownerKey(owner))?.label;
  if (sid === undefined) return { status: 'withheld', reason: pool.whenFull };
  return { status: 'ready', sid, hasBackup: false };
}

export function releasedBy<S extends Sid>(
  { inUse }: Allocation<S>,
  before: Pick<BindingTable<S>, 'bindings'>,
): ReleasedLabel[] {
  return before.bindings
    .filter(({ releasedAt }) => releasedAt === undefined)
    .filter(({ owner, label }) => inUse.get(ownerKey(owner))?.label !== label)
    .map((binding) => ({
      label: typeof binding.label === 'number' ? binding.label : null,
      srv6Sid: typeof binding.label === 'string' ? binding.label : null,
      owner: describeOwner(binding),
    }));
}
