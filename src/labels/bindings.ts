/** Which owner has which label. SRv6 SIDs have a table of their own, and go by "label" in it too. */
import type { Owner, Sid } from './owner.js';

export interface Discovered {
  /** Milliseconds since the epoch. */
  readonly absentSince?: number;
}

export interface Binding<S extends Sid = Sid> {
  readonly label: S;
  readonly owner: Owner;
  /** The owner's last known name, for people. */
  readonly name?: string;
  readonly pinned: boolean;
  /** Set for a peer that BMP found, and so is in no file. */
  readonly discovered?: Discovered;
  /** Set while the label rests; milliseconds since the epoch. */
  readonly releasedAt?: number;
}

export interface BindingTable<S extends Sid> {
  /** At most one for each label, and at most one in use for each owner. */
  readonly bindings: readonly Binding<S>[];
  /** The search for a free label starts here, so one comes round again as late as it can. */
  readonly next: number;
}

export const NO_BINDINGS: BindingTable<never> = { bindings: [], next: 0 };
