/** The OPEN message's body (RFC 4271 section 4.2, RFC 9072) and its capabilities (RFC 5492). */
import type { Address } from './address.js';
import { describeFamily, readPaddedFamily, writePaddedFamily, type Family } from './family.js';
import { Errors, failingWith, ProtocolError } from './notification.js';
import { Reader } from './reader.js';
import { encode, type Writer } from './writer.js';

/** Stands for an AS number that does not fit in two octets (RFC 6793). */
export const AS_TRANS = 23456;

const VERSION = 4;
const CAPABILITIES_PARAMETER = 2;
const EXTENDED_PARAMETERS = 255;
const Code = { multiprotocol: 1, routeRefresh: 2, gracefulRestart: 64, fourOctetAs: 65 };

/** Capabilities that are common enough to name, though their values are not read. */
const OTHER_NAMES: Readonly<Record<number, string>> = {
  5: 'extended next hop',
  6: 'extended message',
  64: 'graceful restart',
  69: 'ADD-PATH',
  70: 'enhanced route refresh',
  71: 'long-lived graceful restart',
  73: 'FQDN',
  128: 'pre-standard route refresh',
};

/** RFC 4724 section 3. */
export interface GracefulRestart {
  readonly kind: 'graceful-restart';
  readonly restarted: boolean;
  /** In seconds. */
  readonly time: number;
  readonly families: readonly (Family & { readonly forwarding: boolean })[];
}

const RESTART_STATE = 0x8000;
const RESTART_TIME = 0x0fff;
const FORWARDING_STATE = 0x80;

export type Capability =
  | { readonly kind: 'multiprotocol'; readonly family: Family }
  | { readonly kind: 'route-refresh' }
  | GracefulRestart
  | { readonly kind: 'four-octet-as'; readonly asn: number }
  | { readonly kind: 'unknown'; readonly code: number; readonly value: Buffer };

export interface Open {
  /** The two-octet field. `asnOf` gives the sender's real number. */
  readonly myAs: number;
  /** In seconds. */
  readonly holdTime: number;
  readonly bgpId: Address;
  readonly capabilities: readonly Capability[];
}

export function toTwoOctetAs(asn: number): number {
  return asn > 0xffff ? AS_TRANS : asn;
}

export function fourOctetAsOf(open: Open): number | undefined {
  return open.capabilities.find((capability) => capability.kind === 'four-octet-as')?.asn;
}

export function asnOf(open: Open): number {
  return fourOctetAsOf(open) ?? open.myAs;
}

/** Checks syntax only: whether the values suit a session is the state machine's question. */
export function decodeOpen(body: Buffer): Open {
  return failingWith(Errors.malformedOpen, () => new Reader(body, 'OPEN').exactly(readOpen));
}

function readOpen(r: Reader): Open {
  const version = r.u8();
  if (version !== VERSION) {
    const ours = encode((w) => w.u16(VERSION));
    throw new ProtocolError(Errors.unsupportedVersion, `BGP version ${version}`, ours);
  }
  return { myAs: r.u16(), holdTime: r.u16(), bgpId: r.ipv4(), capabilities: readParameters(r) };
}

function readParameters(r: Reader): Capability[] {
  let length = r.u8();
  // RFC 9072 section 2: the first parameter's type decides. A length of 255 says nothing.
  const extended = length > 0 && r.peek() === EXTENDED_PARAMETERS;
  if (extended) {
    r.u8();
    length = r.u16();
  }
  const readParameter = (list: Reader): Capability[] => {
    const type = list.u8();
    const value = list.sub(extended ? list.u16() : list.u8(), 'the capability list');
    if (type !== CAPABILITIES_PARAMETER) {
      throw new ProtocolError(Errors.unsupportedOptionalParameter, `optional parameter ${type}`);
    }
    return value.repeat(readCapability);
  };
  return r.sub(length, 'the optional parameter list').repeat(readParameter).flat();
}

function readCapability(list: Reader): Capability {
  const code = list.u8();
  return list.sub(list.u8(), `capability ${code}`).exactly((r): Capability => {
    // Early routers sent it empty, which is no reason to refuse them.
    if (code === Code.gracefulRestart && r.remaining % 4 === 2) return readGracefulRestart(r);
    switch (code) {
      case Code.multiprotocol:
        return { kind: 'multiprotocol', family: readPaddedFamily(r) };
      case Code.routeRefresh:
        return { kind: 'route-refresh' };
      case Code.fourOctetAs:
        return { kind: 'four-octet-as', asn: r.u32() };
      default:
        return { kind: 'unknown', code, value: r.rest() };
    }
  });
}

function readGracefulRestart(r: Reader): GracefulRestart {
  const head = r.u16();
  return {
    kind: 'graceful-restart',
    restarted: (head & RESTART_STATE) !== 0,
    time: head & RESTART_TIME,
    families: r.repeat(() => ({
      afi: r.u16(),
      safi: r.u8(),
      forwarding: (r.u8() & FORWARDING_STATE) !== 0,
    })),
  };
}

function writeGracefulRestart(w: Writer, { restarted, time, families }: GracefulRestart): void {
  w.u16((restarted ? RESTART_STATE : 0) | time);
  for (const { afi, safi, forwarding } of families)
    w.u16(afi)
      .u8(safi)
      .u8(forwarding ? FORWARDING_STATE : 0);
}

/** Always in the classic form: eped's capabilities are far from needing RFC 9072's. */
export function writeOpen(w: Writer, open: Open): void {
  w.u8(VERSION).u16(open.myAs).u16(open.holdTime).address(open.bgpId);
  w.sized(1, () =>
    w.u8(CAPABILITIES_PARAMETER).sized(1, () => {
      for (const capability of open.capabilities) writeCapability(w, capability);
    }),
  );
}

export function writeCapability(w: Writer, capability: Capability): Writer {
  switch (capability.kind) {
    case 'multiprotocol':
      return w.u8(Code.multiprotocol).sized(1, () => writePaddedFamily(w, capability.family));
    case 'route-refresh':
      return w.u8(Code.routeRefresh).sized(1, () => w);
    case 'graceful-restart':
      return w.u8(Code.gracefulRestart).sized(1, () => writeGracefulRestart(w, capability));
    case 'four-octet-as':
      return w.u8(Code.fourOctetAs).sized(1, () => w.u32(capability.asn));
    case 'unknown':
      return w.u8(capability.code).sized(1, () => w.bytes(capability.value));
  }
}

export function describeCapability(capability: Capability): string {
  switch (capability.kind) {
    case 'multiprotocol':
      return describeFamily(capability.family);
    case 'route-refresh':
      return 'route refresh';
    case 'graceful-restart': {
      const { time, restarted, families } = capability;
      const list = families.map(
        (family) => describeFamily(family) + (family.forwarding ? ' forwarding' : ''),
      );
      return `graceful restart (${[`${time}s`, ...(restarted ? ['restarted'] : []), ...list].join('; ')})`;
    }
    case 'four-octet-as':
      return `4-octet AS ${capability.asn}`;
    case 'unknown': {
      const name = OTHER_NAMES[capability.code] ?? `capability ${capability.code}`;
      return capability.value.length === 0 ? name : `${name}: ${capability.value.toString('hex')}`;
    }
  }
}
