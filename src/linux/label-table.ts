/** The MPLS routes with all that they need: room in the kernel, input turned on, and counters. */
import type { Config } from '../config/config.js';
import type { Way } from '../forwarding/next-hops.js';
import { causeOf } from '../platform/failure.js';
import { Counters } from './counters.js';
import { mplsTable, type Change, type KernelTable, type Refusal } from './kernel-table.js';
import { makeRoomFor, MplsInput } from './mpls-settings.js';

export class LabelTable implements KernelTable<number> {
  readonly counters = new Counters();
  readonly input = new MplsInput();
  readonly #config: () => Config;
  readonly #trouble: (topic: string, reason: string | undefined) => void;

  constructor(config: () => Config, trouble: (topic: string, reason: string | undefined) => void) {
    this.#config = config;
    this.#trouble = trouble;
  }

  /** An audit lists the table, so this also mends what goes with it. */
  async list(): Promise<Map<number, Way>> {
    const { interfaces, counters } = this.#config().dataplane;
    this.#trouble('MPLS input', this.input.allow(interfaces).join('; ') || undefined);
    this.counters.beginAudit();
    const routes = await mplsTable.list();
    const counting = this.counters.reconcile(interfaces, counters ? routes : undefined);
    this.#trouble('counters', await counting.then(() => undefined, causeOf));
    return routes;
  }

  async apply(changes: readonly Change<number>[]): Promise<Map<number, Refusal>> {
    let noRoom: string | undefined;
    try {
      const highest = changes.reduce(
        (most, { sid, way }) => (way ? Math.max(most, sid) : most),
        -1,
      );
      makeRoomFor(highest, this.#config().labels.range.last);
    } catch (error) {
      noRoom = causeOf(error);
    }
    const refused = await mplsTable.apply(changes);
    for (const [label, { reason }] of refused) {
      if (noRoom && reason.includes('platform_labels'))
        refused.set(label, { reason: noRoom, conflict: false });
    }
    const made = changes.filter(({ sid }) => !refused.has(sid));
    await this.counters.change(
      made.filter(({ exists }) => !exists).map(({ sid }) => sid),
      made.filter(({ way }) => !way).map(({ sid }) => sid),
    );
    return refused;
  }
}
