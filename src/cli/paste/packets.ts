/** A dump of captured packets starts with headers that are not BGP's. */
import { HEADER_LENGTH } from '../../wire/message.js';
import { UsageError } from '../options.js';

interface Segment {
  /** The addresses and ports. */
  readonly flow: string;
  readonly sequence: number;
  readonly payload: Buffer;
}

/** Where IP starts: at once, or after loopback, Ethernet, a VLAN tag or Linux's "cooked" headers. */
const LINK_HEADER_LENGTHS = [0, 4, 14, 16, 18, 20];
const TCP = 6;
const TCP_HEADER_LENGTH = 20;
const SHORTEST_ETHERNET_FRAME = 64;

/** What the packets carry, with each direction's messages whole. Undefined if they are no packets. */
export function tcpPayload(packets: readonly Buffer[]): Buffer | undefined {
  const segments = packets.map(findSegment);
  if (segments.every((segment) => !segment)) return undefined;

  const complete: Buffer[] = [];
  const flows = new Map<string, { next: number; pending: Buffer }>();
  for (const [i, segment] of segments.entries()) {
    if (!segment) throw new UsageError(`packet ${i + 1} is not TCP, or is not whole`);
    const { flow, sequence, payload } = segment;
    if (payload.length === 0) continue;
    const { next, pending } = flows.get(flow) ?? { next: sequence, pending: Buffer.alloc(0) };
    // Sequence numbers wrap at 32 bits.
    const resent = (next - sequence) | 0;
    if (resent < 0 && pending.length > 0) {
      throw new UsageError(`a packet is missing before packet ${i + 1}`);
    }
    if (resent >= payload.length) continue;
    const bytes = Buffer.concat([pending, payload.subarray(Math.max(0, resent))]);
    const end = endOfWholeMessages(bytes);
    complete.push(bytes.subarray(0, end));
    flows.set(flow, { next: sequence + payload.length, pending: bytes.subarray(end) });
  }
  const bytes = Buffer.concat([...complete, ...[...flows.values()].map(({ pending }) => pending)]);
  if (bytes.length === 0) throw new UsageError('the packets carry no data');
  return bytes;
}

function endOfWholeMessages(bytes: Buffer): number {
  let end = 0;
  while (end + HEADER_LENGTH <= bytes.length) {
    const length = bytes.readUInt16BE(end + 16);
    if (length < HEADER_LENGTH || end + length > bytes.length) break;
    end += length;
  }
  return end;
}

function findSegment(packet: Buffer): Segment | undefined {
  for (const start of LINK_HEADER_LENGTHS) {
    const ip = packet.subarray(start);
    const header = ipHeader(ip);
    if (!header) continue;
    const isPadded = packet.length <= SHORTEST_ETHERNET_FRAME && header.total < ip.length;
    const tcp = ip.subarray(header.length, header.total);
    if ((header.total !== ip.length && !isPadded) || tcp.length < TCP_HEADER_LENGTH) continue;
    return {
      flow: header.addresses.toString('hex') + tcp.toString('hex', 0, 4),
      sequence: tcp.readUInt32BE(4),
      payload: tcp.subarray(4 * (tcp.readUInt8(12) >> 4)),
    };
  }
  return undefined;
}

/** Of a packet that carries TCP. */
function ipHeader(ip: Buffer): { length: number; total: number; addresses: Buffer } | undefined {
  if (ip.length < 40) return undefined;
  const first = ip.readUInt8();
  if (first >> 4 === 4 && ip[9] === TCP) {
    return { length: 4 * (first & 15), total: ip.readUInt16BE(2), addresses: ip.subarray(12, 20) };
  }
  if (first >> 4 === 6 && ip[6] === TCP) {
    return { length: 40, total: 40 + ip.readUInt16BE(4), addresses: ip.subarray(8, 40) };
  }
  return undefined;
}
