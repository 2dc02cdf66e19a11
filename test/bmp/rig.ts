/** A station on a clock and sockets that the test owns. */
import { EventEmitter } from 'node:events';
import { afterEach, beforeEach, expect, vi } from 'vitest';
import { Station } from '../../src/bmp/station.js';
import { initiation, peerUp } from '../support/bmp.js';
import { bytes } from '../support/bytes.js';
import { ROUTER } from '../support/eped.js';

export const [HOLD, SETTLE] = [60_000, 2000];
const settings = {
  allow: [{ address: '127.0.0.0', length: 8 }],
  holdMs: HOLD,
  settleMs: SETTLE,
  routerId: ROUTER['router-id'],
};

beforeEach(
  () =>
    void vi.useFakeTimers({
      toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'performance'],
    }),
);
afterEach(() => void vi.useRealTimers());

export const pass = (ms) => vi.advanceTimersByTime(ms);

export function rig(more) {
  /** The addresses that are up, as the listener was told. */
  const up = new Set();
  const seen = { settled: 0, lost: [], log: [] };
  const station = new Station(
    { ...settings, ...more },
    {
      changed(addresses) {
        for (const address of addresses) {
          if (station.sessions.at(address).length > 0) up.add(address);
          else if (up.delete(address)) seen.lost.push(address);
        }
      },
      settled: () => seen.settled++,
      notice: (_, text) => seen.log.push(text),
      fault: (text) => seen.log.push(text),
    },
  );
  const connect = (from = '127.0.0.1') => {
    const socket = Object.assign(new EventEmitter(), {
      destroy: () => (socket.destroyed = true),
      destroyed: false,
      setKeepAlive: vi.fn(),
      pause: vi.fn(),
      resume: vi.fn(),
      send: (...parts) => (socket.emit('data', bytes(...parts)), socket),
    });
    if (!station.accept(socket, from)) socket.destroy();
    return socket;
  };
  const list = (peers, from) =>
    connect(from).send(initiation(), ...peers.map((each) => peerUp(each)));
  const expectUp = (...peers) =>
    expect([...up].sort()).toEqual(peers.map(({ address }) => address));
  return { station, settings, seen, connect, list, expectUp };
}
