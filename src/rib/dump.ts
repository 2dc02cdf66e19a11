/**
 * The tables that one BMP connection has yet to finish. RFC 7854 ends each with End-of-RIB, but not
 * every router sends one, and none does for a family that it was not told to monitor. So a dump
 * also ends when it stops making progress.
 */
import { LONGEST_DUMP_MS, type AdjRibIn, type Source } from './adj-rib-in.js';

/** So many messages within the quiet time are a dump of something else, which ours may follow. */
const MORE_THAN_CHURN = 1000;

export interface DumpTimes {
  readonly quietMs: number;
  readonly holdMs: number;
}

export class Dump {
  readonly #source: Source;
  readonly #times: () => DumpTimes;
  readonly #ended: () => void;
  readonly #pending = new Set<AdjRibIn>();
  #timers: { quiet: NodeJS.Timeout[]; longest: NodeJS.Timeout } | undefined;
  #messages = 0;
  #progress = 0;
  #progressAtRefresh = 0;

  /** `ended` is called when a timer has ended some tables. */
  constructor(source: Source, times: () => DumpTimes, ended: () => void) {
    this.#source = source;
    this.#times = times;
    this.#ended = ended;
  }

  get isDone(): boolean {
    for (const rib of this.#pending) {
      if (rib.source === this.#source && rib.status.state === 'dumping') return false;
      this.#pending.delete(rib);
    }
    return true;
  }

  begin(rib: AdjRibIn): void {
    rib.beginDump(this.#source);
    this.#pending.add(rib);
    this.noteProgress();
  }

  noteMessage(): void {
    if (++this.#messages >= MORE_THAN_CHURN) this.noteProgress();
  }

  noteProgress(): void {
    this.#progress++;
    this.#messages = 0;
  }

  /** Called after each read, which is cheaper than after each message. */
  setTimers(): void {
    if (this.isDone) return this.stop();
    if (this.#timers && this.#progress === this.#progressAtRefresh) return;
    this.#progressAtRefresh = this.#progress;
    if (this.#timers) return this.#timers.quiet.forEach((timer) => timer.refresh());
    const { quietMs, holdMs } = this.#times();
    this.#timers = {
      quiet: [
        setTimeout(() => this.#endIfQuiet((rib) => !rib.hadEndOfRib), quietMs),
        // A router may wait a while before it dumps again, and the old routes must not flap.
        setTimeout(
          () => this.#endIfQuiet(() => true),
          Math.min(Math.max(quietMs, holdMs), LONGEST_DUMP_MS),
        ),
      ],
      longest: setTimeout(() => this.#end(() => true), LONGEST_DUMP_MS),
    };
  }

  stop(): void {
    if (this.#timers) [...this.#timers.quiet, this.#timers.longest].forEach(clearTimeout);
    this.#timers = undefined;
  }

  /** Timers run before sockets are read, so the pause may have been eped's and not the router's. */
  #endIfQuiet(isDue: (rib: AdjRibIn) => boolean): void {
    const progress = this.#progress;
    setImmediate(() => {
      if (this.#timers && this.#progress === progress) this.#end(isDue);
    });
  }

  #end(isDue: (rib: AdjRibIn) => boolean): void {
    for (const rib of this.#pending) if (rib.source === this.#source && isDue(rib)) rib.endDump();
    this.#messages = 0;
    this.setTimers();
    this.#ended();
  }
}
