/** BGP as hex, written from the RFCs' figures. It shares no code with src/, so it can judge it. */

export const hex = (...parts) => parts.join('').replace(/\s/g, '');
export const bytes = (...parts) => Buffer.from(hex(...parts), 'hex');
export const u8 = (n) => n.toString(16).padStart(2, '0');
export const u16 = (n) => n.toString(16).padStart(4, '0');
export const u32 = (n) => n.toString(16).padStart(8, '0');
export const ipv4 = (text) => text.split('.').map(Number).map(u8).join('');
export const sizeOf = (...parts) => hex(...parts).length / 2;

export function ipv6(text) {
  const [head, tail = []] = text.split('::').map((half) => half.split(':').filter(Boolean));
  const zeros = Array(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail].map((group) => group.padStart(4, '0')).join('');
}

export const TYPE = { OPEN: 1, UPDATE: 2, NOTIFICATION: 3, KEEPALIVE: 4, ROUTE_REFRESH: 5 };
export const MARKER = 'ff'.repeat(16);

export const message = (type, ...body) => hex(MARKER, u16(19 + sizeOf(...body)), u8(type), ...body);
export const tlv = (type, ...value) => hex(u16(type), u16(sizeOf(...value)), ...value);
/** A capability or an optional parameter. */
export const tlv8 = (type, ...value) => hex(u8(type), u8(sizeOf(...value)), ...value);

export const CAPABILITY = {
  bgpLs: tlv8(1, '4004 00 47'),
  routeRefresh: tlv8(2),
  fourOctetAs: (asn) => tlv8(65, u32(asn)),
};

export function open({
  version = 4,
  asn = 64496,
  holdTime = 90,
  id = '192.0.2.200',
  capabilities = [CAPABILITY.bgpLs, CAPABILITY.routeRefresh, CAPABILITY.fourOctetAs(asn)],
  parameters = tlv8(2, ...capabilities),
} = {}) {
  const fixed = hex(u8(version), u16(asn > 0xffff ? 23456 : asn), u16(holdTime), ipv4(id));
  return message(TYPE.OPEN, fixed, u8(sizeOf(parameters)), parameters);
}

export const KEEPALIVE = message(TYPE.KEEPALIVE);
export const ROUTE_REFRESH = message(TYPE.ROUTE_REFRESH, '4004 00 47');
export const notification = (code, subcode, ...data) =>
  message(TYPE.NOTIFICATION, u8(code), u8(subcode), ...data);

export function attribute(flags, type, ...value) {
  const length = flags & 0x10 ? u16 : u8;
  return hex(u8(flags), u8(type), length(sizeOf(...value)), ...value);
}

export const update = (...attributes) =>
  message(TYPE.UPDATE, '0000', u16(sizeOf(...attributes)), ...attributes);
export const mpReach = (...nlris) => attribute(0x90, 14, '4004 47 04 7f000001 00', ...nlris);
export const mpUnreach = (...nlris) => attribute(0x90, 15, '4004 47', ...nlris);
/** ORIGIN, an empty AS_PATH and LOCAL_PREF. */
export const INTERNAL_PATH = hex('400101 00', '400200', '400504 00000064');
export const announcement = (nlri, linkState) =>
  update(mpReach(nlri), INTERNAL_PATH, attribute(0x90, 29, linkState));
export const END_OF_RIB = update(attribute(0x80, 15, '4004 47'));

/** [{ type, value, whole }] */
export function splitTlvs(buffer) {
  const tlvs = [];
  for (let at = 0; at < buffer.length;) {
    const end = at + 4 + buffer.readUInt16BE(at + 2);
    if (end > buffer.length) throw new Error('a TLV runs past its container');
    const whole = buffer.subarray(at, end);
    tlvs.push({ type: whole.readUInt16BE(0), value: whole.subarray(4), whole });
    at = end;
  }
  return tlvs;
}

/** An UPDATE's body as its path attributes, in order, and its BGP-LS NLRIs in hex. */
export function parseUpdate(body) {
  const attributes = [];
  for (let at = 4; at < body.length;) {
    const [flags, type] = [body[at], body[at + 1]];
    const width = flags & 0x10 ? 2 : 1;
    const start = at + 2 + width;
    at = start + body.readUIntBE(at + 2, width);
    attributes.push({ flags, type, value: body.subarray(start, at) });
  }
  const valueOf = (type) => attributes.find((each) => each.type === type)?.value;
  const nlris = (field) =>
    field && isLinkState ? splitTlvs(field).map(({ whole }) => whole.toString('hex')) : [];
  const [reach, unreach] = [valueOf(14), valueOf(15)];
  const isLinkState = (reach ?? unreach)?.[2] === 71;
  return {
    attributes,
    nextHop: reach?.subarray(4, 4 + reach[3]).toString('hex'),
    announced: nlris(reach?.subarray(5 + reach[3])),
    withdrawn: nlris(unreach?.subarray(3)),
    linkState: valueOf(29)?.toString('hex'),
    endOfRib: unreach?.length === 3,
  };
}

/** The labels in a BGP-LS Attribute's PeerNode, PeerAdj and PeerSet TLVs. */
export function labelsIn(linkState) {
  return splitTlvs(bytes(linkState))
    .filter(({ type, value }) => type >= 1101 && type <= 1103 && value.length === 7)
    .map(({ value }) => value.readUIntBE(4, 3));
}
