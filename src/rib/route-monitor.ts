/** One BMP connection's Route Monitoring (RFC 7854 section 5), from bytes to the peers' tables. */
import type { Address } from '../wire/address.js';
import { decodePeerHeader, type PeerUp } from '../wire/bmp.js';
import { Malformed } from '../wire/reader.js';
import type { AdjRibIn, Source } from './adj-rib-in.js';
import { Dump, type DumpTimes } from './dump.js';
import { Span } from './path.js';
import type { Peer } from './peer.js';
import type { View } from './types.js';
import { findUpdateTlv, hasMarker, MonitoredUpdate, type PrefixList } from './update.js';

const PEER_HEADER_LENGTH = 42;
/** The per-peer header without its timestamp. */
const PEER_NAME_LENGTH = 34;
/** Its flags L, A and O (RFC 8671). */
const [POST_POLICY, TWO_OCTET_AS, ADJ_RIB_OUT] = [0x40, 0x20, 0x10];
const MOST_REMEMBERED_HEADERS = 100_000;

/** What a monitor needs of the RIB that it fills. */
export interface MonitorHost {
  readonly view: View;
  readonly times: DumpTimes;
  /** An UPDATE has been taken in, or has been found unreadable for this reason. */
  counted(peer: Address, fault?: string): void;
  report(): void;
}

interface Listed {
  readonly session: PeerUp;
  /** Undefined for another router's session, whose routes are passed over. */
  readonly peer: Peer | undefined;
}

const update = new MonitoredUpdate();
const message = new Span();

export class RouteMonitor implements Source {
  readonly serial: number;
  isLost = false;
  readonly dump: Dump;
  readonly #host: MonitorHost;
  readonly #viewFlags: number;
  /** The sessions of this connection's Peer Ups. */
  readonly #listed = new Map<Address, Listed[]>();
  /** By the header's bytes, which spares decoding it for each message. */
  readonly #byHeader = new Map<string, Peer | null>();

  constructor(serial: number, host: MonitorHost) {
    this.serial = serial;
    this.#host = host;
    this.#viewFlags = host.view === 'post-policy' ? POST_POLICY : 0;
    this.dump = new Dump(
      this,
      () => host.times,
      () => host.report(),
    );
  }

  peerUp(session: PeerUp, peer: Peer | undefined): void {
    const others = this.#at(session.address).filter((each) => each.peer !== peer);
    this.#listed.set(session.address, [...others, { session, peer }]);
    this.#byHeader.clear();
    for (const rib of peer?.ribs ?? []) {
      // While an earlier connection is open, this one may be for something other than routes.
      const isFree = rib.source ? rib.source.isLost : peer?.families.includes(rib.family);
      if (isFree) this.dump.begin(rib);
    }
  }

  /** `peer` is the one that the session had, if any. */
  peerDown(ended: PeerUp, peer: Peer | undefined): void {
    const { address } = ended;
    const rest = this.#at(address).filter((each) =>
      peer ? each.peer !== peer : each.session !== ended,
    );
    if (rest.length > 0) this.#listed.set(address, rest);
    else this.#listed.delete(address);
    this.#byHeader.clear();
  }

  /** A message's body, which is valid only during the call. */
  read(bytes: Buffer, start: number, end: number): void {
    if (this.isLost) return;
    this.dump.noteMessage();
    if (end - start < PEER_HEADER_LENGTH) return this.#host.counted('a peer', 'it is cut short');
    const flags = bytes[start + 1] ?? 0;
    const peer = flags & ADJ_RIB_OUT ? null : this.#peerOf(bytes, start);
    const isKept = (flags & POST_POLICY) === this.#viewFlags;
    if (!peer || (!isKept && peer.announcesIn !== 'neither view')) return;
    try {
      message.set(start + PEER_HEADER_LENGTH, end);
      if (bytes[message.start] !== 0xff) findUpdateTlv(bytes, message.start, end, message);
      do {
        const twoOctet = (flags & TWO_OCTET_AS) !== 0;
        message.start = update.read(bytes, message.start, message.end, twoOctet, peer.encoding);
        if (update.announces) peer.noteAnnouncement(isKept);
        if (!isKept) return;
        this.#apply(peer);
        this.#host.counted(peer.session.address, update.fault);
        // Huawei puts TLVs after the UPDATE. Another UPDATE there must not be missed.
      } while (message.length > 0 && hasMarker(bytes, message.start));
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      if (isKept) this.#abandon(peer, error.message);
    }
  }

  #at(address: Address): Listed[] {
    return this.#listed.get(address) ?? [];
  }

  #peerOf(bytes: Buffer, start: number): Peer | null {
    const name = bytes.toString('latin1', start, start + PEER_NAME_LENGTH);
    let peer = this.#byHeader.get(name);
    if (peer !== undefined) return peer;
    const header = decodePeerHeader(bytes.subarray(start, start + PEER_HEADER_LENGTH));
    const listed = this.#at(header.address).filter(
      ({ session }) => session.peerType === header.peerType && header.distinguisher === undefined,
    );
    const named = listed.filter(
      ({ session }) => session.asn === header.asn && session.routerId === header.routerId,
    );
    // Where two sessions cannot be told apart, neither is given routes that may be the other's.
    const candidates = listed.length > 1 ? named : listed;
    peer = (candidates.length === 1 ? candidates[0]?.peer : undefined) ?? null;
    if (this.#byHeader.size >= MOST_REMEMBERED_HEADERS) this.#byHeader.clear();
    this.#byHeader.set(name, peer);
    return peer;
  }

  #apply(peer: Peer): void {
    for (const list of update.withdrawn) this.#applyList(peer, list, 'withdraw');
    const action = update.fault === undefined ? 'announce' : 'withdraw';
    for (const list of update.announced) this.#applyList(peer, list, action);
    const ended = update.endOfRib && peer.rib(update.endOfRib);
    if (ended && this.#claim(ended)) {
      ended.hadEndOfRib = true;
      ended.endDump();
      this.dump.noteProgress();
    }
  }

  #applyList(peer: Peer, list: PrefixList, action: 'announce' | 'withdraw'): void {
    const rib = list.family && peer.rib(list.family);
    // If the connection that the table follows is lost, this one alone can keep it true.
    if (!rib || !(this.#claim(rib) || rib.source?.isLost)) return;
    const { highWater } = rib;
    rib.apply(update, list, action);
    if (rib.highWater > highWater && rib.status.state === 'dumping') this.dump.noteProgress();
  }

  #abandon(peer: Peer, fault: string): void {
    const reason = `an UPDATE could not be read (${fault}), and may have withdrawn any route`;
    for (const rib of peer.ribs) {
      const isCarried = rib.source !== undefined || peer.families.includes(rib.family);
      if (isCarried && this.#claim(rib) && rib.status.state !== 'unknown') rib.abandon(reason);
    }
    this.#host.counted(peer.session.address, fault);
  }

  /** A table follows one connection: the latest of those that send its routes. */
  #claim(rib: AdjRibIn): boolean {
    const { source } = rib;
    if (source && source.serial > this.serial && rib.isReported) return false;
    if (source !== this || rib.status.state === 'unreported') this.dump.begin(rib);
    rib.isReported = true;
    return true;
  }
}
