/**
 * Keeps one plane's entries in step with its forwarding plan, and says which SIDs may be advertised:
 * those whose primary path is in the kernel.
 *
 * A SID that is withdrawn goes on forwarding for the grace time, since controllers and ingress
 * routers take a while to stop using it: by its backup if it failed, and as it did if it left the
 * configuration. One that failed and has no backup is removed at once.
 */
import type { BackupPath, ForwardingPlan, PlannedSegment } from '../forwarding/plan.js';
import { viewAction, viewOrphan, viewPlanned, type EntryView } from '../forwarding/listing.js';
import type { Binding } from '../labels/bindings.js';
import { describeOwner, ownerKey, type Owner, type Sid } from '../labels/owner.js';
import { INSTALLING, unless, type SidState } from '../labels/sid-state.js';
import type { PeersByAddress } from '../peers/peer-table.js';
import type { Action } from '../forwarding/next-hops.js';
import type { Address } from '../wire/address.js';
import type { Installer } from './installer.js';

/** A withdrawn SID that still forwards. */
interface Grace {
  readonly until: number;
  readonly timer: NodeJS.Timeout;
  backup: BackupPath;
}

/** A SID whose next hops are all on one interface, and where its packets go if that fails. */
export interface Standby<S extends Sid> {
  readonly sid: S;
  readonly interface: string;
  readonly backup: Action;
}

export class Forwarder<S extends Sid> {
  readonly #installer: Installer<S>;
  readonly #lookup: (owner: Owner) => SidState<S>;
  readonly #warn: (message: string) => void;
  /** By owner key, for those that have a SID. */
  readonly #states = new Map<string, SidState<S> & { readonly sid: S; readonly owner: Owner }>();
  /** The owner key of each SID. */
  readonly #keys = new Map<S, string>();
  readonly #graces = new Map<S, Grace>();
  /** The keys of the segments that are cut or rounded, and have been warned of. */
  readonly #warned = new Set<string>();
  /** The SIDs that have forwarded, in this run or the last, and are not yet removed. */
  readonly #live: Set<S>;
  /** Whose each entry was that no segment has now. */
  readonly #formerOwners = new Map<S, Owner>();
  #plan: ForwardingPlan;
  #graceMs = 0;
  /** Keys to review at the next `update`, whatever it changes. */
  #deferred = new Set<string>();
  #active = false;

  constructor(
    plan: ForwardingPlan,
    installer: Installer<S>,
    lookup: (owner: Owner) => SidState<S>,
    warn: (message: string) => void,
  ) {
    this.#plan = plan;
    this.#installer = installer;
    this.#lookup = lookup;
    this.#warn = warn;
    this.#live = new Set(installer.entries.keys());
  }

  /** Says whose the last run's entries were, as the label store has it. */
  inherit(bindings: readonly Binding<S>[]): void {
    for (const { label, owner } of bindings) {
      if (this.#live.has(label)) this.#formerOwners.set(label, owner);
    }
  }

  /** The next `update` fills the plan with every peer. */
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

  /**
   * Writes to the kernel before it returns, since packets are being lost until a backup is in.
   * Like the next two, it returns the addresses whose SIDs changed state.
   */
  update(peers: PeersByAddress): Address[] {
    for (const [address, at] of peers) this.#plan.update(address, at);
    const keys = new Set([...this.#deferred, ...this.#plan.takeChanged()]);
    this.#deferred.clear();
    const changed = this.#reviewAll(keys);
    this.#removeSuperseded();
    return [...changed, ...this.written(this.#installer.flush())];
  }

  /** The kernel has answered for these. */
  written(sids: readonly S[]): Address[] {
    return this.#reviewAll(sids.flatMap((sid) => this.#keys.get(sid) ?? []));
  }

  /** The router's sessions are known, so a peer that is not up is down. */
  activate(): Address[] {
    if (this.#active) return [];
    this.#active = true;
    const changed = this.#reviewAll(this.#plan.segments.keys());
    for (const sid of this.#live) if (!this.#keys.has(sid)) this.#orphan(sid);
    this.#installer.resume();
    return changed;
  }

  close(): void {
    for (const { timer } of this.#graces.values()) clearTimeout(timer);
  }

  /** Entries by state, without the cost of `list`. */
  get counts(): { installed: number; failed: number; inGrace: number } {
    const { entries, refusals } = this.#installer;
    return { installed: entries.size, failed: refusals.size, inGrace: this.#graces.size };
  }

  /** An entry over several interfaces needs none: the kernel passes over a next hop that is down. */
  *standbys(): Generator<Standby<S>> {
    for (const [key, { sid, status }] of this.#active && this.#graceMs > 0 ? this.#states : []) {
      const segment = this.#plan.segments.get(key);
      if (!segment?.backup || status !== 'ready') continue;
      const installed = this.#installer.entries.get(sid) ?? 'ip-lookup';
      const [name, other] = new Set(
        installed === 'ip-lookup' ? [] : installed.map((hop) => hop.interface),
      );
      if (name === undefined || other !== undefined) continue;
      const action = this.#plan.backup(segment)?.action ?? [];
      const backup =
        action === 'ip-lookup' ? action : action.filter((hop) => hop.interface !== name);
      if (backup.length > 0) yield { sid, interface: name, backup };
    }
  }

  list(): EntryView[] {
    const segments = [...this.#plan.segments.values()];
    const planned = segments.flatMap((segment) => {
      const sid = this.#states.get(segment.key)?.sid;
      return sid === undefined ? [] : this.#view(sid, viewPlanned(this.#plan, segment, sid));
    });
    const orphans = [...this.#live].filter((sid) => !this.#keys.has(sid));
    return [...planned, ...orphans.map((sid) => this.#view(sid, viewOrphan(sid)))];
  }

  #view(sid: S, view: EntryView): EntryView {
    const status = this.#installer.status(sid);
    if (typeof status === 'object') return { ...view, state: 'failed', reason: status.refusal };
    if (view.state === 'planned')
      return { ...view, state: status === 'pending' ? 'installing' : status };
    const action = this.#installer.entries.get(sid);
    if (!action) return view;
    if (status === 'pending' && this.#active)
      return { ...view, ...viewAction(action), state: 'installing' };
    const grace = this.#graces.get(sid);
    if (!grace) return { ...view, ...viewAction(action), state: 'kept' };
    const until = new Date(grace.until).toISOString();
    return { ...view, ...viewAction(action), state: 'grace', backup: grace.backup.name, until };
  }

  #reviewAll(keys: Iterable<string>): Address[] {
    const addresses: Address[][] = [];
    for (const key of keys) {
      const segment = this.#plan.segments.get(key);
      const allocated = segment && this.#lookup(segment.owner);
      const before = this.#states.get(key);
      // While a new label is saved, the old one is still advertised.
      const saving = allocated?.status === 'pending';
      if (saving) this.#deferred.add(key);
      const sid = saving ? before?.sid : allocated?.sid;
      if (before && before.sid !== sid) this.#release(key, before);
      if (!segment || sid === undefined) continue;
      const state = { ...this.#review(segment, sid), sid, owner: segment.owner };
      this.#states.set(key, state);
      this.#keys.set(sid, key);
      this.#formerOwners.delete(sid);
      if (!before || !isSame(before, state)) addresses.push(this.#plan.addressesOf(segment));
    }
    return addresses.flat();
  }

  #review(segment: PlannedSegment, sid: S): SidState<S> {
    const primary = this.#plan.primary(segment);
    if (primary.status === 'down') {
      if (this.#active && this.#live.has(sid)) this.#startGrace(sid, this.#plan.backup(segment));
      return { status: 'withheld', reason: primary.reason };
    }
    this.#endGrace(sid);
    this.#live.add(sid);
    this.#installer.want(sid, primary.hops);
    this.#warnOnce(segment, sid, primary.warning);
    const status = this.#installer.status(sid);
    if (typeof status === 'object') {
      const reason = `its forwarding entry cannot be installed: ${status.refusal}`;
      return { status: 'withheld', reason };
    }
    // A set forwards all through a change of members, and the others' routes need not hear of it.
    const serving =
      segment.owner.kind === 'peer-set' && this.#states.get(segment.key)?.status === 'ready';
    return status === 'installed' || serving
      ? { status: 'ready', sid, hasBackup: this.#plan.hasBackup(segment) }
      : { status: 'pending', reason: INSTALLING };
  }

  #warnOnce(segment: PlannedSegment, sid: S, warning: string | undefined): void {
    if (warning === undefined) this.#warned.delete(segment.key);
    if (warning === undefined || this.#warned.has(segment.key)) return;
    this.#warned.add(segment.key);
    this.#warn(`${sid}, ${describeOwner(segment)}: ${warning}`);
  }

  /** The segment is gone, or has another SID. */
  #release(key: string, { sid, owner }: { sid: S; owner: Owner }): void {
    this.#warned.delete(key);
    this.#states.delete(key);
    // With reuse-after: 0, it may have a new owner already.
    if (this.#keys.get(sid) !== key) return;
    this.#keys.delete(sid);
    this.#formerOwners.set(sid, owner);
    if (this.#active) this.#orphan(sid);
  }

  /** Another network has the former owner's address now, and must not get its packets. */
  #removeSuperseded(): void {
    for (const [sid, owner] of this.#formerOwners)
      if (this.#plan.isSuperseded(owner)) this.#remove(sid);
  }

  /** An entry that no segment has goes on as it was for the grace time. */
  #orphan(sid: S): void {
    const action = this.#installer.entries.get(sid);
    const forwards = action && action.length > 0;
    this.#startGrace(sid, forwards ? { action, name: 'its last next hops' } : undefined);
  }

  /** Another backup, when the first fails too, gets only the time that is left. */
  #startGrace(sid: S, backup: BackupPath | undefined): void {
    if (!backup || this.#graceMs === 0) return this.#remove(sid);
    const grace = this.#graces.get(sid) ?? {
      until: Date.now() + this.#graceMs,
      timer: setTimeout(() => this.#remove(sid), this.#graceMs),
      backup,
    };
    grace.backup = backup;
    this.#graces.set(sid, grace);
    this.#installer.want(sid, backup.action);
  }

  #endGrace(sid: S): void {
    clearTimeout(this.#graces.get(sid)?.timer);
    this.#graces.delete(sid);
  }

  #remove(sid: S): void {
    this.#endGrace(sid);
    this.#live.delete(sid);
    this.#formerOwners.delete(sid);
    this.#installer.want(sid, undefined);
  }
}

function isSame<S>(a: SidState<S>, b: SidState<S>): boolean {
  const backup = (state: SidState<S>): boolean => state.status === 'ready' && state.hasBackup;
  return a.sid === b.sid && a.reason === b.reason && backup(a) === backup(b);
}
