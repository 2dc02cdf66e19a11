/** Counts each label's packets with a tc filter where they come in (RFC 9086 section 7). */
import { Failure } from '../platform/failure.js';
import { batch, query, record, records } from './iproute2.js';

export interface Count {
  readonly packets: number;
  readonly bytes: number;
}

/** The priority marks the filters as eped's. */
const filtersOn = (name: string): string => `dev ${name} ingress pref 9086 protocol mpls_uc`;

const add = (name: string, label: number): string =>
  `filter add ${filtersOn(name)} handle ${label} flower skip_hw mpls_label ${label} action continue`;
const remove = (name: string, label: number): string =>
  `filter del ${filtersOn(name)} handle ${label} flower`;

async function readCounts(name: string): Promise<Map<number, Count>> {
  const counts = new Map<number, Count>();
  const filters = await query('tc', '-s', 'filter', 'show', ...filtersOn(name).split(' '));
  for (const { options } of filters) {
    const { handle, actions } = record(options);
    const { packets, bytes } = record(records(actions)[0]?.stats);
    if (handle !== undefined)
      counts.set(Number(handle), { packets: Number(packets), bytes: Number(bytes) });
  }
  return counts;
}

async function run(commands: readonly string[]): Promise<void> {
  const [reason] = (await batch('tc', [], commands)).failures.values();
  if (reason !== undefined)
    throw new Failure(`${reason}; counters need the modules sch_ingress, cls_flower and act_gact`);
}

export async function removeCounters(interfaces: readonly string[]): Promise<void> {
  // Where there are none, the command fails, and that is as good.
  await batch(
    'tc',
    [],
    interfaces.map((name) => `filter del ${filtersOn(name)}`),
  );
}

export class Counters {
  /** Undefined until the first audit, before which the last run's filters may be there. */
  #interfaces: readonly string[] | undefined;
  /** Labels that came or went since the audit began. */
  readonly #overtaken = new Set<number>();
  #reading: Promise<Map<number, Count>> | undefined;

  beginAudit(): void {
    this.#overtaken.clear();
  }

  /** Makes the filters on these interfaces, and no others, those of `labels`. Without it, none. */
  async reconcile(listed: readonly string[], labels?: ReadonlyMap<number, unknown>): Promise<void> {
    const interfaces = labels ? listed : [];
    const dropped = (this.#interfaces ?? listed).filter((name) => !interfaces.includes(name));
    this.#interfaces = interfaces;
    await removeCounters(dropped);
    if (!labels) return;
    // This fails where an ingress qdisc is there already, which serves as well.
    await batch(
      'tc',
      [],
      interfaces.map((name) => `qdisc add dev ${name} clsact`),
    );
    for (const name of interfaces) {
      const present = await readCounts(name);
      const onlyIn = (some: typeof labels, others: typeof labels): number[] =>
        [...some.keys()].filter((label) => !others.has(label) && !this.#overtaken.has(label));
      await run([
        ...onlyIn(present, labels).map((label) => remove(name, label)),
        ...onlyIn(labels, present).map((label) => add(name, label)),
      ]);
    }
  }

  /** What fails here is left to the next `reconcile`, which reports it. */
  async change(added: readonly number[], removed: readonly number[]): Promise<void> {
    for (const label of [...added, ...removed]) this.#overtaken.add(label);
    const commands = (this.#interfaces ?? []).flatMap((name) => [
      ...removed.map((label) => remove(name, label)),
      ...added.map((label) => add(name, label)),
    ]);
    await run(commands).catch(() => undefined);
  }

  /** Over all the interfaces. Callers that come together share one reading. */
  read(): Promise<Map<number, Count>> {
    return (this.#reading ??= this.#sum().finally(() => (this.#reading = undefined)));
  }

  async #sum(): Promise<Map<number, Count>> {
    const sums = new Map<number, Count>();
    for (const name of this.#interfaces ?? []) {
      // An interface that is gone has no counts.
      for (const [label, { packets, bytes }] of await readCounts(name).catch(() => [])) {
        const sum = sums.get(label) ?? { packets: 0, bytes: 0 };
        sums.set(label, { packets: sum.packets + packets, bytes: sum.bytes + bytes });
      }
    }
    return sums;
  }
}
