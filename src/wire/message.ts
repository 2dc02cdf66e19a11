/** The BGP message header (RFC 4271 section 4.1): a byte stream in, whole messages out. */
import { Errors, ProtocolError } from './notification.js';
import { Reader } from './reader.js';
import { encode, type Write, type Writer } from './writer.js';

export const BGP_PORT = 179;
export const HEADER_LENGTH = 19;
export const MAX_MESSAGE_LENGTH = 4096;
export const MARKER = Buffer.alloc(16, 0xff);

export type MessageType = 'OPEN' | 'UPDATE' | 'NOTIFICATION' | 'KEEPALIVE' | 'ROUTE-REFRESH';

export const TYPE_CODES: Readonly<Record<MessageType, number>> = {
  OPEN: 1,
  UPDATE: 2,
  NOTIFICATION: 3,
  KEEPALIVE: 4,
  'ROUTE-REFRESH': 5,
};

const LENGTHS: readonly { type: MessageType; min: number; max: number }[] = [
  { type: 'OPEN', min: 29, max: MAX_MESSAGE_LENGTH },
  { type: 'UPDATE', min: 23, max: MAX_MESSAGE_LENGTH },
  { type: 'NOTIFICATION', min: 21, max: MAX_MESSAGE_LENGTH },
  { type: 'KEEPALIVE', min: 19, max: 19 },
  { type: 'ROUTE-REFRESH', min: 23, max: 23 },
];

/** A message with a sound header. What its body must look like depends on the session. */
export interface Message {
  readonly type: MessageType;
  readonly body: Buffer;
}

export function writeMessage(w: Writer, type: MessageType, body?: Write): void {
  const typeAndBody = (): void => {
    w.u8(TYPE_CODES[type]);
    body?.(w);
  };
  w.bytes(MARKER).sized(2, typeAndBody, MARKER.length + 2);
}

export function encodeMessage(type: MessageType, body?: Write): Buffer {
  return encode((w) => writeMessage(w, type, body));
}

/** Checks a header as RFC 4271 section 6.1 says. */
function readHeader(r: Reader): { type: MessageType; bodyLength: number } {
  if (!r.bytes(MARKER.length).equals(MARKER)) {
    throw new ProtocolError(Errors.connectionNotSynchronized, 'the marker is not all ones');
  }
  const length = r.u16();
  const code = r.u8();
  const badLength = (what: string): ProtocolError =>
    new ProtocolError(
      Errors.badMessageLength,
      `${length} is no valid length for ${what}`,
      encode((w) => w.u16(length)),
    );
  if (length < HEADER_LENGTH || length > MAX_MESSAGE_LENGTH) throw badLength('a BGP message');
  const known = LENGTHS.find(({ type }) => TYPE_CODES[type] === code);
  if (!known) {
    throw new ProtocolError(Errors.badMessageType, `unknown message type ${code}`, Buffer.of(code));
  }
  if (length < known.min || length > known.max) throw badLength(known.type);
  return { type: known.type, bodyLength: length - HEADER_LENGTH };
}

/** Cuts a stream into messages, wherever TCP split it. */
export class Framer {
  #pending: Buffer = Buffer.alloc(0);

  /** Octets of an unfinished message. */
  get buffered(): number {
    return this.#pending.length;
  }

  push(chunk: Buffer): void {
    this.#pending = this.#pending.length === 0 ? chunk : Buffer.concat([this.#pending, chunk]);
  }

  /** The next whole message, if any. Throws `ProtocolError` at a bad header. */
  next(): Message | undefined {
    if (this.#pending.length < HEADER_LENGTH) return undefined;
    const r = new Reader(this.#pending, 'message');
    const { type, bodyLength } = readHeader(r);
    if (r.remaining < bodyLength) return undefined;
    const body = r.bytes(bodyLength);
    this.#pending = r.rest();
    return { type, body };
  }
}
