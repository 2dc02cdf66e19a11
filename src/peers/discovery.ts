/** Peers that BMP found and no file lists: who they are, and how long they keep their labels. */
import type { Config, DiscoveryRule, PeerConfig } from '../config/config.js';
import { isLinkLocal, prefixMatcher, type Address } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';

export interface DiscoveredPeer {
  readonly address: Address;
  readonly asn: number;
  /** Since when its session has not been up. */
  absentSince?: number;
  /** The absence belongs in the label store, so that a restart does not start it afresh. */
  isAbsenceSaved?: boolean;
}

type Identity = Pick<DiscoveredPeer, 'address' | 'asn'>;

/** The session's OPEN names the router that eped speaks for, or names none. */
export function isOurs({ sent }: PeerUp, { router }: Pick<Config, 'router'>): boolean {
  return (sent?.routerId ?? router.routerId) === router.routerId;
}

/** Each configuration has its own, so that a reload that is refused leaves no trace. */
export class Discovery {
  readonly #config: Config;
  readonly #listed: Pick<ReadonlySet<Address>, 'has'>;
  readonly #rules: { rule: DiscoveryRule; fits: (peer: Identity) => boolean }[];
  readonly #peers = new Map<Address, DiscoveredPeer[]>();
  #size = 0;
  #hasChanged = false;

  /** `listed` has the addresses of the file's peers. */
  constructor(
    config: Config,
    listed: Pick<ReadonlySet<Address>, 'has'>,
    known: Iterable<DiscoveredPeer>,
  ) {
    this.#config = config;
    this.#listed = listed;
    this.#rules = (config.bmp?.discover ?? []).map((rule) => {
      const inPrefixes = rule.prefixes ? prefixMatcher(rule.prefixes) : () => true;
      const asns = rule.asns && new Set(rule.asns);
      return { rule, fits: ({ address, asn }) => (asns?.has(asn) ?? true) && inPrefixes(address) };
    });
    // A lowered cap keeps those that are known, as a narrowed range keeps its labels.
    for (const peer of known) if (this.peerFor(peer)) this.#add({ ...peer });
  }

  get size(): number {
    return this.#size;
  }

  get all(): DiscoveredPeer[] {
    return [...this.#peers.values()].flat();
  }

  /** All of them, if they have changed since the last call in a way that the label store keeps. */
  takeChanged(): DiscoveredPeer[] | undefined {
    const hasChanged = this.#hasChanged;
    this.#hasChanged = false;
    return hasChanged ? this.all : undefined;
  }

  addresses(): Iterable<Address> {
    return this.#peers.keys();
  }

  at(address: Address): readonly DiscoveredPeer[] {
    return this.#peers.get(address) ?? [];
  }

  /** The first rule that fits. */
  ruleFor(peer: Identity): DiscoveryRule | undefined {
    return this.#rules.find(({ fits }) => fits(peer))?.rule;
  }

  /** The peer as its rule would have listed it. */
  peerFor({ address, asn }: Identity): PeerConfig | undefined {
    if (this.#listed.has(address) || this.#isOwnAs(asn)) return undefined;
    const rule = this.ruleFor({ address, asn });
    if (!rule || rule.ignore) return undefined;
    const { weight, sets, link, backup } = rule;
    return { address, asn, weight, sets, link, backup, advertise: true, adjacencies: [] };
  }

  /** The AS in the router's own OPEN tells too, since `local-as` can make any session internal. */
  isInternal({ asn, sent }: PeerUp): boolean {
    const { router } = this.#config;
    // A router shows its Member-AS only within its confederation, unless that is also the identifier.
    const isConfederated = sent && sent.asn === router.memberAsn && sent.asn !== router.asn;
    return this.#isOwnAs(asn) || sent?.asn === asn || isConfederated === true;
  }

  /** Those of the sessions that a rule may give segments. */
  candidates(sessions: readonly PeerUp[]): PeerUp[] {
    return sessions.filter((session) => isOurs(session, this.#config) && !this.isInternal(session));
  }

  /** Notes which sessions are up at an address. */
  observe(address: Address, sessions: readonly PeerUp[], now: number): void {
    // A link-local address could be on any link, so it cannot own a label.
    const up = isLinkLocal(address) ? [] : this.candidates(sessions);
    for (const peer of this.at(address)) {
      if (up.some(({ asn }) => asn === peer.asn)) {
        this.#hasChanged ||= peer.isAbsenceSaved === true;
        peer.absentSince = peer.isAbsenceSaved = undefined;
      } else {
        peer.absentSince ??= now;
      }
    }
    for (const { asn } of up) {
      if (this.#size >= (this.#config.bmp?.maxDiscovered ?? 0)) break;
      if (this.at(address).some((peer) => peer.asn === asn) || !this.peerFor({ address, asn }))
        continue;
      this.#add({ address, asn });
      this.#hasChanged = true;
    }
  }

  /**
   * Has the absences saved, and forgets the peers whose absence is too long; it returns those.
   * This is done only now and then, so that a flap costs no write to the disk.
   */
  reviewAbsences(now: number): DiscoveredPeer[] {
    const oldest = now - (this.#config.bmp?.keepAbsentMs ?? 0);
    const expired: DiscoveredPeer[] = [];
    const { all } = this;
    this.#peers.clear();
    this.#size = 0;
    for (const peer of all) {
      const { absentSince = Infinity, isAbsenceSaved } = peer;
      if (absentSince <= oldest) expired.push(peer);
      else this.#add(peer);
      peer.isAbsenceSaved = absentSince !== Infinity;
      this.#hasChanged ||= absentSince <= oldest || (peer.isAbsenceSaved && !isAbsenceSaved);
    }
    return expired;
  }

  #isOwnAs(asn: number): boolean {
    return asn === this.#config.router.asn || asn === this.#config.router.memberAsn;
  }

  #add(peer: DiscoveredPeer): void {
    this.#peers.set(peer.address, [...this.at(peer.address), peer]);
    this.#size++;
  }
}
