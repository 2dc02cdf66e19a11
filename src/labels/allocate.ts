/**
 * The allocator: a pure function from the present bindings, and everything that wants a label, to
 * the next bindings. Its one rule is that a label never passes to another owner before it has rested.
 */
import type { Discovered, Binding, BindingTable } from './bindings.js';
import { ownerKey, type Owner, type Sid } from './owner.js';
import { within, type Pool, type Rest } from './pools.js';

/** No two requests have the same owner, or the same pin. */
export interface LabelRequest<S extends Sid> {
  readonly owner: Owner;
  readonly name?: string;
  readonly discovered?: Discovered;
  readonly pin?: { readonly label: S };
}

export type Conflict<S extends Sid, C> =
  /** The pinned label is another's, in use or resting. */
  | { readonly type: 'taken'; readonly request: C; readonly holder: Binding<S> }
  /** The SRGB has come to cover an automatic label. */
  | { readonly type: 'inside-srgb'; readonly holder: Binding<S> };

export interface Allocation<S extends Sid, C = LabelRequest<S>> {
  /** The very table that was given, if nothing changed. Meaningless if there are conflicts. */
  readonly table: BindingTable<S>;
  /** By owner key. A request that is missing found the pool full. */
  readonly inUse: ReadonlyMap<string, Binding<S>>;
  readonly conflicts: readonly Conflict<S, C>[];
}

const STEP = 4096;

/** When the label may go to another owner. */
export function freeAt({ releasedAt }: Binding, { reuseAfterMs }: Rest): number {
  // With no rest at all, a clock that was set back must not make one.
  return releasedAt === undefined ? Infinity : reuseAfterMs && releasedAt + reuseAfterMs;
}

export function allocate<S extends Sid, C extends LabelRequest<S>>(
  ...inputs: Parameters<typeof allocateInSteps<S, C>>
): Allocation<S, C> {
  const steps = allocateInSteps(...inputs);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** It yields now and then, where a caller with a large table may pause. */
export function* allocateInSteps<S extends Sid, C extends LabelRequest<S>>(
  before: BindingTable<S>,
  requests: readonly C[],
  pool: Pool<S>,
  now: number,
): Generator<void, Allocation<S, C>> {
  const wanted = new Map(requests.map((request) => [ownerKey(request.owner), request]));
  const byLabel = new Map<S, Binding<S>>();
  const inUse = new Map<string, Binding<S>>();
  const lastReleased = new Map<string, Binding<S>>();
  const conflicts: Conflict<S, C>[] = [];

  const grant = (key: string, request: C, label: S, had?: Binding<S>): void => {
    const { owner, name, discovered } = request;
    const fresh = { label, owner, name, pinned: request.pin !== undefined, discovered };
    const binding = had && saysTheSame(had, fresh) ? had : fresh;
    byLabel.set(label, binding);
    inUse.set(key, binding);
  };

  // Owners keep what they have. A label that is no longer wanted starts to rest.
  for (const [i, binding] of before.bindings.entries()) {
    if (i % STEP === 0) yield;
    const key = ownerKey(binding.owner);
    const request = wanted.get(key);
    const keeps = request?.pin ? request.pin.label === binding.label : pool.keeps(binding);
    if (request && binding.releasedAt === undefined && keeps) {
      grant(key, request, binding.label, binding);
      continue;
    }
    const resting = binding.releasedAt === undefined ? { ...binding, releasedAt: now } : binding;
    byLabel.set(resting.label, resting);
    const latest = lastReleased.get(key)?.releasedAt ?? -Infinity;
    if ((resting.releasedAt ?? now) >= latest && !pool.reserves(resting.label))
      lastReleased.set(key, resting);
  }

  yield;
  // Pins, and owners that return, come before any new automatic label.
  for (const [key, request] of wanted) {
    if (inUse.has(key) || !request.pin) continue;
    const holder = byLabel.get(request.pin.label);
    if (holder && ownerKey(holder.owner) !== key && freeAt(holder, pool) > now) {
      conflicts.push({ type: 'taken', request, holder });
    } else {
      grant(key, request, request.pin.label);
    }
  }
  const newcomers = [...wanted].filter(([key, request]) => {
    if (inUse.has(key) || request.pin) return false;
    const old = lastReleased.get(key);
    if (!old || byLabel.get(old.label) !== old) return true;
    grant(key, request, old.label);
    return false;
  });

  for (const [label, binding] of byLabel) if (freeAt(binding, pool) <= now) byLabel.delete(label);

  let { next } = before;
  const free = freeNumbers(pool, next, byLabel);
  for (const [key, request] of newcomers) {
    const number = free.next();
    if (number.done) break;
    grant(key, request, pool.sidFor(number.value));
    next = number.value + 1;
  }

  for (const holder of inUse.values()) {
    if (!holder.pinned && pool.reserves(holder.label))
      conflicts.push({ type: 'inside-srgb', holder });
  }
  const unchanged =
    byLabel.size === before.bindings.length &&
    before.bindings.every((binding) => byLabel.get(binding.label) === binding);
  return {
    table: unchanged ? before : { bindings: [...byLabel.values()], next },
    inUse,
    conflicts,
  };
}

function saysTheSame(a: Binding, b: Binding): boolean {
  const since = ({ discovered }: Binding): number | undefined =>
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
