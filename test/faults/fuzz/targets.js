// The built decoders, each called as the product calls it, and the errors that it may throw.
import { negotiate } from '../../../dist/bgp/negotiation.js';
import { BmpStream, noMessages } from '../../../dist/bmp/stream.js';
import { explainMessage } from '../../../dist/cli/explain/message-text.js';
import { viewMessage } from '../../../dist/cli/explain/message-view.js';
import { explainAttribute, explainNlri } from '../../../dist/cli/explain/route-text.js';
import { viewAttribute, viewNlri } from '../../../dist/cli/explain/route-view.js';
import { decodeInitiation, decodePeerDown, decodePeerUp } from '../../../dist/wire/bmp.js';
import { splitNlris } from '../../../dist/wire/ls/nlri-syntax.js';
import { encodeMessage, Framer, MAX_MESSAGE_LENGTH } from '../../../dist/wire/message.js';
import {
  describeNotification,
  ProtocolError,
  writeNotification,
} from '../../../dist/wire/notification.js';
import { decodeOpen } from '../../../dist/wire/open.js';
import { attempt } from '../../../dist/wire/reader.js';
import { decodeUpdate } from '../../../dist/wire/update-decoder.js';

const SETTINGS = { localAs: 64496, routerId: '192.0.2.3', holdTime: 90 };
const RELATIONS = ['internal', 'external', 'confederation'];
const BMP_DECODERS = {
  initiation: decodeInitiation,
  'peer-up': decodePeerUp,
  'peer-down': decodePeerDown,
};

/** As two reads of a socket. */
const halves = (bytes) => [bytes.subarray(0, bytes.length >> 1), bytes.subarray(bytes.length >> 1)];

function receive(message) {
  const { type, body } = message;
  if (type === 'OPEN') negotiate(SETTINGS, decodeOpen(body));
  if (type === 'UPDATE') {
    decodeUpdate(body, { relation: RELATIONS[body.length % 3], fourOctetAs: body.length % 4 > 0 });
  }
  explainMessage(viewMessage(message));
}

export const TARGETS = {
  bgp(bytes) {
    const framer = new Framer();
    try {
      for (const chunk of halves(bytes)) {
        framer.push(chunk);
        for (let message; (message = framer.next());) receive(message);
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      describeNotification(error.notification);
      const answer = encodeMessage('NOTIFICATION', (w) => writeNotification(w, error.notification));
      if (answer.length > MAX_MESSAGE_LENGTH)
        throw new Error('too long an answer', { cause: error });
    }
  },
  nlri: (bytes) => attempt(() => splitNlris(bytes).map(viewNlri).map(explainNlri)),
  attribute: (bytes) => attempt(() => explainAttribute(viewAttribute(bytes))),
  bmp(bytes) {
    const deliver = (type, body) => attempt(() => BMP_DECODERS[type]?.(body));
    const stream = new BmpStream(noMessages(), deliver);
    attempt(() => halves(bytes).forEach((chunk) => stream.push(chunk)));
  },
};
