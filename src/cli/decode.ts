import { Failure } from '../platform/failure.js';
import { splitNlris } from '../wire/ls/nlri-syntax.js';
import { Framer } from '../wire/message.js';
import { describeNotification, ProtocolError } from '../wire/notification.js';
import { Malformed, octets } from '../wire/reader.js';
import { explainMessage } from './explain/message-text.js';
import { viewMessage } from './explain/message-view.js';
import { explainAttribute, explainNlri } from './explain/route-text.js';
import { viewAttribute, viewNlri } from './explain/route-view.js';
import { UsageError, type JsonOptions } from './options.js';
import { outline, print, printJson, type Outline } from './output.js';

type Kind = 'message' | 'nlri' | 'attribute';

export interface DecodeOptions extends JsonOptions {
  readonly as?: Kind;
}

interface Item {
  readonly view: object;
  readonly text: Outline;
}

const MAX_INPUT_BYTES = 32 * 1024 * 1024;
/** The most that a path attribute, and so a list of TLVs or NLRIs, can hold. */
const MAX_FRAGMENT_OCTETS = 0xffff;

/** Prints all that can be read. It fails only at an error that would end a session. */
export async function decode(args: readonly string[], options: DecodeOptions): Promise<void> {
  const fromInput = args.length === 0 || args.join() === '-';
  const bytes = parseHex(fromInput ? await readInput() : args.join(' '));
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

function parseHex(text: string): Buffer {
  const words = text.split(/[\s:,]+/).filter(Boolean);
  const digits = words.map((word) => word.replace(/^0x(.)$/i, '0$1').replace(/0x/gi, '')).join('');
  const stray = /[^\da-f]/iu.exec(digits)?.[0];
  if (stray !== undefined) throw new UsageError(`${JSON.stringify(stray)} is not a hex digit`);
  if (digits === '') throw new UsageError('there is no hex to decode');
  if (digits.length % 2 === 1) throw new UsageError('the hex has an odd number of digits');
  return Buffer.from(digits, 'hex');
}

/** NLRI types are below 256, and attribute TLVs far below a marker's 0xffff. */
function guessKind([first = 0]: Buffer): Kind {
  return first === 0 ? 'nlri' : first < 0x10 ? 'attribute' : 'message';
}

function* explain(kind: Kind, bytes: Buffer): Generator<Item> {
  if (kind === 'message') {
    const framer = new Framer();
    framer.push(bytes);
    for (let message; (message = framer.next());) {
      const view = viewMessage(message);
      yield { view, text: explainMessage(view) };
    }
    if (framer.buffered > 0)
      throw new Malformed(`it is cut short after ${octets(framer.buffered)}`);
  } else if (bytes.length > MAX_FRAGMENT_OCTETS) {
    throw new Malformed(`it is longer than ${octets(MAX_FRAGMENT_OCTETS)}`);
  } else if (kind === 'nlri') {
    yield* splitNlris(bytes)
      .map(viewNlri)
      .map((view) => ({ view, text: explainNlri(view) }));
  } else {
    const view = viewAttribute(bytes);
    yield { view, text: explainAttribute(view) };
  }
}
