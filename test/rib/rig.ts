/** A station that keeps routes, on a clock and sockets that the test owns. */
import { EventEmitter } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import { Station } from '../../src/bmp/station.js';
import { prefixKey, prefixOfKey } from '../../src/rib/prefix.js';
import { initiation } from '../support/bmp.js';
import { bytes } from '../support/bytes.js';
import { ROUTER } from '../support/eped.js';

export const [HOLD, SETTLE, QUIET, LONGEST_DUMP] = [60_000, 2000, 5000, 300_000];
export const SETTINGS = {
  allow: [{ address: '127.0.0.0', length: 8 }],
  holdMs: HOLD,
  settleMs: SETTLE,
  routerId: ROUTER['router-id'],
  routerAs: ROUTER.asn,
  routes: 'post-policy',
  maxRoutes: 10_000_000,
};

export function key(text) {
  const [address, length] = text.split('/');
  return prefixKey({ address, length: Number(length) });
}

export const prefixText = ({ address, length }) => `${address}/${length}`;

/** Such as "64501 64502 {64503,64504}". */
export const pathText = ({ asPath }) =>
  asPath.map(({ type, asns }) => (type === 'set' ? `{${asns}}` : asns.join(' '))).join(' ');

/** The extra millisecond runs what the timers left for after the reading of sockets. */
export const pass = (ms) => vi.advanceTimersByTime(ms + 1);

/** A station and what it has told, with ways to ask it about a peer's routes. */
export function observed(more) {
  const seen = { changes: [], completed: 0, faults: [] };
  const station = new Station(
    { ...SETTINGS, ...more },
    {
      changed: () => undefined,
      settled: () => undefined,
      notice: () => undefined,
      fault: (text) => seen.faults.push(text),
      routesComplete: () => seen.completed++,
      routesChanged(address, keys) {
        const texts = keys === 'all' ? keys : [...keys].sort().map(prefixOfKey).map(prefixText);
        seen.changes.push([address, texts]);
      },
    },
  );
  onTestFinished(() => station.close());
  const routesOf = ({ address }) => {
    const [session] = station.sessions.at(address);
    return session && station.routes.of(session);
  };
  const path = (peer, prefix) => routesOf(peer)?.exact(key(prefix));
  const asPath = (peer, prefix) => path(peer, prefix) && pathText(path(peer, prefix));
  const states = (peer) => [4, 6].map((family) => routesOf(peer).status(family).state).join(' ');
  return { station, seen, routesOf, path, asPath, states };
}

export function rig(more) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const view = observed(more);
  const open = (from = '127.0.0.1') => {
    const socket = Object.assign(new EventEmitter(), {
      destroy: () => (socket.destroyed = true),
      destroyed: false,
      setKeepAlive: () => undefined,
      pause: () => undefined,
      resume: () => undefined,
      unshift: (rest) => socket.emit('data', rest),
      send: (...parts) => (socket.emit('data', bytes(...parts)), socket),
    });
    view.station.accept(socket, from);
    return socket;
  };
  return { ...view, open, connect: (...messages) => open().send(initiation(), ...messages) };
}
