/** The router's peers as they stand now: the file, with what BMP and the operator have said. */
import type { Config, PeerConfig } from '../config/config.js';
import { steadyNow } from '../platform/clock.js';
import { isLinkLocal, type Address } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import { Discovery, isOurs, type DiscoveredPeer } from './discovery.js';

export interface PeerState {
  /** With what was learned filled in. */
  readonly peer: PeerConfig;
  /** What BMP says of its session, while that is up. */
  readonly session?: PeerUp;
  /** A reason that withholds all of its segments. */
  readonly down?: string;
  readonly discovered?: boolean;
  readonly drained?: boolean;
  /** Nothing but the drain withholds it. */
  readonly onlyDrained?: boolean;
  /** Where the file and the router disagree. */
  readonly warnings?: readonly string[];
}

export type PeersByAddress = ReadonlyMap<Address, readonly PeerState[]>;

export interface Sessions {
  addresses(): Iterable<Address>;
  at(address: Address): readonly PeerUp[];
  lastDown(address: Address): string | undefined;
}

export const DRAINED = 'drained by the operator';
export const sessionDown = (reason: string): string => `the session is down: ${reason}`;

/** Tells a router's sessions apart. Every link may have its own fe80::1. */
export function peerKey({ address, linkId }: Pick<PeerConfig, 'address' | 'linkId'>): string {
  return isLinkLocal(address) && linkId !== undefined ? `${address}%${linkId}` : address;
}

/** Each configuration has its own, so that a reload that is refused leaves no trace. */
export class PeerTable {
  readonly discovery: Discovery;
  readonly #config: Config;
  readonly #listed = new Map<Address, PeerConfig[]>();
  readonly #sessions: Sessions | undefined;
  readonly #drains: Pick<ReadonlySet<string>, 'has'>;

  /** `known` were discovered earlier. Without `sessions`, every listed peer counts as up. */
  constructor(
    config: Config,
    drains: Pick<ReadonlySet<string>, 'has'>,
    known: Iterable<DiscoveredPeer>,
    sessions?: Sessions,
  ) {
    this.#config = config;
    this.#drains = drains;
    this.#sessions = sessions;
    for (const peer of config.peers) {
      if (!this.#listed.get(peer.address)?.push(peer)) this.#listed.set(peer.address, [peer]);
    }
    this.discovery = new Discovery(config, this.#listed, known);
    for (const address of [...this.discovery.addresses(), ...(sessions?.addresses() ?? [])])
      this.#observe(address);
  }

  /** Every address that may have a peer, the file's first. */
  addresses(): Set<Address> {
    const reported = this.#sessions?.addresses() ?? [];
    return new Set([...this.#listed.keys(), ...this.discovery.addresses(), ...reported]);
  }

  /** The peers at these addresses. This is where a new session is discovered. */
  resolve(addresses: Iterable<Address>): PeersByAddress {
    const peers = new Map<Address, PeerState[]>();
    for (const address of addresses) {
      this.#observe(address);
      const listed = this.#listed.get(address);
      const states = listed?.map((peer) => this.#match(peer, listed.length > 1));
      peers.set(
        address,
        (states ?? this.#discover(address)).map((state) => this.#withDrain(state)),
      );
    }
    return peers;
  }

  /** Why a session of the global instance is no peer's. */
  whyNoPeer(session: PeerUp): string {
    if (!isOurs(session, this.#config)) {
      const ours = this.#config.router.routerId;
      return `it is a session of router ${session.sent?.routerId ?? ''}, not of ${ours}`;
    }
    const [listed] = this.resolve(
      this.#listed.has(session.address) ? [session.address] : [],
    ).values();
    if (listed)
      return `the file lists another peer at this address: ${listed[0]?.down ?? 'its AS or router-id differs'}`;
    if (this.discovery.isInternal(session)) return 'it is internal, and is not listed in peers';
    return this.discovery.ruleFor(session)?.ignore
      ? 'a rule of bmp.discover ignores it'
      : 'it is not listed in peers, and no rule of bmp.discover fits it';
  }

  #observe(address: Address): void {
    if (!this.#sessions || this.#listed.has(address)) return;
    this.discovery.observe(address, this.#sessions.at(address), steadyNow());
  }

  #withDrain(state: PeerState): PeerState {
    if (!this.#drains.has(peerKey(state.peer))) return state;
    return { ...state, drained: true, onlyDrained: state.down === undefined, down: DRAINED };
  }

  #match(peer: PeerConfig, sharesAddress: boolean): PeerState {
    if (!this.#sessions) return { peer };
    const { router } = this.#config;
    const sessions = this.#sessions.at(peer.address);
    const ours = sessions.filter((session) => isOurs(session, this.#config));
    // Inside a confederation, the session is with the Member-AS.
    const sessionAs = peer.memberAsn ?? (peer.asn === router.asn ? router.memberAsn : undefined);
    const inAs = ours.filter(({ asn }) => asn === peer.asn || asn === sessionAs);
    // At a link-local address another router ID may be another link's peer, not a typing error.
    const named = isLinkLocal(peer.address) ? peer.routerId : undefined;
    const [session, rival] = inAs.filter(
      ({ routerId }) => named === undefined || routerId === named,
    );
    if (rival)
      return { peer, down: 'several sessions have this address and AS; give its router-id' };
    if (session) return learn(peer, session);

    const [namesake] = sharesAddress ? [] : inAs;
    if (namesake) {
      const theirs = namesake.routerId ?? 'unknown';
      return { peer, down: `the session that is up has router ID ${theirs}, not ${named ?? ''}` };
    }
    const [other] = ours;
    if (other && !sharesAddress) {
      return {
        peer,
        down: `the router's session is with AS ${other.asn}, not AS ${sessionAs ?? peer.asn}`,
      };
    }
    const foreign = other ? undefined : sessions[0]?.sent?.routerId;
    if (foreign !== undefined) {
      return { peer, down: `the session is that of router ${foreign}, not of ${router.routerId}` };
    }
    return { peer, down: this.#whyDown(peer.address) };
  }

  #discover(address: Address): PeerState[] {
    if (!this.#sessions) return [];
    const { discovery } = this;
    const sessions = discovery.candidates(this.#sessions.at(address));
    const known = discovery.at(address);
    const present = sessions.flatMap((session): PeerState | [] => {
      const peer = discovery.peerFor(session);
      if (!peer) return [];
      const state = { ...learn(peer, session, NO_LOCAL_ADDRESS), discovered: true };
      if (isLinkLocal(address) || known.some(({ asn }) => asn === session.asn)) return state;
      return { ...state, down: 'bmp.max-discovered is reached' };
    });
    const absent = known.flatMap((found): PeerState | [] => {
      const peer = discovery.peerFor(found);
      if (!peer || sessions.some(({ asn }) => asn === found.asn)) return [];
      return { peer, discovered: true, down: this.#whyDown(address) };
    });
    return [...present, ...absent];
  }

  #whyDown(address: Address): string {
    const reason = this.#sessions?.lastDown(address);
    return reason === undefined ? 'BMP has not reported the session up' : sessionDown(reason);
  }
}

/** GoBGP 4 reports 0.0.0.0, and a discovered peer has no entry to make up for that. */
const NO_LOCAL_ADDRESS =
  "have the router report it (in GoBGP, set the neighbour's transport local-address), or list the peer with it";

/** What BMP says wins over the file. `addressCure` is for when neither has the local address. */
function learn(
  configured: PeerConfig,
  session: PeerUp,
  addressCure = 'put it in the file',
): PeerState {
  const warnings: string[] = [];
  const choose = (key: string, written?: Address, learned?: Address): Address | undefined => {
    if (written !== undefined && learned !== undefined && written !== learned) {
      warnings.push(`the router says its ${key} is ${learned}, not ${written}; using ${learned}`);
    }
    return learned ?? written;
  };
  const routerId = choose('router-id', configured.routerId, session.routerId);
  const localAddress = choose('local-address', configured.localAddress, session.localAddress);
  const peer = { ...configured, routerId, localAddress };
  let down;
  if (routerId === undefined) down = 'BMP did not give its router-id; put it in the file';
  else if (localAddress === undefined && !isLinkLocal(peer.address))
    down = `BMP did not give its local-address; ${addressCure}`;
  return { peer, session, warnings: warnings.length > 0 ? warnings : undefined, down };
}
