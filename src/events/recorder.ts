/** The daemon's memory of what has happened. Every part reports here, and nothing here calls back. */
import type { ReloadResult } from '../api/index.js';
import type { Report } from '../bgp/fsm-types.js';
import type { Drains } from '../peers/drains.js';
import type { Log } from '../platform/log.js';
import { ThrottledLog } from '../platform/throttled-log.js';
import { plural } from '../platform/words.js';
import type { Consumer } from '../speaker/consumer.js';
import type { Move } from '../steering/choices.js';
import { EventBuffer } from './event-buffer.js';
import { describeExits, describeMove } from './move-text.js';
import { PeerRecorder } from './peer-recorder.js';

export class Recorder {
  readonly events = new EventBuffer();
  readonly peers: PeerRecorder;
  readonly #log: Log;
  readonly #moveLog: ThrottledLog;
  /** A consumer that cannot be reached fails every few seconds, so only a new cause is an event. */
  readonly #lastFailure = new WeakMap<Consumer, string>();

  constructor(drains: Pick<Drains, 'get'>, log: Log) {
    this.peers = new PeerRecorder(this.events, drains, log);
    this.#log = log;
    this.#moveLog = new ThrottledLog(log, 100);
  }

  consumer(consumer: Consumer, { from, to, reason, failure }: Report): void {
    const level = failure ? 'warn' : 'info';
    const event = { kind: 'consumer', subject: consumer.name, level } as const;
    if (from !== to && to === 'Established') {
      this.#lastFailure.delete(consumer);
      this.events.add({ ...event, change: 'up' });
    } else if (from !== to && from === 'Established') {
      this.events.add({ ...event, change: 'down', reason });
    } else if (failure && reason !== this.#lastFailure.get(consumer)) {
      this.#lastFailure.set(consumer, reason);
      this.events.add({ ...event, change: 'failed', reason });
    }
  }

  bmp(level: 'info' | 'warn', reason: string): void {
    const change = level === 'warn' ? 'warning' : 'up';
    this.events.add({ kind: 'bmp', subject: 'BMP', level, change, reason });
  }

  moved(move: Move): void {
    const { rule: subject, from, to, label } = move;
    const level = move.reason === null ? 'info' : 'warn';
    const change = to === null ? 'unusable' : from === null ? 'chosen' : 'moved';
    const reason = describeExits(move);
    this.events.add({ kind: 'steering', subject, level, change, reason, label });
    this.#moveLog.write(level, move, describeMove(move));
  }

  reloaded({ routes }: ReloadResult): void {
    const reason = `${plural(routes.announced, 'route')} announced, ${routes.withdrawn} withdrawn`;
    this.events.add({
      kind: 'reload',
      subject: 'reload',
      level: 'info',
      change: 'applied',
      reason,
    });
    this.#log.info(routes, `reloaded: ${reason}`);
  }

  reloadRefused({ message }: Error): void {
    const lines = message.split('\n');
    const [reason] = lines;
    this.events.add({
      kind: 'reload',
      subject: 'reload',
      level: 'warn',
      change: 'refused',
      reason,
    });
    for (const line of lines) this.#log.error(`reload refused: ${line}`);
  }
}
