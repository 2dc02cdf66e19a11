/** Steered prefixes, and the routes that the router's peers announce. */
import type { Address } from '../wire/address.js';

/** One entry of a rule's `via`, as it fares for one prefix. */
export interface CandidateView {
  readonly via: string;
  /** Null while its SID is not advertised. */
  readonly label: number | null;
  /** Null when it is usable. */
  readonly reason: string | null;
}

export interface SteeringView {
  readonly rule: string;
  readonly prefix: string;
  /** The next three are null when nothing is usable. */
  readonly via: string | null;
  readonly label: number | null;
  readonly asPath: readonly number[] | null;
  readonly candidates: readonly CandidateView[];
}

export interface RuleView {
  readonly name: string;
  readonly require: 'exact' | 'covering' | 'session';
  readonly consumers: readonly string[];
  readonly prefixes: number;
  /** How many of them have no usable exit. */
  readonly unusable: number;
  readonly exits: readonly {
    readonly via: string;
    readonly kind: 'peer-node' | 'peer-adj' | 'peer-set';
    /** The peer's address, with the `linkId` of an adjacency; or the name of the `set`. */
    readonly address: Address | null;
    readonly linkId: number | null;
    readonly set: string | null;
    readonly label: number | null;
    readonly prefixes: number;
  }[];
}

/** One peer's longest match for a prefix or address. */
export interface PathView {
  readonly prefix: string;
  readonly name: string | null;
  readonly address: Address;
  readonly asn: number;
  readonly asPath: readonly number[];
  readonly nextHop: Address;
  /** The peer's PeerNode label, while it is advertised. */
  readonly label: number | null;
  /** Why a rule could not use this route; null if it could. */
  readonly reason: string | null;
}
