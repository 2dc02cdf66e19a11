/** The NOTIFICATION message's body (RFC 4271 section 4.5), and its codes in words. */
import { isUtf8 } from 'node:buffer';
import { attempt, Malformed, Reader } from './reader.js';
import { encode, type Writer } from './writer.js';

export interface ErrorCode {
  readonly code: number;
  readonly subcode: number;
}

export interface Notification extends ErrorCode {
  readonly data: Buffer;
}

/** The errors that eped sends. */
export const Errors = {
  connectionNotSynchronized: { code: 1, subcode: 1 },
  badMessageLength: { code: 1, subcode: 2 },
  badMessageType: { code: 1, subcode: 3 },
  malformedOpen: { code: 2, subcode: 0 },
  unsupportedVersion: { code: 2, subcode: 1 },
  badPeerAs: { code: 2, subcode: 2 },
  badBgpIdentifier: { code: 2, subcode: 3 },
  unsupportedOptionalParameter: { code: 2, subcode: 4 },
  unacceptableHoldTime: { code: 2, subcode: 6 },
  unsupportedCapability: { code: 2, subcode: 7 },
  malformedAttributeList: { code: 3, subcode: 1 },
  unrecognizedWellKnownAttribute: { code: 3, subcode: 2 },
  missingWellKnownAttribute: { code: 3, subcode: 3 },
  attributeFlagsError: { code: 3, subcode: 4 },
  attributeLengthError: { code: 3, subcode: 5 },
  invalidOrigin: { code: 3, subcode: 6 },
  optionalAttributeError: { code: 3, subcode: 9 },
  invalidNetworkField: { code: 3, subcode: 10 },
  malformedAsPath: { code: 3, subcode: 11 },
  holdTimerExpired: { code: 4, subcode: 0 },
  unexpectedInOpenSent: { code: 5, subcode: 1 },
  unexpectedInOpenConfirm: { code: 5, subcode: 2 },
  unexpectedInEstablished: { code: 5, subcode: 3 },
  administrativeShutdown: { code: 6, subcode: 2 },
  peerDeconfigured: { code: 6, subcode: 3 },
  administrativeReset: { code: 6, subcode: 4 },
  otherConfigurationChange: { code: 6, subcode: 6 },
  connectionCollisionResolution: { code: 6, subcode: 7 },
  sendHoldTimerExpired: { code: 8, subcode: 0 },
} satisfies Record<string, ErrorCode>;

/** By "code", and by "code/subcode". */
const NAMES: Readonly<Record<string, string>> = {
  '1': 'Message Header Error',
  '1/1': 'Connection Not Synchronized',
  '1/2': 'Bad Message Length',
  '1/3': 'Bad Message Type',
  '2': 'OPEN Message Error',
  '2/1': 'Unsupported Version Number',
  '2/2': 'Bad Peer AS',
  '2/3': 'Bad BGP Identifier',
  '2/4': 'Unsupported Optional Parameter',
  '2/6': 'Unacceptable Hold Time',
  '2/7': 'Unsupported Capability',
  '3': 'UPDATE Message Error',
  '3/1': 'Malformed Attribute List',
  '3/2': 'Unrecognized Well-known Attribute',
  '3/3': 'Missing Well-known Attribute',
  '3/4': 'Attribute Flags Error',
  '3/5': 'Attribute Length Error',
  '3/6': 'Invalid ORIGIN Attribute',
  '3/8': 'Invalid NEXT_HOP Attribute',
  '3/9': 'Optional Attribute Error',
  '3/10': 'Invalid Network Field',
  '3/11': 'Malformed AS_PATH',
  '4': 'Hold Timer Expired',
  '5': 'Finite State Machine Error',
  '5/1': 'Receive Unexpected Message in OpenSent State',
  '5/2': 'Receive Unexpected Message in OpenConfirm State',
  '5/3': 'Receive Unexpected Message in Established State',
  '6': 'Cease',
  '6/1': 'Maximum Number of Prefixes Reached',
  '6/2': 'Administrative Shutdown',
  '6/3': 'Peer De-configured',
  '6/4': 'Administrative Reset',
  '6/5': 'Connection Rejected',
  '6/6': 'Other Configuration Change',
  '6/7': 'Connection Collision Resolution',
  '6/8': 'Out of Resources',
  '6/9': 'Hard Reset',
  '7': 'ROUTE-REFRESH Message Error',
  '7/1': 'Invalid Message Length',
  '8': 'Send Hold Timer Expired',
};

/** What fits in a 4096-octet message after the header, code and subcode. */
const MAX_DATA = 4075;
/** RFC 9003 section 3: an older speaker takes a longer text for an error. */
const MAX_COMMUNICATION = 128;

/** An error that ends the session with a NOTIFICATION. */
export class ProtocolError extends Error {
  readonly notification: Notification;

  constructor(error: ErrorCode, reason: string, data?: Buffer) {
    super(reason);
    this.notification = notification(error, data);
  }
}

/** Runs a decoder whose bad lengths all mean `error`. */
export function failingWith<T>(error: ErrorCode, decode: () => T, data?: Buffer): T {
  const result = attempt(decode);
  if (result instanceof Malformed) throw new ProtocolError(error, result.message, data);
  return result;
}

export function notification(error: ErrorCode, data: Buffer = Buffer.alloc(0)): Notification {
  return { code: error.code, subcode: error.subcode, data: data.subarray(0, MAX_DATA) };
}

/** An Administrative Shutdown or Reset with a Shutdown Communication (RFC 9003). */
export function withCommunication(error: ErrorCode, text: string): Notification {
  const room = Buffer.alloc(MAX_COMMUNICATION);
  // `write` never cuts a character in two.
  const fitted = room.subarray(0, room.write(text));
  return notification(
    error,
    encode((w) => w.sized(1, () => w.bytes(fitted))),
  );
}

export function is(actual: ErrorCode, expected: ErrorCode): boolean {
  return actual.code === expected.code && actual.subcode === expected.subcode;
}

export function decodeNotification(body: Buffer): Notification {
  const r = new Reader(body, 'NOTIFICATION');
  return { code: r.u8(), subcode: r.u8(), data: r.rest() };
}

export function writeNotification(w: Writer, { code, subcode, data }: Notification): void {
  w.u8(code).u8(subcode).bytes(data);
}

/** The Shutdown Communication, if there is a valid one (RFC 9003 section 2). */
export function communicationOf(message: Notification): string | undefined {
  if (!is(message, Errors.administrativeShutdown) && !is(message, Errors.administrativeReset)) {
    return undefined;
  }
  const text = attempt(() => new Reader(message.data, 'text').exactly((r) => r.bytes(r.u8())));
  return text instanceof Malformed || !isUtf8(text) ? undefined : text.toString();
}

/** Such as `6/2 (Cease, Administrative Shutdown): "upgrade"`. */
export function describeNotification(message: Notification): string {
  const { code, subcode, data } = message;
  const names = [NAMES[code] ?? 'unknown error', NAMES[`${code}/${subcode}`]].filter(Boolean);
  const head = `${code}/${subcode} (${names.join(', ')})`;
  const text = communicationOf(message) ?? textIn(data);
  if (text !== undefined) return text === '' ? head : `${head}: ${JSON.stringify(text)}`;
  if (data.length === 0) return head;
  return `${head}, data ${data.toString('hex', 0, 32)}${data.length > 32 ? '...' : ''}`;
}

/** Some speakers explain other errors in words too, with or without a length in front. */
function textIn(data: Buffer): string | undefined {
  const bytes = data.subarray(data[0] === data.length - 1 ? 1 : 0);
  const text = bytes.toString('utf8', 0, 255);
  // An AS number or an address can be printable by chance, but is no longer than four octets.
  return bytes.length > 4 && isUtf8(bytes) && /^[\P{Cc}\s]*$/u.test(text) ? text : undefined;
}
