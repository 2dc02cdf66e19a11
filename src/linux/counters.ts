/** Counts each label's packets with a tc flower filter where they come in (RFC 9086 section 7). */
import { Failure } from '../platform/failure.js';
import {
  attribute,
  attributes,
  CREATE,
  cString,
  NESTED,
  RTM,
  u32,
  type Netlink,
} from './netlink.js';

export interface Count {
  readonly packets: number;
  readonly bytes: number;
}

const TCA = { KIND: 1, OPTIONS: 2 };
const TCA_FLOWER = { ACT: 3, KEY_ETH_TYPE: 8, FLAGS: 22, KEY_MPLS_LABEL: 70 };
const TCA_ACT = { KIND: 1, OPTIONS: 2, STATS: 4 };
const TCA_STATS = { BASIC: 1, PKT64: 8 };
const TCA_GACT_PARMS = 2;
const TC_H = { CLSACT_HANDLE: 0xffff0000, CLSACT: 0xfffffff1, INGRESS_FILTERS: 0xfffffff2 };
const TCMSG_SIZE = 20;
const SKIP_HW = 1;
const TC_ACT_CONTINUE = -1;
const FIRST_ACTION = 1;
const ETH_P_MPLS_UC = Buffer.of(0x88, 0x47);
/** Marks the filters as eped's. */
const PRIORITY = 9086;

/** A filter's handle is its label. Handle 0 means all of eped's. */
const filterHeader = (ifindex: number, handle: number): Buffer =>
  u32(0, ifindex, handle, TC_H.INGRESS_FILTERS, (PRIORITY << 16) | ETH_P_MPLS_UC.readUInt16LE());

const FLOWER = attribute(TCA.KIND, cString('flower'));
const COUNT_AND_CONTINUE = attribute(
  TCA_FLOWER.ACT,
  attribute(
    FIRST_ACTION,
    attribute(TCA_ACT.KIND, cString('gact')),
    attribute(
      TCA_ACT.OPTIONS | NESTED,
      attribute(TCA_GACT_PARMS, u32(0, 0, TC_ACT_CONTINUE, 0, 0)),
    ),
  ),
);

/** Where there are none, the kernel refuses, and that is as good. */
export function removeCounters(netlink: Netlink, ifindex: number): void {
  netlink.change(RTM.DELTFILTER, 0, filterHeader(ifindex, 0));
}

export class Counters {
  readonly #netlink: Netlink;
  readonly #labels: ReadonlyMap<number, unknown>;
  /** By interface index, the labels that have a filter there. */
  readonly #filters = new Map<number, Set<number>>();

  /** `labels` has, at any time, those that are to be counted. */
  constructor(netlink: Netlink, labels: ReadonlyMap<number, unknown>) {
    this.#netlink = netlink;
    this.#labels = labels;
  }

  /** From now on, counts on these interfaces and no others. */
  countOn(indexes: readonly number[]): void {
    for (const index of this.#filters.keys()) {
      if (indexes.includes(index)) continue;
      removeCounters(this.#netlink, index);
      this.#filters.delete(index);
    }
    for (const index of indexes) if (!this.#filters.has(index)) this.#readAndRepair(index);
  }

  /** This label may have come or gone. */
  update(label: number): void {
    for (const [index, present] of this.#filters) this.#reconcile(index, present, [label]);
  }

  /** Summed over the interfaces. */
  read(): Map<number, Count> {
    const sums = new Map<number, Count>();
    for (const index of [...this.#filters.keys()]) {
      for (const [label, { packets, bytes }] of this.#readAndRepair(index)) {
        const sum = sums.get(label) ?? { packets: 0, bytes: 0 };
        sums.set(label, { packets: sum.packets + packets, bytes: sum.bytes + bytes });
      }
    }
    return sums;
  }

  #readAndRepair(index: number): Map<number, Count> {
    // This fails where an ingress qdisc is there already, which serves as well.
    const qdisc = u32(0, index, TC_H.CLSACT_HANDLE, TC_H.CLSACT, 0);
    this.#netlink.change(RTM.NEWQDISC, CREATE, qdisc, attribute(TCA.KIND, cString('clsact')));
    const counts = new Map(this.#netlink.dump(RTM.GETTFILTER, filterHeader(index, 0), readFilter));
    const present = new Set(counts.keys());
    this.#filters.set(index, present);
    this.#reconcile(index, present, [...present, ...this.#labels.keys()]);
    return counts;
  }

  #reconcile(index: number, present: Set<number>, labels: Iterable<number>): void {
    for (const label of labels) {
      if (present.has(label) === this.#labels.has(label)) continue;
      if (present.delete(label)) {
        this.#netlink.change(RTM.DELTFILTER, 0, filterHeader(index, label), FLOWER);
        continue;
      }
      const error = this.#netlink.change(RTM.NEWTFILTER, CREATE, ...filter(index, label));
      if (error) {
        // The next `countOn` starts this interface afresh.
        this.#filters.delete(index);
        throw new Failure(
          `${error.reason}; counters need the modules sch_ingress, cls_flower and act_gact`,
        );
      }
      present.add(label);
    }
  }
}

function filter(index: number, label: number): Buffer[] {
  const options = attribute(
    TCA.OPTIONS,
    attribute(TCA_FLOWER.KEY_ETH_TYPE, ETH_P_MPLS_UC),
    attribute(TCA_FLOWER.KEY_MPLS_LABEL, u32(label)),
    attribute(TCA_FLOWER.FLAGS, u32(SKIP_HW)),
    COUNT_AND_CONTINUE,
  );
  return [filterHeader(index, label), FLOWER, options];
}

function readFilter(body: Buffer): [label: number, count: Count] | undefined {
  const path = [TCA.OPTIONS, TCA_FLOWER.ACT, FIRST_ACTION, TCA_ACT.STATS];
  const stats = path.reduce(
    (found, type) => attributes(found.get(type)),
    attributes(body, TCMSG_SIZE),
  );
  const basic = stats.get(TCA_STATS.BASIC);
  if (!basic) return undefined;
  const packets = stats.get(TCA_STATS.PKT64)?.readBigUInt64LE() ?? basic.readUInt32LE(8);
  return [
    body.readUInt32LE(8),
    { packets: Number(packets), bytes: Number(basic.readBigUInt64LE()) },
  ];
}
