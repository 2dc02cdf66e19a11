/**
 * Keeps one plane's entries in step with its forwarding plan, and says which SIDs may be advertised:
 * those whose own way is in the kernel.
 *
 * A SID that is withdrawn goes on forwarding for the grace time, since controllers and ingress
 * routers take a while to stop using it: by its backup if it failed, and as it did if it left the
 * configuration. One that failed and has no backup is removed at once.
 */
import type { Fallback, ForwardingPlan, Subject } from '../forwarding/plan.js';
import type { ForwardingView } from '../api/forwarding.js';
import { viewOrphan, viewPlanned, viewWay } from '../forwarding/listing.js';
import { ownerKey, type Owner, type Sid } from '../labels/owner.js';
import { INSTALLING, unless, type SidState } from '../labels/sid-state.js';
import type { PeersByAddress } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';
import type { Installer } from './installer.js';

type Kernel<S extends Sid> = Pick<Installer<S>, 'entries' | 'status' | 'want' | 'resume'>;

/** An entry that is on its way out. */
interface Grace {
  readonly until: number;
  readonly timer: NodeJS.Timeout;
  fallback: Fallback;
}

export class Forwarder<S extends Sid> {
  readonly #kernel: Kernel<S>;
  readonly #lookup: (owner: Owner) => SidState<S>;
  /** By owner key, for those that have a SID. */
  readonly #states = new Map<string, SidState<S> & { readonly sid: S; readonly owner: Owner }>();
  readonly #keys = new Map<S, string>();
  readonly #graces = new Map<S, Grace>();
  /** Those that have forwarded, in this run or the last, and are not yet removed. */
  readonly #live: Set<S>;
  #plan: ForwardingPlan;
  #graceMs = 0;
  /** Keys to review at the next `follow`, whatever it changes. */
  #deferred = new Set<string>();
  #active = false;

  constructor(plan: ForwardingPlan, kernel: Kernel<S>, lookup: (owner: Owner) => SidState<S>) {
    this.#plan = plan;
    this.#kernel = kernel;
    this.#lookup = lookup;
    this.#live = new Set(kernel.entries.keys());
  }

  /** The next `follow` fills the plan with every peer. */
  configure(plan: ForwardingPlan, graceMs: number): void {
    this.#plan = plan;
    this.#graceMs = graceMs;
    this.#deferred = new Set(this.#states.keys());
  }

  state(owner: Owner): SidState<S> {
    const allocated = this.#lookup(owner);
    const state = this.#states.get(ownerKey(owner));
    // A withdrawal does not wait for a new label to be saved.
    if (allocated.status === 'pending' && state?.status === 'withheld')
      return unless(state.reason, allocated);
    if (allocated.status !== 'ready') return allocated;
    return state?.sid === allocated.sid
      ? state
      : { status: 'pending', sid: allocated.sid, reason: INSTALLING };
  }

  /** Each of the next three returns the addresses whose SIDs changed state. */
  follow(peerings: PeersByAddress): Address[] {
    for (const [address, at] of peerings) this.#plan.update(address, at);
    const keys = new Set([...this.#deferred, ...this.#plan.takeChanged()]);
    this.#deferred.clear();
    return this.#reviewAll(keys);
  }

  installed(sids: readonly S[]): Address[] {
    return this.#reviewAll(sids.flatMap((sid) => this.#keys.get(sid) ?? []));
  }

  /** The router's sessions are known, so a peer that is not up is down. */
  activate(): Address[] {
    if (this.#active) return [];
    this.#active = true;
    const changed = this.#reviewAll(this.#plan.subjects.keys());
    for (const sid of this.#live) if (!this.#keys.has(sid)) this.#orphan(sid);
    this.#kernel.resume();
    return changed;
  }

  close(): void {
    for (const { timer } of this.#graces.values()) clearTimeout(timer);
  }

  /** Entries by state, without the cost of `list`. */
  get counts(): { installed: number; failed: number; inGrace: number } {
    const failed = [...this.#keys.keys()].filter(
      (sid) => typeof this.#kernel.status(sid) === 'object',
    );
    return {
      installed: this.#kernel.entries.size,
      failed: failed.length,
      inGrace: this.#graces.size,
    };
  }

  list(): ForwardingView[] {
    const subjects = [...this.#plan.subjects.values()];
    const planned = subjects.flatMap((subject) => {
      const sid = this.#states.get(subject.key)?.sid;
      return sid === undefined ? [] : this.#view(sid, viewPlanned(this.#plan, subject, sid));
    });
    const orphans = [...this.#live].filter((sid) => !this.#keys.has(sid));
    return [...planned, ...orphans.map((sid) => this.#view(sid, viewOrphan(sid)))];
  }

  #view(sid: S, view: ForwardingView): ForwardingView {
    const status = this.#kernel.status(sid);
    if (typeof status === 'object') return { ...view, state: 'failed', reason: status.reason };
    if (view.state === 'planned')
      return { ...view, state: status === 'pending' ? 'installing' : status };
    const way = this.#kernel.entries.get(sid);
    if (!way) return view;
    if (status === 'pending' && this.#active)
      return { ...view, ...viewWay(way), state: 'installing' };
    const grace = this.#graces.get(sid);
    if (!grace) return { ...view, ...viewWay(way), state: 'kept' };
    const until = new Date(grace.until).toISOString();
    return { ...view, ...viewWay(way), state: 'grace', backup: grace.fallback.name, until };
  }

  #reviewAll(keys: Iterable<string>): Address[] {
    const addresses: Address[][] = [];
    for (const key of keys) {
      const subject = this.#plan.subjects.get(key);
      const allocated = subject && this.#lookup(subject.owner);
      const before = this.#states.get(key);
      // While a new label is saved, the old one is still advertised.
      const saving = allocated?.status === 'pending';
      if (saving) this.#deferred.add(key);
      const sid = saving ? before?.sid : allocated?.sid;
      if (before && before.sid !== sid) this.#disown(key, before);
      if (!subject || sid === undefined) continue;
      const state = { ...this.#review(subject, sid), sid, owner: subject.owner };
      this.#states.set(key, state);
      this.#keys.set(sid, key);
      if (!before || !isSame(before, state)) addresses.push(this.#plan.addressesOf(subject));
    }
    return addresses.flat();
  }

  #review(subject: Subject, sid: S): SidState<S> {
    const reach = this.#plan.reach(subject);
    if (reach.status === 'down') {
      if (this.#active && this.#live.has(sid)) this.#linger(sid, this.#plan.fallback(subject));
      return { status: 'withheld', reason: reach.reason };
    }
    if (reach.status === 'up') {
      this.#endGrace(sid);
      this.#live.add(sid);
      this.#kernel.want(sid, reach.hops);
    }
    const status = reach.status === 'up' ? this.#kernel.status(sid) : 'pending';
    if (typeof status === 'object') {
      return {
        status: 'withheld',
        reason: `its forwarding entry cannot be installed: ${status.reason}`,
      };
    }
    // A set forwards all through a change of members, and the others' routes need not hear of it.
    const serving =
      subject.owner.kind === 'peer-set' && this.#states.get(subject.key)?.status === 'ready';
    return status === 'installed' || serving
      ? { status: 'ready', sid, hasBackup: this.#plan.hasBackup(subject) }
      : { status: 'pending', reason: INSTALLING };
  }

  #disown(key: string, { sid, owner }: { sid: S; owner: Owner }): void {
    this.#states.delete(key);
    // With reuse-after: 0, it may have a new owner already.
    if (this.#keys.get(sid) !== key) return;
    this.#keys.delete(sid);
    if (this.#plan.isSuperseded(owner)) this.#remove(sid);
    else if (this.#active) this.#orphan(sid);
  }

  #orphan(sid: S): void {
    const way = this.#kernel.entries.get(sid);
    this.#linger(sid, way && { way, name: 'its last next hops' });
  }

  /** Another backup, when the first fails too, gets only the time that is left. */
  #linger(sid: S, fallback: Fallback | undefined): void {
    if (!fallback || this.#graceMs === 0) return this.#remove(sid);
    const grace = this.#graces.get(sid) ?? {
      until: Date.now() + this.#graceMs,
      timer: setTimeout(() => this.#remove(sid), this.#graceMs),
      fallback,
    };
    grace.fallback = fallback;
    this.#graces.set(sid, grace);
    this.#kernel.want(sid, fallback.way);
  }

  #endGrace(sid: S): void {
    clearTimeout(this.#graces.get(sid)?.timer);
    this.#graces.delete(sid);
  }

  #remove(sid: S): void {
    this.#endGrace(sid);
    this.#live.delete(sid);
    this.#kernel.want(sid, undefined);
  }
}

function isSame<S>(a: SidState<S>, b: SidState<S>): boolean {
  const backup = (state: SidState<S>): boolean => state.status === 'ready' && state.hasBackup;
  return a.sid === b.sid && a.reason === b.reason && backup(a) === backup(b);
}
