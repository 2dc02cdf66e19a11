// The built decoders, each called as the product calls it, and the errors that it may throw.
import { negotiate } from '../../../dist/bgp/negotiation.js';
import { BmpStream, noMessages } from '../../../dist/bmp/stream.js';
import { explainMessage } from '../../../dist/cli/explain/message-text.js';
import { viewMessage } from '../../../dist/cli/explain/message-view.js';
import { explainAttribute, explainNlri } from '../../../dist/cli/explain/route-text.js';
import { viewAttribute, viewNlri } from '../../../dist/cli/explain/route-view.js';
import { MonitoredRib } from '../../../dist/rib/monitored-rib.js';
import { prefixKey } from '../../../dist/rib/prefix.js';
import {
  decodeInitiation,
  decodePeerDown,
  decodePeerHeader,
  decodePeerUp,
} from '../../../dist/wire/bmp.js';
import { BGP_LS, IPV4_LABELED, IPV6_LABELED } from '../../../dist/wire/family.js';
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

const families = [BGP_LS, IPV4_LABELED, IPV6_LABELED];
const SETTINGS = { localAs: 64496, routerId: '192.0.2.3', holdTime: 90, families };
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

/** Peer 198.18.0.1 in AS 64501. With no OPENs, its UPDATEs may be in any encoding. */
const PEER_HEADER = Buffer.from(
  `${'00'.repeat(22)}c61200010000fbf50a000001${'00'.repeat(8)}`,
  'hex',
);
const SESSION = { ...decodePeerHeader(PEER_HEADER), ports: 1 };
const KEYS = [
  { address: '198.51.100.0', length: 24 },
  { address: '2001:db8::', length: 32 },
].map(prefixKey);
const TWO_OCTET_AS = 0x20;
const RIB_SETTINGS = { maxRoutes: 20, quietMs: 1, holdMs: 1, routerAs: 64496 };

/** The input is what follows the per-peer header. Whatever is stored must be readable again. */
function monitor(bytes) {
  const rib = new MonitoredRib('pre-policy', RIB_SETTINGS, { fault: () => undefined });
  const connection = rib.connect();
  rib.sessionUp(connection, SESSION, undefined);
  const body = Buffer.concat([PEER_HEADER, bytes]);
  if (bytes.length % 4 === 0) body[1] = TWO_OCTET_AS;
  connection.read(body, 0, body.length);
  const routes = rib.of(SESSION);
  KEYS.forEach((key) => routes.exact(key));
  const isUnknown = [4, 6].every((family) => routes.status(family).state === 'unknown');
  if (routes.size > (isUnknown ? 0 : RIB_SETTINGS.maxRoutes)) throw new Error('too many routes');
}

export const TARGETS = {
  routes: monitor,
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
    stream.readRoutes = (body, start, end) => {
      if (start > end || end > body.length) throw new Error('a body outside its buffer');
    };
    attempt(() => halves(bytes).forEach((chunk) => stream.push(chunk)));
  },
};
