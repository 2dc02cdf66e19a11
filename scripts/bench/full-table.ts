/** A peer's million routes as UPDATEs: a fifth IPv6, the usual lengths, and eight to a path. */
import { bytes } from '../../test/support/bytes.js';
import { announcing, endOfRib, monitoring } from '../../test/support/route-monitoring.js';

export const ROUTES = 1_000_000;
const PER_PATH = 8;
/** The lengths of one UPDATE's prefixes. Most of the Internet's are /24 and /48. */
const LENGTHS = { 4: [24, 24, 24, 24, 24, 23, 22, 22], 6: [48, 48, 48, 48, 48, 44, 40, 40] };
/** For the nth prefix. No two are alike, and neighbours are far apart. */
const scattered = (n) => Math.imul(n, 2_654_435_761) & 0xfffff;
const NETWORK = {
  4: (n) => [16 + (n >> 14), (n >> 6) & 255, (n & 63) << 2],
  6: (n) => [0x2a, n >> 16, (n >> 8) & 255, n & 255, 0, 0],
};
const ZERO = { 4: '0.0.0.0', 6: '::' };
const NEXT_HOP = { 4: '192.0.2.77', 6: '2001:db8::77' };
const PLACEHOLDER = 0xaaaaaaaa;

/** Hex would take longer to make than the table takes to read, so one UPDATE is copied and filled in. */
function template(peer, family, asCount) {
  const path = [peer.asn, ...Array(asCount - 2).fill(64510), PLACEHOLDER];
  const prefixes = LENGTHS[family].map((length) => `${ZERO[family]}/${length}`);
  const update = announcing(peer, prefixes, { path, nextHop: NEXT_HOP[family] });
  return { message: bytes(monitoring(peer, update)), updateLength: update.length / 2 };
}

/** The same UPDATEs as Route Monitoring, with End-of-RIB, and bare. `last` is the last prefix. */
export function fullTable(peer) {
  const templates = [4, 6].map((family) => [3, 4, 5, 6].map((n) => template(peer, family, n)));
  const [messages, updates] = [[], []];
  let network;
  for (let n = 0; n < ROUTES / PER_PATH; n++) {
    const family = n % 5 === 0 ? 6 : 4;
    const { message: blank, updateLength } = templates[Number(family === 6)][n % 4];
    const message = Buffer.from(blank);
    message.writeUInt32BE(100_000 + n, blank.indexOf('aaaaaaaa', 0, 'hex'));
    const sizes = LENGTHS[family].map((length) => Math.ceil(length / 8));
    let at = message.length - sizes.reduce((sum, size) => sum + 1 + size, 0);
    for (const [i, size] of sizes.entries()) {
      network = NETWORK[family](scattered(PER_PATH * n + i));
      message.set(network.slice(0, size), at + 1);
      at += 1 + size;
    }
    messages.push(message);
    updates.push(message.subarray(-updateLength));
  }
  return {
    bmp: Buffer.concat([...messages, bytes(endOfRib(peer))]),
    bgp: Buffer.concat(updates),
    last: `${network.join('.')}.0/${LENGTHS[4].at(-1)}`,
  };
}
