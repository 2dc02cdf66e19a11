/** Route Monitoring as hex, from the figures of RFC 7854, 4271, 4760 and 7911. No code from src/. */
import { BMP, bmpMessage, peerHeader, peerUp } from './bmp.js';
import {
  attribute,
  CAPABILITY,
  hex,
  ipv4,
  ipv6,
  message,
  open,
  sizeOf,
  tlv8,
  TYPE,
  u16,
  u32,
  u8,
} from './bytes.js';
import { ROUTER } from './eped.js';

/** Of the per-peer header. */
export const FLAG = { postPolicy: 0x40, twoOctetAs: 0x20, adjRibOut: 0x10 };

const isIpv6 = (text) => text.includes(':');
const address = (text) => (isIpv6(text) ? ipv6(text) : ipv4(text));
const unicast = (family) => (family === 4 ? '0001 01' : '0002 01');
const list = (value) => [value].flat();

/** '198.51.100.0/24', or with a path identifier '198.51.100.0/24#7'. */
export function nlri(text) {
  const [network, length, id] = text.split(/[/#]/);
  const octets = address(network).slice(0, 2 * Math.ceil(length / 8));
  return hex(id === undefined ? '' : u32(Number(id)), u8(Number(length)), octets);
}

const nlris = (prefixes) => prefixes.map(nlri).join('');

/** AS numbers make a sequence, and a list among them a set: [64500, 64501, [64502, 64503]]. */
export function segments(path, asn = u32) {
  const parts = [];
  for (const each of path) {
    const last = parts.at(-1);
    if (Array.isArray(each)) parts.push({ type: 1, asns: each });
    else if (last?.type === 2 && last.asns.length < 255) last.asns.push(each);
    else parts.push({ type: 2, asns: [each] });
  }
  return parts.map(({ type, asns }) => hex(u8(type), u8(asns.length), ...asns.map(asn))).join('');
}

export const bgpUpdate = ({ withdrawn = '', attributes = '', announced = '' } = {}) =>
  message(
    TYPE.UPDATE,
    hex(u16(sizeOf(withdrawn)), withdrawn, u16(sizeOf(attributes)), attributes, announced),
  );

/** Around a whole UPDATE. Post-policy, unless `view` or `flags` say otherwise. */
export function monitoring(peer, update, { view = 'post-policy', flags = 0, ...header } = {}) {
  const all = flags | (view === 'post-policy' ? FLAG.postPolicy : 0);
  return bmpMessage(BMP.routes, hex(peerHeader(peer, { ...header, flags: all }), update));
}

/**
 * An UPDATE for prefixes of one family. The next hop is the peer, mapped if need be; a list is a
 * global address and a link-local one. `more` is further attributes.
 */
export function announcing(peer, prefixes, options = {}) {
  const { path = [peer.asn], origin = 0, nextHop, more = '', flags = 0 } = options;
  const family = isIpv6(prefixes[0]) ? 6 : 4;
  const mapped = family === 6 && !isIpv6(peer.address) ? '00000000 00000000 0000ffff' : '';
  const hop = nextHop ? hex(...list(nextHop).map(address)) : hex(mapped, address(peer.address));
  const asPath = segments(path, flags & FLAG.twoOctetAs ? u16 : u32);
  const common = hex(attribute(0x40, 1, u8(origin)), attribute(0x50, 2, asPath));
  if (family === 4 && sizeOf(hop) === 4) {
    const attributes = hex(common, attribute(0x40, 3, hop), more);
    return bgpUpdate({ attributes, announced: nlris(prefixes) });
  }
  const reach = attribute(0x90, 14, unicast(family), u8(sizeOf(hop)), hop, '00', nlris(prefixes));
  return bgpUpdate({ attributes: hex(common, reach, more) });
}

export const withdrawing = (family, prefixes) =>
  family === 4
    ? bgpUpdate({ withdrawn: nlris(prefixes) })
    : bgpUpdate({ attributes: attribute(0x90, 15, unicast(family), nlris(prefixes)) });

/** One message for each family and each 200 prefixes. */
function inMessages(prefixes, build) {
  const messages = [];
  for (const family of [4, 6]) {
    const own = list(prefixes).filter((prefix) => isIpv6(prefix) === (family === 6));
    for (let at = 0; at < own.length; at += 200) {
      messages.push(build(own.slice(at, at + 200), family));
    }
  }
  return messages.join('');
}

/** One prefix or a list. The options are those of `announcing` and `monitoring`. */
export const announce = (peer, prefixes, options = {}) =>
  inMessages(prefixes, (some) => monitoring(peer, announcing(peer, some, options), options));

export const withdraw = (peer, prefixes, options = {}) =>
  inMessages(prefixes, (some, family) => monitoring(peer, withdrawing(family, some), options));

export const endOfRib = (peer, families = [4, 6], options = {}) =>
  list(families)
    .map((family) => monitoring(peer, withdrawing(family, []), options))
    .join('');

/** A Peer Up whose OPENs negotiate these unicast families. Other options go to `peerUp`. */
export function unicastPeerUp(peer, { families = [4, 6], addPath = false, ...options } = {}) {
  const openOf = ({ asn, 'router-id': id }) => {
    const capabilities = [
      ...families.map((family) => tlv8(1, family === 4 ? '0001 00 01' : '0002 00 01')),
      CAPABILITY.fourOctetAs(asn),
      addPath ? tlv8(69, ...families.map((family) => hex(unicast(family), '03'))) : '',
    ];
    return open({ asn, id, capabilities });
  };
  return peerUp(peer, { sent: openOf(ROUTER), received: openOf(peer), ...options });
}
