/** Where each SID's packets go. */
import type { Address } from '../wire/address.js';
import type { SidKind } from '../wire/ls/peering-sid.js';

export interface NextHopView {
  readonly address: Address;
  readonly interface: string | null;
  readonly weight: number;
  /**
   * Only with no driver, where the next hop is a peer's own address and the peer may be several
   * hops away: the local address of its session.
   */
  readonly localAddress?: Address;
}

export interface ForwardingView {
  /** One of these two is null. */
  readonly label: number | null;
  readonly srv6Sid: Address | null;
  /** The next four are null for an entry whose segment is gone. */
  readonly kind: SidKind | null;
  readonly owner: string | null;
  readonly name: string | null;
  readonly address: Address | null;
  /** `planned` is all that can be said with no driver. `kept` is from the last run, until BMP settles. */
  readonly state: 'planned' | 'installing' | 'installed' | 'failed' | 'down' | 'grace' | 'kept';
  readonly reason: string | null;
  /** How the entry falls short of what is advertised: next hops left out, or weights rounded. */
  readonly warning: string | null;
  readonly behavior: 'pop' | 'End.X' | 'End' | 'End.DX6' | 'End.DT6';
  /** `dataplane.interfaces`, where a label may come in. Empty for an SRv6 SID. */
  readonly inputInterfaces: readonly string[];
  readonly nextHops: readonly NextHopView[];
  readonly ipLookup: boolean;
  /** Where its packets would go if it failed or, in its grace time, where they do. */
  readonly backup: string | null;
  /** The end of the grace time. */
  readonly until: string | null;
  readonly packets: number | null;
  readonly bytes: number | null;
}
