/** BGP-LS as hex, from the figures of RFC 9552 and RFC 9086. It shares no code with src/. */
import { hex, ipv4, tlv, u32, u8 } from './bytes.js';

export const descriptors = (asn, id) => hex(tlv(512, u32(asn)), tlv(516, ipv4(id)));
export const LOCAL_NODE = tlv(256, descriptors(64496, '192.0.2.3'));
export const REMOTE_NODE = tlv(257, descriptors(64500, '192.0.2.4'));

/** Protocol-ID 7 and Identifier 0. */
export const bgpNlri = (type, ...tlvs) => tlv(type, '07 0000000000000000', ...tlvs);

/** The session with 203.0.113.n. */
export const sessionNlri = (n) =>
  bgpNlri(2, LOCAL_NODE, REMOTE_NODE, tlv(259, 'cb007100'), tlv(260, 'cb0071', u8(n)));

export const labelSid = (type, label, { flags = 0xd0, weight = 0 } = {}) =>
  tlv(type, u8(flags), u8(weight), '0000', u32(label).slice(2));
export const peerNodeSid = (label, options) => labelSid(1101, label, options);
