/** BMP as hex, from the figures of RFC 7854, and a router that sends it. No code from src/. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { bytes, hex, ipv4, ipv6, open, sizeOf, tlv, u32, u8 } from './bytes.js';
import { listening, ROUTER } from './eped.js';
import { until } from './sandbox.js';

export const BMP = { routes: 0, statistics: 1, down: 2, up: 3, initiation: 4, termination: 5 };

export const bmpMessage = (type, body = '', version = 3) =>
  hex(u8(version), u32(6 + sizeOf(body)), u8(type), body);

const text = (value) => Buffer.from(value).toString('hex');
const isIpv6 = (address) => address.includes(':');
const addressField = (address) => (isIpv6(address) ? ipv6(address) : ipv4(address).padStart(32, 0));

/** `peer` has the keys of the configuration file, as `peer(n)` gives them. */
export function peerHeader(peer, { type = 0, flags = 0, distinguisher = '00'.repeat(8) } = {}) {
  return hex(
    u8(type),
    u8(flags | (isIpv6(peer.address) ? 0x80 : 0)),
    distinguisher,
    addressField(peer.address),
    u32(peer.asn),
    ipv4(peer['router-id']),
    '00'.repeat(8),
  );
}

/** `sent` and `received` are whole OPEN messages. The other options go to `peerHeader`. */
export function peerUp(
  peer,
  {
    sent = open({ asn: ROUTER.asn, id: ROUTER['router-id'] }),
    received = open({ asn: peer.asn, id: peer['router-id'] }),
    information = '',
    version,
    ...header
  } = {},
) {
  const local = hex(addressField(peer['local-address']), '00b3 c000');
  const body = hex(peerHeader(peer, header), local, sent, received, information);
  return bmpMessage(BMP.up, body, version);
}

/** `reason` is the reason code and its data. */
export const peerDown = (peer, { reason = '04', version, ...header } = {}) =>
  bmpMessage(BMP.down, hex(peerHeader(peer, header), reason), version);

/** A Statistics Report with one counter. */
export const statistics = (peer, header) =>
  bmpMessage(BMP.statistics, hex(peerHeader(peer, header), u32(1), tlv(0, u32(0))));

export const initiation = (name = 'edge-1', version = 3) =>
  bmpMessage(BMP.initiation, hex(tlv(1, text('a test router')), tlv(2, text(name))), version);

export const TERMINATION = bmpMessage(BMP.termination, tlv(1, '0000'));

/** Like `listening`, with a BMP station on a free port that settles quickly. */
export function following({ bmp, ...more } = {}) {
  return listening({ bmp: { listen: '127.0.0.1:0', 'settle-time': '50ms', ...bmp }, ...more });
}

/** A peer as the file lists it when BMP tells the rest. */
export const listed = ({ address, asn }, more = {}) => ({ address, asn, ...more });

export class FakeRouter {
  closed = false;

  constructor(socket) {
    this.socket = socket.setNoDelay(true).resume();
    socket.on('close', () => (this.closed = true));
    // A reset shows as `closed`.
    socket.on('error', () => undefined);
    onTestFinished(() => void socket.destroy());
  }

  /** Connects and says nothing. */
  static async connect(port, { host = '127.0.0.1', from } = {}) {
    const router = new FakeRouter(connect({ host, port, localAddress: from }));
    await once(router.socket, 'connect');
    return router;
  }

  /** Connects, and in one write introduces itself and lists these peers as up. */
  static async start(port, peers = [], options = {}) {
    const router = await FakeRouter.connect(port, options);
    return router.send(initiation(options.name), peers.map((peer) => peerUp(peer)).join(''));
  }

  send(...parts) {
    this.socket.write(bytes(...parts));
    return this;
  }

  up(peer, options) {
    return this.send(peerUp(peer, options));
  }

  down(peer, options) {
    return this.send(peerDown(peer, options));
  }

  /** Resolves when the station has closed its side too, and so has read everything. */
  close() {
    this.socket.end();
    return this.ended();
  }

  ended() {
    return until('the BMP connection to end', () => this.closed);
  }
}
