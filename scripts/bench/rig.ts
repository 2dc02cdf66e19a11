/** The topologies, processes and clients that the benchmarks share. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { peerDown, peerUp } from '../../test/support/bmp.js';
import { bytes, KEEPALIVE, open, TYPE } from '../../test/support/bytes.js';
import { peer } from '../../test/support/eped.js';
import { launch, until } from '../../test/support/sandbox.js';

/** Each has two adjacencies, and so three routes. */
export const peers = (count) =>
  Array.from({ length: count }, (_, i) =>
    peer(i + 1, {
      adjacencies: [1, 2].map((id) => ({
        'link-id': id,
        address: `10.${id}.${(i + 1) >> 8}.${(i + 1) & 255}`,
      })),
    }),
  );

export async function baseline(role, ...args) {
  const run = launch(process.execPath, [join(import.meta.dirname, 'baseline.js'), role, ...args]);
  return JSON.parse(await until('the baseline to listen', () => run.stdout));
}

/** In MB: now, and at the most. */
export function memoryOf({ run }) {
  const status = readFileSync(`/proc/${run.child.pid}/status`, 'utf8');
  const [now, peak] = ['VmRSS', 'VmHWM'].map(
    (name) => new RegExp(`${name}:\\s*(\\d+)`).exec(status)[1] / 1024,
  );
  return { now, peak };
}

const BUFFER = Buffer.alloc(1 << 20);

/** A consumer that only counts messages, so that it costs each speaker the same, and little. */
export class Counter {
  updates = 0;
  /** When the last read that held an UPDATE came. */
  lastUpdateAt = 0;
  #header = Buffer.alloc(19);
  #filled = 0;
  #skip = 0;
  #waiting;

  /** Resolves once the speaker has sent its OPEN. `record` is given every chunk. */
  static async open(port, { n = 1, holdTime = 0, record, capabilities } = {}) {
    const counter = new Counter();
    const callback = (length) => {
      record?.(Buffer.from(BUFFER.subarray(0, length)));
      counter.#read(length);
    };
    const target = { host: '127.0.0.1', port, localAddress: `127.0.1.${n}`, noDelay: true };
    counter.socket = connect({ ...target, onread: { buffer: BUFFER, callback } });
    onTestFinished(() => void counter.socket.destroy());
    counter.socket
      .on('error', () => undefined)
      .on('close', () => counter.#waiting?.reject(new Error('the speaker closed')));
    counter.socket.write(bytes(open({ id: `10.255.0.${n}`, holdTime, capabilities })));
    await counter.#until(() => counter.opened);
    return counter;
  }

  /** This KEEPALIVE takes the speaker to Established. */
  establish() {
    this.socket.write(bytes(KEEPALIVE));
  }

  /** Resolves with the time at which there had been this many UPDATEs. */
  async reach(updates) {
    await this.#until(() => this.updates >= updates);
    return this.lastUpdateAt;
  }

  async close() {
    await once(this.socket.end(), 'close');
  }

  #until(isDone) {
    return (
      isDone() || new Promise((resolve, reject) => (this.#waiting = { isDone, resolve, reject }))
    );
  }

  #read(length) {
    const [now, before] = [performance.now(), this.updates];
    let at = this.#skip;
    while (at < length) {
      let header = BUFFER;
      let start = at;
      if (this.#filled > 0 || at + 19 > length) {
        const copied = BUFFER.copy(this.#header, this.#filled, at, length);
        at -= this.#filled;
        this.#filled = (this.#filled + copied) % 19;
        if (this.#filled > 0) {
          at = length;
          break;
        }
        [header, start] = [this.#header, 0];
      }
      if (header[start + 18] === TYPE.UPDATE) this.updates++;
      else if (header[start + 18] === TYPE.OPEN) this.opened = true;
      at += (header[start + 16] << 8) | header[start + 17];
    }
    this.#skip = at - length;
    if (this.updates > before) this.lastUpdateAt = now;
    if (this.#waiting?.isDone()) this.#waiting.resolve();
  }
}

/** The consumers that `Counter` can be. */
export const counters = (count) =>
  Array.from({ length: count }, (_, i) => ({ address: `127.0.1.${i + 1}`, passive: true }));

/** Takes one of `peers` down and up again over BMP, and gives the microseconds until its withdrawal. */
export async function flapOnce(bmpSocket, consumer, flapping) {
  const [down, up] = [peerDown, peerUp].map((message) => bytes(message(flapping)));
  const withdrawn = consumer.reach(consumer.updates + 1);
  const start = performance.now();
  bmpSocket.write(down);
  const elapsed = (await withdrawn) - start;
  const announced = consumer.reach(consumer.updates + 3);
  bmpSocket.write(up);
  await announced;
  return 1000 * elapsed;
}
