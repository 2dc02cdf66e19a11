// The stand-in router of `npm start`. It has no BGP sessions and forwards nothing. It only sends the
// BMP messages (RFC 7854) that a router with these sessions and routes would send.
import { encodeMessage } from '../dist/wire/message.js';
import { writeOpen } from '../dist/wire/open.js';
import {
  Attribute,
  Category,
  writeAsPath,
  writePathAttribute,
} from '../dist/wire/path-attribute.js';
import { addressToBytes } from '../dist/wire/address.js';
import { encode } from '../dist/wire/writer.js';

const ROUTER = { asn: 64496, routerId: '192.0.2.3' };

/** Each route is a prefix and its AS path. The last peer lacks the prefix that the example steers. */
const PEERS = [
  {
    address: '203.0.113.1',
    localAddress: '203.0.113.0',
    asn: 64500,
    routerId: '192.0.2.4',
    routes: { '0.0.0.0/0': [64500], '198.51.100.0/24': [64500, 64510] },
  },
  {
    address: '192.0.2.6',
    localAddress: '192.0.2.3',
    asn: 64501,
    routerId: '192.0.2.6',
    routes: { '0.0.0.0/0': [64501], '198.51.100.0/24': [64501, 64509, 64510] },
  },
  {
    address: '203.0.113.130',
    localAddress: '203.0.113.129',
    asn: 64502,
    routerId: '192.0.2.7',
    routes: { '198.51.100.0/24': [64502, 64510] },
  },
  {
    address: '203.0.113.131',
    localAddress: '203.0.113.129',
    asn: 64503,
    routerId: '192.0.2.8',
    routes: { '198.18.0.0/15': [64503] },
  },
];

const BMP_VERSION = 3;
const TYPE = { routeMonitoring: 0, peerUp: 3, initiation: 4 };
const INFORMATION = { description: 1, name: 2 };
const GLOBAL_PEER = 0;
const POST_POLICY = 0x40;
const IPV4_UNICAST = { afi: 1, safi: 1 };
const ORIGIN_IGP = 0;

/** All that the router says on a new connection: who it is, its sessions, and then their routes. */
export function report() {
  const tables = PEERS.flatMap((peer) => [
    ...Object.entries(peer.routes).map(([prefix, path]) => announcement(peer, prefix, path)),
    endOfRib(peer),
  ]);
  return Buffer.concat([initiation(), ...PEERS.map(peerUp), ...tables]);
}

function bmpMessage(type, write) {
  const body = encode(write);
  const length = 6 + body.length;
  return encode((w) => w.u8(BMP_VERSION).u32(length).u8(type).bytes(body));
}

function initiation() {
  return bmpMessage(TYPE.initiation, (w) => {
    w.u16(INFORMATION.description).sized(2, () => w.octets("eped's example, not a real router"));
    w.u16(INFORMATION.name).sized(2, () => w.octets('stand-in'));
  });
}

/** BMP has 16 octets for every address, and puts an IPv4 one at the end. */
const writePadded = (w, address) => w.bytes(Buffer.alloc(12)).address(address);

function writePeerHeader(w, { address, asn, routerId }) {
  const [noDistinguisher, noTimestamp] = [0n, 0n];
  w.u8(GLOBAL_PEER).u8(POST_POLICY).u64(noDistinguisher);
  writePadded(w, address).u32(asn).address(routerId).u64(noTimestamp);
}

function open({ asn, routerId }) {
  const capabilities = [
    { kind: 'multiprotocol', family: IPV4_UNICAST },
    { kind: 'four-octet-as', asn },
  ];
  const fields = { myAs: asn, holdTime: 90, bgpId: routerId, capabilities };
  return encodeMessage('OPEN', (w) => writeOpen(w, fields));
}

function peerUp(peer) {
  const [localPort, remotePort] = [179, 49152];
  return bmpMessage(TYPE.peerUp, (w) => {
    writePeerHeader(w, peer);
    writePadded(w, peer.localAddress).u16(localPort).u16(remotePort);
    w.bytes(open(ROUTER)).bytes(open(peer));
  });
}

function routeMonitoring(peer, writeUpdate) {
  return bmpMessage(TYPE.routeMonitoring, (w) => {
    writePeerHeader(w, peer);
    w.bytes(encodeMessage('UPDATE', writeUpdate));
  });
}

function announcement(peer, prefix, asns) {
  const [network, bits] = prefix.split('/');
  const length = Number(bits);
  return routeMonitoring(peer, (w) => {
    const attribute = (type, value) => writePathAttribute(w, Category.wellKnown, type, value);
    w.u16(0); // No withdrawn routes.
    w.sized(2, () => {
      attribute(Attribute.origin, () => w.u8(ORIGIN_IGP));
      attribute(Attribute.asPath, () => writeAsPath(w, [{ type: 'sequence', asns }], true));
      attribute(Attribute.nextHop, () => w.address(peer.address));
    });
    w.u8(length).bytes(addressToBytes(network).subarray(0, Math.ceil(length / 8)));
  });
}

/** An UPDATE with nothing in it (RFC 4724 section 2). */
const endOfRib = (peer) => routeMonitoring(peer, (w) => w.u16(0).u16(0));
