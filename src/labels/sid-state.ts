/** Whether a SID may be advertised. It must be on disk first and, with a data plane, in the kernel. */
import type { Address } from '../wire/address.js';
import type { Owner } from './owner.js';

export interface Ready<S> {
  readonly sid: S;
  readonly hasBackup: boolean;
}

export type SidState<S> =
  | ({ readonly status: 'ready'; readonly reason?: undefined } & Ready<S>)
  /** A `pending` SID is on its way to the disk or the kernel. */
  | { readonly status: 'pending' | 'withheld'; readonly sid?: S; readonly reason: string };

export interface SidSource {
  mpls(owner: Owner): SidState<number>;
  srv6(owner: Owner): SidState<Address>;
}

export const SAVING = 'a label is being saved';
export const INSTALLING = 'its forwarding entry is being installed';

/** The state, unless there is a reason to withhold the SID. */
export function unless<S>(reason: string | undefined, state: SidState<S>): SidState<S> {
  return reason === undefined ? state : { status: 'withheld', sid: state.sid, reason };
}
