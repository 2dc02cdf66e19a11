/** The peers at one address as they stand now: the file, with what BMP and the operator said. */
import type { Config, PeerConfig } from '../config/config.js';
import { isLinkLocal, type Address } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import { isOurs, type Discovery } from './discovery.js';

export interface PeerState {
  /** With what was learned filled in. */
  readonly peer: PeerConfig;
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

/** Tells a router's sessions apart. Every link may have its own fe80::1. */
export function peerKey({ address, linkId }: Pick<PeerConfig, 'address' | 'linkId'>): string {
  return isLinkLocal(address) && linkId !== undefined ? `${address}%${linkId}` : address;
}

export class PeerTable {
  readonly #config: Config;
  readonly #listed = new Map<Address, PeerConfig[]>();
  readonly #live: { sessions: Sessions; discovery: Discovery } | undefined;
  readonly #drained: Pick<ReadonlySet<string>, 'has'>;

  /** Without `live`, every listed peer counts as up. */
  constructor(
    config: Config,
    drained: Pick<ReadonlySet<string>, 'has'>,
    live?: { sessions: Sessions; discovery: Discovery },
  ) {
    this.#config = config;
    this.#drained = drained;
    this.#live = live;
    for (const peer of config.peers) {
      const others = this.#listed.get(peer.address);
      if (others) others.push(peer);
      else this.#listed.set(peer.address, [peer]);
    }
  }

  /** Every address that may have a peer, the file's first. */
  addresses(): Set<Address> {
    const found = this.#live?.discovery.all.map(({ address }) => address) ?? [];
    return new Set([...this.#listed.keys(), ...found, ...(this.#live?.sessions.addresses() ?? [])]);
  }

  at(address: Address): PeerState[] {
    const listed = this.#listed.get(address);
    const peerings =
      listed?.map((peer) => this.#follow(peer, listed.length > 1)) ?? this.#discover(address);
    return peerings.map((peering) =>
      this.#drained.has(peerKey(peering.peer))
        ? { ...peering, drained: true, onlyDrained: peering.down === undefined, down: DRAINED }
        : peering,
    );
  }

  #follow(peer: PeerConfig, sharesAddress: boolean): PeerState {
    if (!this.#live) return { peer };
    const { router } = this.#config;
    const sessions = this.#live.sessions.at(peer.address);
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
    if (!this.#live) return [];
    const { discovery } = this.#live;
    const sessions = this.#live.sessions
      .at(address)
      .filter((session) => discovery.isExternal(session));
    const known = discovery.at(address);
    const present = sessions.flatMap((session): PeerState | [] => {
      const peer = discovery.peerFor(session);
      if (!peer) return [];
      const peering = { ...learn(peer, session), discovered: true };
      if (isLinkLocal(address) || known.some(({ asn }) => asn === session.asn)) return peering;
      return { ...peering, down: 'bmp.max-discovered is reached' };
    });
    const absent = known.flatMap((found): PeerState | [] => {
      const peer = discovery.peerFor(found);
      if (!peer || sessions.some(({ asn }) => asn === found.asn)) return [];
      return { peer, discovered: true, down: this.#whyDown(address) };
    });
    return [...present, ...absent];
  }

  #whyDown(address: Address): string {
    const reason = this.#live?.sessions.lastDown(address);
    return reason === undefined
      ? 'BMP has not reported the session up'
      : `the session is down: ${reason}`;
  }
}

function learn(configured: PeerConfig, session: PeerUp): PeerState {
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
  const lacksAddress = localAddress === undefined && !isLinkLocal(peer.address);
  const missing = routerId === undefined ? 'router-id' : lacksAddress ? 'local-address' : undefined;
  return { peer, warnings, down: missing && `BMP did not give its ${missing}; put it in the file` };
}
