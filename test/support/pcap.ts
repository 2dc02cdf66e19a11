import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bytes, ipv4, sizeOf, u16, u32 } from './bytes.js';
import { tool } from './needs.js';
import { execute, tempDir } from './sandbox.js';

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

/** What tshark finds in each of a RawPeer's messages. `fields` gives its fields shorter names. */
export async function dissect(messages, fields) {
  const file = join(tempDir(), 'session.pcap');
  writeFileSync(file, pcap(messages.map(({ hex }) => hex)));
  const wanted = Object.values(fields).flatMap((field) => ['-e', field]);
  const { code, stdout, stderr } = await execute(tool('tshark'), [
    '-nr',
    file,
    '-Tfields',
    ...wanted,
  ]);
  if (code !== 0) throw new Error(`tshark failed: ${stderr}`);
  const rows = stdout.split('\n').slice(0, -1);
  return rows.map((row) => {
    const values = row.split('\t');
    const named = Object.keys(fields).map((name, i) => [name, values[i]]);
    return Object.fromEntries(named.filter(([, value]) => value));
  });
}
