/**
 * The allocator: a pure function from the ledger and everything that wants a label to the next
 * ledger. Its one rule is that a label never passes to another owner before it has rested.
 */
import { ownerKey, type Discovered, type Holding, type Ledger, type Owner } from './ledger.js';

interface Block {
  readonly first: number;
  readonly last: number;
}

export interface Policy {
  readonly range: Block;
  readonly srgb?: Block;
  readonly reuseAfterMs: number;
}

/** No two claims have the same owner, or the same pin. */
export interface Claim {
  readonly owner: Owner;
  readonly name?: string;
  readonly discovered?: Discovered;
  readonly pin?: { readonly label: number };
}

export type Conflict<C extends Claim> =
  /** The pinned label is another's, in use or resting. */
  | { readonly type: 'taken'; readonly claim: C; readonly holder: Holding }
  /** The SRGB has come to cover an automatic label. */
  | { readonly type: 'inside-srgb'; readonly holder: Holding };

export interface Allocation<C extends Claim = Claim> {
  /** The very ledger that was given, if nothing changed. Meaningless if there are conflicts. */
  readonly ledger: Ledger;
  /** By owner key. A claim that is missing found the range full. */
  readonly inUse: ReadonlyMap<string, Holding>;
  readonly conflicts: readonly Conflict<C>[];
  /** Automatic labels that are kept although the range has moved. */
  readonly outsideRange: readonly Holding[];
}

export function within(block: Block | undefined, label: number): boolean {
  return block !== undefined && block.first <= label && label <= block.last;
}

/** When the label may go to another owner. */
export function freeAt({ releasedAt }: Holding, { reuseAfterMs }: Policy): number {
  // With no rest at all, a clock that was set back must not make one.
  return releasedAt === undefined ? Infinity : reuseAfterMs && releasedAt + reuseAfterMs;
}

export function allocate<C extends Claim>(
  before: Ledger,
  claims: readonly C[],
  policy: Policy,
  now: number,
): Allocation<C> {
  const wanted = new Map(claims.map((claim) => [ownerKey(claim.owner), claim]));
  const byLabel = new Map<number, Holding>();
  const inUse = new Map<string, Holding>();
  const lastReleased = new Map<string, Holding>();
  const conflicts: Conflict<C>[] = [];

  const grant = (key: string, claim: C, label: number, had?: Holding): void => {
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
    if (claim && holding.releasedAt === undefined && keeps(claim, holding, policy)) {
      grant(key, claim, holding.label, holding);
      continue;
    }
    const resting = holding.releasedAt === undefined ? { ...holding, releasedAt: now } : holding;
    byLabel.set(resting.label, resting);
    const latest = lastReleased.get(key)?.releasedAt ?? -Infinity;
    if ((resting.releasedAt ?? now) >= latest) lastReleased.set(key, resting);
  }

  // Pins, and owners that return, come before any new automatic label.
  for (const [key, claim] of wanted) {
    if (inUse.has(key) || !claim.pin) continue;
    const holder = byLabel.get(claim.pin.label);
    if (holder && ownerKey(holder.owner) !== key && freeAt(holder, policy) > now) {
      conflicts.push({ type: 'taken', claim, holder });
    } else {
      grant(key, claim, claim.pin.label);
    }
  }
  const newcomers = [...wanted].filter(([key, claim]) => {
    if (inUse.has(key) || claim.pin) return false;
    const old = lastReleased.get(key);
    if (!old || byLabel.get(old.label) !== old || within(policy.srgb, old.label)) return true;
    grant(key, claim, old.label);
    return false;
  });

  for (const [label, holding] of byLabel) if (freeAt(holding, policy) <= now) byLabel.delete(label);

  let { next } = before;
  const free = freeLabels(policy, next, byLabel);
  for (const [key, claim] of newcomers) {
    const label = free.next();
    if (label.done) break;
    grant(key, claim, label.value);
    next = label.value + 1;
  }

  const automatic = [...inUse.values()].filter(({ pinned }) => !pinned);
  for (const holder of automatic) {
    if (within(policy.srgb, holder.label)) conflicts.push({ type: 'inside-srgb', holder });
  }
  const unchanged =
    byLabel.size === before.holdings.length &&
    before.holdings.every((holding) => byLabel.get(holding.label) === holding);
  return {
    ledger: unchanged ? before : { holdings: [...byLabel.values()], next },
    inUse,
    conflicts,
    outsideRange: automatic.filter(({ label }) => !within(policy.range, label)),
  };
}

function saysTheSame(a: Holding, b: Holding): boolean {
  const since = ({ discovered }: Holding): number | undefined =>
    discovered && (discovered.absentSince ?? 0);
  return a.name === b.name && a.pinned === b.pinned && since(a) === since(b);
}

/** An owner whose pin is removed keeps the label, unless that would be automatic in the SRGB. */
function keeps({ pin }: Claim, { label, pinned }: Holding, { srgb }: Policy): boolean {
  return pin ? pin.label === label : !(pinned && within(srgb, label));
}

/** Once round the range, from `start`. */
function* freeLabels(
  { range, srgb }: Policy,
  start: number,
  taken: ReadonlyMap<number, unknown>,
): Generator<number, void> {
  const size = range.last - range.first + 1;
  const offset = within(range, start) ? start - range.first : 0;
  for (let i = 0; i < size; i++) {
    const label = range.first + ((offset + i) % size);
    if (!taken.has(label) && !within(srgb, label)) yield label;
  }
}
