/** The OPEN that we send, and the judgement of the one we receive. */
import type { Address } from '../wire/address.js';
import { describeFamily, includesFamily, isBgpLs, type Family } from '../wire/family.js';
import { encodeMessage } from '../wire/message.js';
import { Errors, ProtocolError } from '../wire/notification.js';
import {
  asnOf,
  fourOctetAsOf,
  toTwoOctetAs,
  writeCapability,
  writeOpen,
  type Capability,
  type Open,
} from '../wire/open.js';
import type { SessionTraits } from '../wire/path-attribute.js';
import { encode } from '../wire/writer.js';

export interface SessionSettings {
  /** The number by which this peer knows us: the Member-AS inside a confederation. */
  readonly localAs: number;
  readonly routerId: Address;
  /** Undefined accepts any. */
  readonly remoteAs: number | undefined;
  /** The peer is in another Member-AS of our confederation. */
  readonly confederation: boolean;
  /** The address families to offer. */
  readonly families: readonly Family[];
  /** Never dial. */
  readonly passive: boolean;
  /** In seconds, as on the wire. */
  readonly holdTime: number;
  /** Undefined takes the default of RFC 9687. */
  readonly sendHoldMs: number | undefined;
  readonly connectRetryMs: number;
  /** In seconds. Set to offer graceful restart. */
  readonly restartTime?: number;
  /** The routes of the last run still forward as they did: graceful restart's F bit. */
  readonly forwardingPreserved?: boolean;
  /** The peer drops packets that do not leave with TTL 255. */
  readonly gtsm?: boolean;
}

export interface Negotiated extends SessionTraits {
  readonly families: readonly Family[];
  readonly remoteAs: number;
  readonly remoteId: Address;
  /** In seconds; 0 turns KEEPALIVEs off. */
  readonly holdTime: number;
  /** Both ends offered it, so the peer keeps our routes if the connection just ends. */
  readonly gracefulRestart: boolean;
  /** The peer's. */
  readonly capabilities: readonly Capability[];
}

const multiprotocol = (family: Family): Capability => ({ kind: 'multiprotocol', family });

/** `restarted` says that this process has had no session with the peer yet. */
export function ourOpen(settings: SessionSettings, restarted: boolean): Buffer {
  const { localAs, routerId, holdTime, restartTime: time } = settings;
  // After a session with this process, the peer holds no route of an earlier run.
  const forwarding = !restarted || (settings.forwardingPreserved ?? false);
  const families = settings.families.map((family) => ({ ...family, forwarding }));
  const open: Open = {
    myAs: toTwoOctetAs(localAs),
    holdTime,
    bgpId: routerId,
    capabilities: [
      ...settings.families.map(multiprotocol),
      { kind: 'route-refresh' },
      ...(time === undefined
        ? []
        : [{ kind: 'graceful-restart', restarted, time, families } as const]),
      { kind: 'four-octet-as', asn: localAs },
    ],
  };
  return encodeMessage('OPEN', (w) => writeOpen(w, open));
}

/** RFC 4271 section 6.2. Throws `ProtocolError`. */
export function negotiate(settings: SessionSettings, open: Open): Negotiated {
  const remoteAs = asnOf(open);
  if (remoteAs === 0 || remoteAs !== (settings.remoteAs ?? remoteAs)) {
    const expected = settings.remoteAs === undefined ? '' : `, not in AS ${settings.remoteAs}`;
    throw new ProtocolError(Errors.badPeerAs, `the peer says it is in AS ${remoteAs}${expected}`);
  }
  const internal = remoteAs === settings.localAs;

  // RFC 6286 section 2.2.
  if (open.bgpId === '0.0.0.0') {
    throw new ProtocolError(Errors.badBgpIdentifier, "the peer's router ID is 0.0.0.0");
  }
  if (internal && open.bgpId === settings.routerId) {
    const reason = `both ends have router ID ${open.bgpId}; give one of them another`;
    throw new ProtocolError(Errors.badBgpIdentifier, reason);
  }
  if (open.holdTime === 1 || open.holdTime === 2) {
    const reason = `the peer's hold time of ${open.holdTime}s is neither 0 nor at least 3s`;
    throw new ProtocolError(Errors.unacceptableHoldTime, reason);
  }
  const offered = open.capabilities.flatMap((c) => (c.kind === 'multiprotocol' ? c.family : []));
  const families = settings.families.filter((family) => includesFamily(offered, family));
  if (families.length === 0) {
    throw new ProtocolError(
      Errors.unsupportedCapability,
      explainMissing(settings.families),
      // RFC 5492 section 5: the data is the capabilities that we miss.
      encode((w) =>
        settings.families.forEach((family) => writeCapability(w, multiprotocol(family))),
      ),
    );
  }
  return {
    families,
    remoteAs,
    remoteId: open.bgpId,
    relation: internal ? 'internal' : settings.confederation ? 'confederation' : 'external',
    fourOctetAs: fourOctetAsOf(open) !== undefined,
    holdTime: Math.min(settings.holdTime, open.holdTime),
    gracefulRestart:
      settings.restartTime !== undefined &&
      open.capabilities.some(({ kind }) => kind === 'graceful-restart'),
    capabilities: open.capabilities,
  };
}

/** What to do about families that the peer's OPEN lacks. */
export function explainMissing(families: readonly Family[]): string {
  const setting = (family: Family): string =>
    `the ${isBgpLs(family) ? 'link-state' : describeFamily(family)} address family ` +
    `(AFI ${family.afi}, SAFI ${family.safi})`;
  return (
    `the peer does not offer ${families.map(describeFamily).join(' or ')}; ` +
    `enable ${families.map(setting).join(' or ')} for this neighbour on it`
  );
}
