/** One session's routes, and what its two OPENs say about how they are sent. */
import { familyOf } from '../wire/address.js';
import type { PeerUp } from '../wire/bmp.js';
import type { Capability } from '../wire/open.js';
import { AdjRibIn, type Shared } from './adj-rib-in.js';
import { unpackPath } from './path.js';
import { familyOfKey, type IpFamily, type PrefixKey } from './prefix.js';
import type { Match, Path, PeerRoutes, RoutesStatus } from './types.js';
import type { Encoding } from './update.js';

const FAMILIES: readonly IpFamily[] = [4, 6];
const afiOf = (family: IpFamily): number => (family === 4 ? 1 : 2);
const UNICAST = 1;

/** RFC 7911 section 4. */
const ADD_PATH = 69;
const [RECEIVE, SEND] = [1, 2];

export class Peer implements PeerRoutes {
  readonly session: PeerUp;
  /** The unicast families that the session carries. */
  readonly families: readonly IpFamily[];
  readonly encoding: Encoding;
  readonly ribs: readonly [AdjRibIn, AdjRibIn];
  hasEnded = false;
  /** FRR sends End-of-RIB for both views, so only the routes show that it monitors the wrong one. */
  announcesIn: 'neither view' | 'the other view' | 'the kept view' = 'neither view';
  readonly #shared: Shared;

  constructor(session: PeerUp, shared: Shared, routerAs: number | undefined) {
    const { address, sentCapabilities: sent, receivedCapabilities: received } = session;
    this.session = session;
    this.#shared = shared;
    this.families = FAMILIES.filter((each) => offers(sent, each) && offers(received, each));
    this.encoding = {
      mayBeTwoOctet: ![sent, received].every((open) =>
        open?.some(({ kind }) => kind === 'four-octet-as'),
      ),
      mayLackNextHop: familyOf(address) === 6,
      addPath: FAMILIES.filter(
        (each) => offersAddPath(sent, each, RECEIVE) && offersAddPath(received, each, SEND),
      ),
    };
    const unpack = (packed: Buffer): Path => unpackPath(packed, session, routerAs);
    const rib = (family: IpFamily): AdjRibIn =>
      new AdjRibIn(address, family, shared, {
        unpack,
        hasIds: this.encoding.addPath.includes(family),
      });
    this.ribs = [rib(4), rib(6)];
  }

  get size(): number {
    return this.ribs[0].size + this.ribs[1].size;
  }

  noteAnnouncement(isKept: boolean): void {
    const now = isKept ? 'the kept view' : 'the other view';
    if (this.announcesIn === now) return;
    if (!isKept || this.announcesIn === 'the other view') {
      this.#shared.changes.noteAll(this.session.address);
    }
    this.announcesIn = now;
  }

  end(): void {
    this.hasEnded = true;
    for (const rib of this.ribs) {
      rib.clear();
      rib.source = undefined;
    }
  }

  rib(family: IpFamily): AdjRibIn {
    return this.ribs[family === 4 ? 0 : 1];
  }

  exact(key: PrefixKey): Path | undefined {
    return this.rib(familyOfKey(key)).exact(key);
  }

  covering(key: PrefixKey): Match | undefined {
    return this.rib(familyOfKey(key)).covering(key);
  }

  status(family: IpFamily): RoutesStatus {
    const { status } = this.rib(family);
    const isWrongView = this.announcesIn === 'the other view' && this.families.includes(family);
    return isWrongView && status.state === 'complete' ? { state: 'unreported' } : status;
  }
}

/** An OPEN that was not reported may have offered anything. One with no family means IPv4. */
function offers(open: readonly Capability[] | undefined, family: IpFamily): boolean {
  if (!open) return true;
  const offered = open.flatMap((each) => (each.kind === 'multiprotocol' ? each.family : []));
  if (offered.length === 0) return family === 4;
  return offered.some(({ afi, safi }) => afi === afiOf(family) && safi === UNICAST);
}

function offersAddPath(
  open: readonly Capability[] | undefined,
  family: IpFamily,
  direction: number,
): boolean {
  if (!open) return true;
  return open.some((capability) => {
    if (capability.kind !== 'unknown' || capability.code !== ADD_PATH) return false;
    const { value } = capability;
    for (let at = 0; at + 4 <= value.length; at += 4) {
      const isFamily = value.readUInt16BE(at) === afiOf(family) && value[at + 2] === UNICAST;
      if (isFamily && value.readUInt8(at + 3) & direction) return true;
    }
    return false;
  });
}
