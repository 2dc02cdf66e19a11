import { Failure } from '../platform/failure.js';
import { splitNlris } from '../wire/ls/nlri-syntax.js';
import { Framer, type Message } from '../wire/message.js';
import { describeNotification, ProtocolError } from '../wire/notification.js';
import { attempt, Malformed, octets, Reader } from '../wire/reader.js';
import { explainMessage } from './explain/message-text.js';
import { viewMessage } from './explain/message-view.js';
import { explainAttribute, explainNlri } from './explain/route-text.js';
import { viewAttribute, viewNlri } from './explain/route-view.js';
import { UsageError, type JsonOptions } from './options.js';
import { outline, print, printJson, type Outline } from './output.js';
import { readPasted } from './paste/index.js';

/** An "update" is the body of an UPDATE, without the header. */
type Kind = 'message' | 'update' | 'nlri' | 'attribute';

export interface DecodeOptions extends JsonOptions {
  readonly as?: Kind;
}

interface Item {
  readonly view: object;
  readonly text: Outline;
}

const MAX_INPUT_BYTES = 32 * 1024 * 1024;
/** The most that a message, and so any part of one, can hold. */
const MAX_FRAGMENT_OCTETS = 0xffff;

/** Prints all that can be read. It fails only at an error that would end a session. */
export async function decode(args: readonly string[], options: DecodeOptions): Promise<void> {
  const fromInput = args.length === 0 || args.join() === '-';
  const bytes = readPasted(fromInput ? await readInput() : args.join(' '));
  const kind = options.as ?? guessKind(bytes);
  const items: Item[] = [];
  try {
    for (const item of explain(kind, bytes)) items.push(item);
  } catch (error) {
    if (error instanceof Malformed) throw new Failure(`cannot read the ${kind}: ${error.message}`);
    if (!(error instanceof ProtocolError)) throw error;
    const answer = describeNotification(error.notification);
    throw new Failure(
      `message ${items.length + 1} is malformed: ${error.message}; a speaker answers ${answer}`,
    );
  } finally {
    if (options.json) printJson(items.map(({ view }) => view));
    else print(outline(items.map(({ text }) => text)));
  }
}

async function readInput(): Promise<string> {
  if (process.stdin.isTTY) throw new UsageError('give the hex as an argument, or pipe it in');
  let text = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    text += String(chunk);
    if (text.length > MAX_INPUT_BYTES) {
      throw new UsageError(
        `the input is larger than the limit of ${MAX_INPUT_BYTES / 2 ** 20} MiB`,
      );
    }
  }
  return text;
}

/** NLRI types are from 1 to 255, and attribute TLVs far below a marker's 0xffff. */
function guessKind(bytes: Buffer): Kind {
  const [first = 0, second] = bytes;
  if (first >= 0x10) return 'message';
  const isTlvs = !(attempt(() => splitNlris(bytes)) instanceof Malformed);
  if ((first === 0 && second === 0) || (!isTlvs && isUpdateBody(bytes))) return 'update';
  return first === 0 ? 'nlri' : 'attribute';
}

/** Whether it starts with a withdrawn IPv4 prefix, and has both lists at the lengths that it gives. */
function isUpdateBody(bytes: Buffer): boolean {
  const r = new Reader(bytes, 'an UPDATE');
  const [, , prefixLength = 0] = bytes;
  const isWhole = !(attempt(() => [r.bytes(r.u16()), r.bytes(r.u16())]) instanceof Malformed);
  return isWhole && prefixLength >= 8 && prefixLength <= 32;
}

function explain(kind: Kind, bytes: Buffer): Iterable<Item> {
  switch (kind) {
    case 'message':
      return messages(bytes);
    case 'update':
      return [messageItem({ type: 'UPDATE', body: bounded(bytes) })];
    case 'nlri':
      return routes(bytes);
    case 'attribute':
      return [attributeItem(bytes)];
  }
}

function bounded(bytes: Buffer): Buffer {
  if (bytes.length <= MAX_FRAGMENT_OCTETS) return bytes;
  throw new Malformed(`it is longer than ${octets(MAX_FRAGMENT_OCTETS)}`);
}

function messageItem(message: Message): Item {
  const view = viewMessage(message);
  return { view, text: explainMessage(view) };
}

function attributeItem(bytes: Buffer): Item {
  const view = viewAttribute(bounded(bytes));
  return { view, text: explainAttribute(view) };
}

function* messages(bytes: Buffer): Generator<Item> {
  const framer = new Framer();
  framer.push(bytes);
  for (let message; (message = framer.next());) yield messageItem(message);
  if (framer.buffered > 0) throw new Malformed(`it is cut short after ${octets(framer.buffered)}`);
}

/** As `show routes --hex` prints them: NLRIs, each with its attribute's TLVs, and then UPDATEs. */
function* routes(bytes: Buffer): Generator<Item> {
  let end = 0;
  while (end + 4 <= bytes.length && bytes.readUInt32BE(end) !== 0xffffffff) {
    end += 4 + bytes.readUInt16BE(end + 2);
  }
  const hasMessages = end + 4 <= bytes.length;
  yield* linkStateRoutes(hasMessages ? bytes.subarray(0, end) : bytes);
  if (hasMessages) yield* messages(bytes.subarray(end));
}

function* linkStateRoutes(bytes: Buffer): Generator<Item> {
  let attribute: Buffer[] = [];
  for (const tlv of splitNlris(bytes)) {
    if (isAttributeType(tlv.readUInt16BE())) {
      attribute.push(tlv);
      continue;
    }
    if (attribute.length > 0) yield attributeItem(Buffer.concat(attribute));
    attribute = [];
    const view = viewNlri(tlv);
    yield { view, text: explainNlri(view) };
  }
  if (attribute.length > 0) yield attributeItem(Buffer.concat(attribute));
}

/** From the first descriptor's code point to well past the last that IANA has given out. */
function isAttributeType(type: number): boolean {
  return type >= 256 && type < 0x1000;
}
