/** What `decode` takes as input. The dumps are made by the real programs. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readPasted } from '../../src/cli/paste/index.js';
import { hex, KEEPALIVE, u16, u32 } from '../support/bytes.js';
import { eped } from '../support/eped.js';
import { describeWith, ROOT } from '../support/needs.js';

const FOLDER = join(ROOT, 'test/fixtures/pasted');
const fixture = (name) => readFileSync(join(FOLDER, name), 'utf8');
const UPDATE = fixture('plain.txt').trim();
const BYTES = Buffer.from(UPDATE, 'hex');
const octets = UPDATE.match(/../g);
const read = (text) => readPasted(text).toString('hex');

const rows = (items, count) =>
  Array.from({ length: Math.ceil(items.length / count) }, (_, i) =>
    items.slice(i * count, (i + 1) * count).join(' '),
  );

test('each pasted file is explained as the plain hex is', async () => {
  const decode = (name) => eped(['decode'], { input: fixture(name) });
  const plain = await decode('plain.txt');
  expect(plain).toMatchObject({ code: 0, stdout: expect.stringContaining('label 1012') });
  for (const name of readdirSync(FOLDER)) expect(await decode(name), name).toEqual(plain);
});

describeWith(['shells'], 'dumps', () => {
  const dump = (command, input) => execFileSync('sh', ['-c', command], { input }).toString();
  const SAMPLES = {
    'an UPDATE': BYTES,
    'an odd length': BYTES.subarray(0, 37),
    'one short row': Buffer.from('044d0007d00000000003f4', 'hex'),
    'text that looks like hex': Buffer.from('cafe babe 12 34 deadbeef 00 ff 0123ab'),
    'a last row of two digits': Buffer.from('0123456789abcdef12'),
    'quotes and brackets': Buffer.from(`"\\x41" {1, 2} [3 4] |a| >b< 'ff' * # //`),
    'repeated rows': Buffer.concat([BYTES, Buffer.alloc(70), BYTES]),
  };

  test.each([
    'xxd',
    'xxd -u -g1',
    'xxd -c 32 -g4',
    'xxd -a',
    'xxd -o 4096',
    'xxd -p',
    'xxd -i',
    'xxd -i -n update',
    'hexdump',
    'hexdump -C',
    'hexdump -x',
    'od',
    'od -b',
    'od -x',
    'od -tx1',
    'od -Ax -tx1z',
    'od -Ad -tx1',
    'od -An -v -tx1',
  ])('%s', (command) => {
    for (const [name, bytes] of Object.entries(SAMPLES)) {
      const text = dump(command, bytes);
      expect(read(text), name).toBe(bytes.toString('hex'));
      // As a mail program or a web page leaves it.
      const mangled = text.replace(/ +/g, ' ').replaceAll('\n', '\r\n');
      expect(read(`$ ${command} update.bin\n${mangled}`), name).toBe(bytes.toString('hex'));
    }
  });

  test.each([
    ['xxd | sed 3d', /line 3 does not follow .* is a line missing/],
    ['od -tx1 | sed 4d', /line 4 does not follow/],
    ['xxd -e', /neither hex nor the text/],
    ["hexdump -C | sed '2s/ 84 / 8g /'", /line 2: "8g" is neither hex/],
    ["xxd | sed '$s/^[0-9]*: //; $s/  .*//'", /line 9 has no offset/],
  ])('%s is refused', (command, why) => {
    expect(() => read(dump(command, BYTES))).toThrow(why);
  });
});

const python = String.raw`b'\xff\x00@\n\t\\\'m"'`;

test.each([
  ['Wireshark without text', fixture('wireshark.txt').replace(/ {3,}\S+$/gm, '')],
  ['tcpdump -x', fixture('tcpdump.txt').replace(/(?<=[\da-f]{4}) {2,}\S+$/gm, '')],
  [
    'a C array',
    `static const unsigned char pkt1[132] = { /* Packet 1 */\n${octets.map((o) => `0x${o}, // ..\n`).join('')}};`,
  ],
  ['a Go slice', `[]byte{${octets.map((o) => `0x${o}`).join(', ')}}`],
  ["Go's %v", `[${BYTES.join(' ')}]`],
  ['JSON', JSON.stringify(BYTES)],
  ["Java's signed bytes", `[${new Int8Array(BYTES).join(', ')}]`],
  ["Rust's {:02x?}", `[${octets.join(', ')}]`],
  ['bare decimal', BYTES.join(', ')],
  ['dashes', octets.join('-')],
  ['bytes.fromhex', `bytes.fromhex("${UPDATE}")`],
  ["Node's Buffer", `<Buffer ${octets.join(' ')}>`],
  ['bare escapes', octets.map((o) => `\\x${o}`).join('')],
  [
    'C strings',
    rows(
      octets.map((o) => `\\x${o}`),
      16,
    )
      .map((row) => `"${row.replaceAll(' ', '')}" \\\n`)
      .join(''),
  ],
  [
    'a trace with a time on each line',
    [
      'BGP RECV 192.0.2.3+33815 -> 192.0.2.250+179',
      'BGP RECV message type 2 (Update) length 132',
      ...rows(octets, 20),
      'done with AS 2020',
    ]
      .map((line) => `Mar  4 10:11:12.000345  ${line}\n`)
      .join(''),
  ],
  [
    'a bare time on each line',
    rows(octets, 16)
      .map((row) => `10:11:12 ${row}\n`)
      .join(''),
  ],
  [
    'a syslog message that runs over lines',
    `*Mar  4 10:11:12.345: %BGP-4-MSGDUMP: unsupported or mal-formatted message received from 192.0.2.3:\n${rows(UPDATE.toUpperCase().match(/.{4}/g), 16).join('\n')}`,
  ],
  [
    'a log with a process ID',
    rows(UPDATE.match(/.{4}/g), 8)
      .map((row) => `RP/0/RP0/CPU0:Mar  4 10:11:12.345 UTC: bgp[1052]: [default-rtr]: ${row}\n`)
      .join(''),
  ],
  [
    'a log with the header and the body apart, and the body twice',
    [
      `received TCP payload (  19) ${UPDATE.slice(0, 38).match(/..../g).join(' ')} 02`,
      `received TCP payload ( 113) ${fixture('update-body.txt').trim()}`,
      `parsing UPDATE ( 113) ${fixture('update-body.txt').trim()}`,
    ]
      .map((line) => `10:11:12 | 15199 | ${line}\n`)
      .join(''),
  ],
])('%s', (_, text) => {
  expect(read(text)).toBe(UPDATE);
});

test("Python's bytes, with letters and escapes among them", () => {
  expect(read(python)).toBe('ff00400a095c276d22');
});

test('plain hex in groups of four has no offsets, on however many lines', () => {
  const body = fixture('update-body.txt').trim().split(' ');
  for (const count of [4, 8, 16]) expect(read(rows(body, count).join('\n'))).toBe(UPDATE.slice(38));
});

test('captured packets lose their headers, and each direction is put together', () => {
  const frame = (ports, sequence, payload) => {
    const tcp = hex(ports, u32(sequence), '00000001 8018 ffff 0000 0000', '01'.repeat(12), payload);
    const ip = hex('60000000', u16(tcp.length / 2), '0640', '20010db8'.repeat(8));
    const bytes = hex('02'.repeat(12), '8100 0007 86dd', ip, tcp).match(/../g);
    return rows(bytes, 16)
      .map((row, i) => `${u16(16 * i)}  ${row}\n`)
      .join('');
  };
  const [out, back] = ['9c40 00b3', '00b3 9c40'];
  const [first, second] = [frame(out, 1, UPDATE.slice(0, 60)), frame(out, 31, UPDATE.slice(60))];
  const capture = [first, frame(back, 1, ''), frame(back, 1, KEEPALIVE), first, second];
  expect(read(capture.join('\n'))).toBe(KEEPALIVE + UPDATE);
  expect(() => read(first + frame(out, 41, UPDATE.slice(80)))).toThrow('a packet is missing');
});

test.each([
  ['[10, 20, 30]', 'cannot tell whether the list is decimal or hex'],
  ['{0xff, 0x100}', '"0x100" in the list is not an octet'],
  ['{0xff, 0x01, ...}', '"..." in the list is not an octet'],
  [python.slice(2, -3), 'paste it with its quotes'],
  [`Mar 4 bgp: ${octets.slice(0, 40).join(' ')}`, 'line 1 is not as long as it says'],
  [`Mar 4 bgp: ${octets.join(' ')} 00`, 'line 1 is not as long as it says'],
  ['no session with 192.0.2.3', '"n" is not a hex digit'],
])('%s is refused', (text, why) => {
  expect(() => read(text)).toThrow(why);
});
