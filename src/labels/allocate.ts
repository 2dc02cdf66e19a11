/**
 * The allocator: a pure function from the ledger and everything that wants a label to the next
 * ledger. Its one rule is that a label never passes to another owner before it has rested.
 */
import {
  ownerKey,
  type Discovered,
  type Holding,
  type Ledger,
  type Owner,
  type Sid,
} from './ledger.js';
import { within, type Pool, type Rest } from './pools.js';

/** No two claims have the same owner, or the same pin. */
export interface Claim<S extends Sid> {
  readonly owner: Owner;
  readonly name?: string;
  readonly discovered?: Discovered;
  readonly pin?: { readonly label: S };
}

export type Conflict<S extends Sid, C> =
  /** The pinned label is another's, in use or resting. */
  | { readonly type: 'taken'; readonly claim: C; readonly holder: Holding<S> }
  /** The SRGB has come to cover an automatic label. */
  | { readonly type: 'inside-srgb'; readonly holder: Holding<S> };

export interface Allocation<S extends Sid, C = Claim<S>> {
  /** The very ledger that was given, if nothing changed. Meaningless if there are conflicts. */
  readonly ledger: Ledger<S>;
  /** By owner key. A claim that is missing found the pool full. */
  readonly inUse: ReadonlyMap<string, Holding<S>>;
  readonly conflicts: readonly Conflict<S, C>[];
}

/** When the label may go to another owner. */
export function freeAt({ releasedAt }: Holding, { reuseAfterMs }: Rest): number {
  // With no rest at all, a clock that was set back must not make one.
  return releasedAt === undefined ? Infinity : reuseAfterMs && releasedAt + reuseAfterMs;
}

export function allocate<S extends Sid, C extends Claim<S>>(
  before: Ledger<S>,
  claims: readonly C[],
  pool: Pool<S>,
  now: number,
): Allocation<S, C> {
  const wanted = new Map(claims.map((claim) => [ownerKey(claim.owner), claim]));
  const byLabel = new Map<S, Holding<S>>();
  const inUse = new Map<string, Holding<S>>();
  const lastReleased = new Map<string, Holding<S>>();
  const conflicts: Conflict<S, C>[] = [];

  const grant = (key: string, claim: C, label: S, had?: Holding<S>): void => {
    const { owner, name, discovered } = claim;
    const fresh = { label, owner, name, pinned: claim.pin !== undefined, discovered };
    const holding = had && saysTheSame(had, fresh) ? had : fresh;
    byLabel.set(label, holding);
    inUse.set(key, holding);
  };

  // Owners keep what they have. A label that is no longer wanted starts to rest.
  for (const holding of before.holdings) {
    const key = ownerKey(holding.owner);
    const claim = wanted.get(key);
    const keeps = claim?.pin ? claim.pin.label === holding.label : pool.keeps(holding);
    if (claim && holding.releasedAt === undefined && keeps) {
      grant(key, claim, holding.label, holding);
      continue;
    }
    const resting = holding.releasedAt === undefined ? { ...holding, releasedAt: now } : holding;
    byLabel.set(resting.label, resting);
    const latest = lastReleased.get(key)?.releasedAt ?? -Infinity;
    if ((resting.releasedAt ?? now) >= latest && !pool.reserves(resting.label))
      lastReleased.set(key, resting);
  }

  // Pins, and owners that return, come before any new automatic label.
  for (const [key, claim] of wanted) {
    if (inUse.has(key) || !claim.pin) continue;
    const holder = byLabel.get(claim.pin.label);
    if (holder && ownerKey(holder.owner) !== key && freeAt(holder, pool) > now) {
      conflicts.push({ type: 'taken', claim, holder });
    } else {
      grant(key, claim, claim.pin.label);
    }
  }
  const newcomers = [...wanted].filter(([key, claim]) => {
    if (inUse.has(key) || claim.pin) return false;
    const old = lastReleased.get(key);
    if (!old || byLabel.get(old.label) !== old) return true;
    grant(key, claim, old.label);
    return false;
  });

  for (const [label, holding] of byLabel) if (freeAt(holding, pool) <= now) byLabel.delete(label);

  let { next } = before;
  const free = freeNumbers(pool, next, byLabel);
  for (const [key, claim] of newcomers) {
    const number = free.next();
    if (number.done) break;
    grant(key, claim, pool.sidFor(number.value));
    next = number.value + 1;
  }

  for (const holder of inUse.values()) {
    if (!holder.pinned && pool.reserves(holder.label))
      conflicts.push({ type: 'inside-srgb', holder });
  }
  const unchanged =
    byLabel.size === before.holdings.length &&
    before.holdings.every((holding) => byLabel.get(holding.label) === holding);
  return {
    ledger: unchanged ? before : { holdings: [...byLabel.values()], next },
    inUse,
    conflicts,
  };
}

function saysTheSame(a: Holding, b: Holding): boolean {
  const since = ({ discovered }: Holding): number | undefined =>
    discovered && (discovered.absentSince ?? 0);
  return a.name === b.name && a.pinned === b.pinned && since(a) === since(b);
}

/** Once round the pool, from `start`. */
function* freeNumbers<S extends Sid>(
  pool: Pool<S>,
  start: number,
  taken: ReadonlyMap<S, unknown>,
): Generator<number, void> {
  const { first, last } = pool.range;
  const size = last - first + 1;
  const offset = within(pool.range, start) ? start - first : 0;
  for (let i = 0; i < size; i++) {
    const number = first + ((offset + i) % size);
    const sid = pool.sidFor(number);
    if (!taken.has(sid) && !pool.reserves(sid)) yield number;
  }
}
