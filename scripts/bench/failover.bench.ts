/** How soon a Peer Down moves steered prefixes to the next peer. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { test } from 'vitest';
import { FakeRouter, following, peerDown } from '../../test/support/bmp.js';
import { bytes, CAPABILITY, tlv8 } from '../../test/support/bytes.js';
import { peer, ROUTER, Site } from '../../test/support/eped.js';
import { announce, endOfRib, unicastPeerUp } from '../../test/support/route-monitoring.js';
import { tempDir } from '../../test/support/sandbox.js';
import { fullTable } from './full-table.js';
import { median, repeat, report } from './report.js';
import { Counter, counters } from './rig.js';

const [first, second] = [1, 2].map((n) => peer(n, { name: `transit-${n}`, label: 1000 + n }));
const PER_PATH = 8;
const IDLE_MS = 200;

/** Counts the /24s that are announced with a peer's label, by their length and label octets. */
class LabelCount {
  #tail = Buffer.of();
  #awaited;

  /** Resolves with the time at which the last of them came. */
  expect({ label }, count) {
    const pattern = Buffer.of(48, 0, 0, 0);
    pattern.writeUIntBE((label << 4) | 1, 1, 3);
    return new Promise((resolve) => (this.#awaited = { pattern, count, resolve }));
  }

  record(chunk) {
    const [now, stream, awaited] = [
      performance.now(),
      Buffer.concat([this.#tail, chunk]),
      this.#awaited,
    ];
    this.#tail = stream.subarray(-3);
    for (let at = -1; awaited && (at = stream.indexOf(awaited.pattern, at + 1)) >= 0;) {
      if (--awaited.count === 0) awaited.resolve(now);
    }
  }
}

function announcements(who, prefixes) {
  const messages = [];
  for (let at = 0; at < prefixes.length; at += PER_PATH) {
    const path = [who.asn, 4_200_000_000 + at];
    messages.push(announce(who, prefixes.slice(at, at + PER_PATH), { path }));
  }
  return bytes(messages.join(''), endOfRib(who));
}

/** Returns a function that brings the first peer up with `table`, fails it, and gives the ms taken. */
async function failover(count, table = Buffer.of()) {
  const prefixes = Array.from(
    { length: count },
    (_, n) => `${101 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}.0/24`,
  );
  const file = join(tempDir(), 'prefixes.txt');
  writeFileSync(file, prefixes.join('\n'));
  const config = following({
    peers: [first, second],
    consumers: counters(1).map((each) => ({ ...each, families: ['ipv4-labeled-unicast'] })),
    bmp: { routes: 'post-policy' },
    steering: [{ name: 'bench', 'prefixes-file': file, via: [first.name, second.name] }],
  });
  const daemon = await new Site(config).start();
  const labels = new LabelCount();
  const capabilities = [tlv8(1, '0001 00 04'), CAPABILITY.fourOctetAs(ROUTER.asn)];
  const record = (chunk) => labels.record(chunk);
  (await Counter.open(daemon.port, { capabilities, record })).establish();
  const { socket } = await FakeRouter.start(daemon.bmpPort);

  async function steersTo(who, ...messages) {
    const [heard, start] = [labels.expect(who, count), performance.now()];
    for (const message of messages) socket.write(message);
    return (await heard) - start;
  }
  await steersTo(second, bytes(unicastPeerUp(second)), announcements(second, prefixes));
  const comingUp = [bytes(unicastPeerUp(first)), table, announcements(first, prefixes)];
  const down = bytes(peerDown(first));
  return async () => {
    await steersTo(first, ...comingUp);
    await pause(IDLE_MS);
    return steersTo(second, down);
  };
}

/** They take turns, so that a slow moment of the machine falls on each. */
async function medians(rounds, one, other) {
  const runs = await repeat(rounds, async () => [await one(), await other()]);
  return [0, 1].map((i) => median(runs.map((run) => run[i])));
}

test('Peer Down with one steered prefix', async () => {
  const [full, empty] = await medians(
    21,
    await failover(1, fullTable(first).bmp),
    await failover(1),
  );
  report('Peer Down of a full table to the replacing UPDATE', 'ms', full, 'empty', empty, 2);
});

test('Peer Down with many steered prefixes', async () => {
  const { bmp } = fullTable(first);
  const [many, few] = await medians(7, await failover(100_000, bmp), await failover(10_000, bmp));
  report('The same to the last of 100,000 steered prefixes', 'ms', many, '10,000', few, 12);
});
