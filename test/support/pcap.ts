import { bytes, ipv4, sizeOf, u16, u32 } from './bytes.js';

/** A capture file with each message, given in hex, in a TCP segment of its own from port 179. */
export function pcap(messages) {
  const RAW_IP = 101;
  let sequence = 1;
  const records = messages.flatMap((message) => {
    const length = 40 + sizeOf(message);
    const ip = ['4500', u16(length), '0000 4000 40 06 0000', ipv4('127.0.0.1'), ipv4('127.0.0.2')];
    const tcp = [u16(179), u16(50_000), u32(sequence), u32(1), '5018 ffff 0000 0000'];
    sequence += sizeOf(message);
    return [u32(0), u32(0), u32(length), u32(length), ...ip, ...tcp, message];
  });
  return bytes('a1b2c3d4 0002 0004', u32(0), u32(0), u32(0xffff), u32(RAW_IP), ...records);
}
