/** Settings of the router, outside eped's own, that would misdirect or drop its packets. */
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import type { LabelBlock } from '../wire/ls/attribute.js';
import { readSysctl } from './sysctl.js';

const STRICT = 1;

/** An IP lookup takes the packet in again by loopback, which is never the way back to its source. */
export function rpFilterWarning(): string | undefined {
  const modes = ['all', 'lo'].map((name) => readSysctl(`net/ipv4/conf/${name}/rp_filter`) ?? 0);
  if (Math.max(...modes) !== STRICT) return undefined;
  return (
    'strict rp_filter drops the IPv4 packets of a backup by IP lookup; ' +
    'run: sysctl -w net.ipv4.conf.lo.rp_filter=2'
  );
}

const LAST_LABEL = 0xfffff;
const FIRST_DYNAMIC_LABEL = 16;
const VTY_TIME_LIMIT_MS = 5000;

/** The folder of the sockets of an FRR zebra that runs in this network namespace. */
export function findZebra(): string | undefined {
  const path = /(\/\S*\/zserv\.api)$/m.exec(readFileSync('/proc/net/unix', 'utf8'))?.[1];
  return path && dirname(path);
}

/** zebra does not look in the kernel before it hands a label out, and replaces what is there. */
export async function zebraWarning(
  folder: string,
  labels: readonly number[],
  range: LabelBlock,
): Promise<string | undefined> {
  const config = await runningConfig(join(folder, 'zebra.vty'));
  const block = /^mpls label dynamic-block (\d+) (\d+)/m.exec(config ?? '');
  const [first, last] = [
    Number(block?.[1] ?? FIRST_DYNAMIC_LABEL),
    Number(block?.[2] ?? LAST_LABEL),
  ];
  // If the block and the range overlap, the later of their first labels is in both.
  const inRange = Math.min(Math.max(first, range.first), range.last);
  const ours = [...labels, range.first, inRange, range.last].sort((a, b) => a - b);
  const exposed = ours.find((label) => first <= label && label <= last);
  if (exposed === undefined) return undefined;
  const [lowest = exposed, highest = exposed] = [ours[0], ours.at(-1)];
  const [from, to] =
    LAST_LABEL - highest > lowest - FIRST_DYNAMIC_LABEL
      ? [highest + 1, LAST_LABEL]
      : [FIRST_DYNAMIC_LABEL, lowest - 1];
  const unless =
    config === undefined ? ', unless it has a dynamic block (eped may not ask it)' : '';
  return (
    `FRR's zebra can hand out label ${exposed} and overwrite eped's entry${unless}; ` +
    `give it a block clear of eped's labels, such as: mpls label dynamic-block ${from} ${to}`
  );
}

/** As vtysh asks: a command ends with a NUL, and its answer with three NULs and a status. */
function runningConfig(path: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    let answers = '';
    const socket = connect(path).setEncoding('latin1').unref();
    socket.setTimeout(VTY_TIME_LIMIT_MS, () => socket.destroy());
    socket.on('error', () => undefined).on('close', () => resolve(undefined));
    socket.write('enable\0');
    socket.on('data', (text: string) => {
      answers += text;
      const [, config, after] = answers.split(/\0{3}./s);
      if (config === '') socket.write('write terminal\0');
      if (after === undefined) return;
      resolve(config);
      socket.destroy();
    });
  });
}
