/** Peers that BMP found and no file lists: who they are, and how long they keep their labels. */
import type { Config, DiscoveryRule, PeerConfig } from '../config/config.js';
import type { Binding } from '../labels/bindings.js';
import { isLinkLocal, prefixMatcher, type Address } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import type { ConfigRequest } from '../labels/requests.js';

export interface Found {
  readonly address: Address;
  readonly asn: number;
  absentSince?: number;
  /** The store has been told of the absence, and so must be told of its end. */
  absenceSaved?: boolean;
}

/** The discovered peers that the table remembers. None is known to be up. */
export function foundIn(bindings: readonly Binding[], now: number): Found[] {
  return bindings.flatMap(({ owner, discovered, releasedAt }) => {
    if (!discovered || releasedAt !== undefined || owner.kind !== 'peer-node') return [];
    const { absentSince } = discovered;
    const absenceSaved = absentSince !== undefined;
    return {
      address: owner.address,
      asn: owner.asn,
      absentSince: absentSince ?? now,
      absenceSaved,
    };
  });
}

/** The session's OPEN names the router that eped speaks for, or names none. */
export function isOurs({ sent }: PeerUp, { router }: Pick<Config, 'router'>): boolean {
  return (sent?.routerId ?? router.routerId) === router.routerId;
}

/** One configuration's view. A reload makes a new one, and can throw it away. */
export class Discovery {
  readonly #config: Config;
  readonly #listed: ReadonlySet<Address>;
  readonly #rules: { rule: DiscoveryRule; fits: (address: Address, asn: number) => boolean }[];
  readonly #found = new Map<Address, Found[]>();
  #size = 0;

  constructor(config: Config, known: Iterable<Found>) {
    this.#config = config;
    this.#listed = new Set(config.peers.map(({ address }) => address));
    this.#rules = (config.bmp?.discover ?? []).map((rule) => {
      const inPrefixes = rule.prefixes ? prefixMatcher(rule.prefixes) : () => true;
      const asns = rule.asns && new Set(rule.asns);
      return { rule, fits: (address, asn) => (asns?.has(asn) ?? true) && inPrefixes(address) };
    });
    // A lowered cap keeps those that are known, as a narrowed range keeps its labels.
    for (const found of known) if (this.peerFor(found)) this.#add({ ...found });
  }

  get size(): number {
    return this.#size;
  }

  get all(): Found[] {
    return [...this.#found.values()].flat();
  }

  at(address: Address): readonly Found[] {
    return this.#found.get(address) ?? [];
  }

  /** The peer as the first rule that fits would have listed it. */
  peerFor({ address, asn }: Pick<Found, 'address' | 'asn'>): PeerConfig | undefined {
    const { router } = this.#config;
    if (this.#listed.has(address) || asn === router.asn || asn === router.memberAsn)
      return undefined;
    const rule = this.#rules.find(({ fits }) => fits(address, asn))?.rule;
    if (!rule) return undefined;
    const { weight, sets, link, backup } = rule;
    return { address, asn, weight, sets, link, backup, advertise: true, adjacencies: [] };
  }

  /** A router shows its Member-AS only within its confederation, and a `local-as` can be internal. */
  isExternal(session: PeerUp): boolean {
    const localAs = session.sent?.asn;
    const internal =
      localAs !== undefined && [session.asn, this.#config.router.memberAsn].includes(localAs);
    return !internal && isOurs(session, this.#config);
  }

  /** Notes which sessions are up at an address. True if the store has to hear of it now. */
  observe(address: Address, sessions: readonly PeerUp[], now: number): boolean {
    // A link-local address could be on any link, so it cannot own a label.
    const up = isLinkLocal(address) ? [] : sessions.filter((session) => this.isExternal(session));
    let urgent = false;
    for (const found of this.at(address)) {
      if (up.some(({ asn }) => asn === found.asn)) {
        urgent ||= found.absenceSaved === true;
        found.absentSince = found.absenceSaved = undefined;
      } else {
        found.absentSince ??= now;
      }
    }
    for (const { asn } of up) {
      if (this.#size >= (this.#config.bmp?.maxDiscovered ?? 0)) break;
      if (this.at(address).some((found) => found.asn === asn) || !this.peerFor({ address, asn }))
        continue;
      this.#add({ address, asn });
      urgent = true;
    }
    return urgent;
  }

  /** Forgets those that have been absent for too long. True if there were any. */
  expire(now: number): boolean {
    const oldest = now - (this.#config.bmp?.keepAbsentMs ?? 0);
    const kept = this.all.filter(({ absentSince = Infinity }) => absentSince > oldest);
    if (kept.length === this.#size) return false;
    this.#found.clear();
    this.#size = 0;
    for (const found of kept) this.#add(found);
    return true;
  }

  /** What to ask the allocator for. Until the router has spoken, an absence is only a guess. */
  requests(absenceIsKnown: boolean): ConfigRequest[] {
    return this.all.map((found) => {
      const { address, asn, absentSince } = found;
      found.absenceSaved ||= absenceIsKnown && absentSince !== undefined;
      return {
        owner: { kind: 'peer-node', address, asn },
        discovered: { absentSince: found.absenceSaved ? absentSince : undefined },
      };
    });
  }

  #add(found: Found): void {
    this.#found.set(found.address, [...this.at(found.address), found]);
    this.#size++;
  }
}
