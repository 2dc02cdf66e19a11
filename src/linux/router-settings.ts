/** What labels need of the router besides their entries: MPLS input, counters, and warnings of its other settings. */
import { facesOutside } from '../config/check-forwarding.js';
import type { Config, SidConfig } from '../config/config.js';
import type { NextHop } from '../forwarding/next-hops.js';
import { within } from '../labels/pools.js';
import type { PeersByAddress } from '../peers/peer-table.js';
import { steadyNow } from '../platform/clock.js';
import { causeOf, Failure } from '../platform/failure.js';
import type { Address } from '../wire/address.js';
import { Counters, removeCounters, type Count } from './counters.js';
import { findZebra, rpFilterWarning, zebraWarning } from './hazards.js';
import { LOOPBACK_INDEX, type Interface } from './interfaces.js';
import { isOthersInput, restoreInput, turnInputOn } from './mpls-input.js';
import type { Kernel } from './next-hop-lookup.js';
import type { Problems } from './problems.js';

/** zebra's configuration can change at any time. */
const ASK_ZEBRA_MS = 600_000;

const mayLookUp = ({ backup }: SidConfig): boolean => backup === 'auto' || backup === 'ip-lookup';

export class RouterSettings {
  readonly #kernel: Kernel;
  readonly #labels: ReadonlyMap<number, unknown>;
  readonly #problems: Problems;
  readonly #counters: Counters;
  /** The interfaces that have been checked for facing an external peer. */
  readonly #checked = new Set<string>();
  #askZebraAt = 0;
  /** Some backup is, or can come to, an IP lookup. */
  #hasIpLookup = false;
  #isFirstTime = true;
  #config: Config;
  #peers: PeersByAddress = new Map();

  /** `labels` has, at any time, those that are in the kernel. */
  constructor(
    kernel: Kernel,
    config: Config,
    labels: ReadonlyMap<number, unknown>,
    problems: Problems,
  ) {
    this.#kernel = kernel;
    this.#config = config;
    this.#labels = labels;
    this.#problems = problems;
    this.#counters = new Counters(kernel.netlink, labels);
  }

  configure(config: Config): void {
    this.#config = config;
    this.#checked.clear();
    this.#askZebraAt = 0;
    this.#hasIpLookup = config.peerSets.some(mayLookUp);
  }

  /** These are the peers that the plan is about to work on. */
  notePeers(peers: PeersByAddress): void {
    this.#peers = peers;
    for (const at of this.#hasIpLookup ? [] : peers.values())
      this.#hasIpLookup ||= at.some(
        ({ peer }) => mayLookUp(peer) || peer.adjacencies.some(mayLookUp),
      );
  }

  /** Changes only what is not as it should be, so it is cheap to repeat. */
  apply(): void {
    const { interfaces, netlink } = this.#kernel;
    const { dataplane } = this.#config;
    const listed = dataplane.interfaces.flatMap((name) => interfaces.named(name) ?? []);
    this.#problems.guard('MPLS input', () => this.#allowInput(listed));
    this.#problems.guard('counters', () => {
      // The last run may have counted.
      if (this.#isFirstTime && !dataplane.counters)
        for (const { index } of listed) removeCounters(netlink, index);
      this.#counters.countOn(dataplane.counters ? listed.map(({ index }) => index) : []);
    });
    this.#isFirstTime = false;
    this.#problems.warnWhile('MPLS input on lo', this.#allowLoopbackInput());
  }

  checkHazards(): void {
    this.#problems.guard('hazards', () => {
      this.#problems.warnWhile('rp_filter', this.#hasIpLookup ? rpFilterWarning() : undefined);
      if (steadyNow() >= this.#askZebraAt) void this.#askZebra(findZebra());
    });
  }

  /** Warns if labelled packets can come in from the link of an external peer. */
  checkFacesOutside(address: Address, hops: readonly NextHop[]): void {
    const { router, dataplane } = this.#config;
    const peer = this.#peers.get(address)?.find(({ peer }) => peer.asn !== router.asn)?.peer;
    for (const { interface: name = '' } of hops) {
      if (!peer || this.#checked.has(name)) continue;
      this.#checked.add(name);
      const link = this.#kernel.interfaces.named(name);
      // The file's own check has warned of a listed interface that a peer names.
      const isOpen = dataplane.interfaces.includes(name)
        ? ![peer, ...peer.adjacencies].some((each) => each.interface === name)
        : link && isOthersInput(link);
      if (isOpen)
        this.#problems.warn(`MPLS input is on, and ${facesOutside(name, peer.name ?? address)}`);
    }
  }

  labelAddedOrRemoved(label: number): void {
    if (!within(this.#config.labels.range, label)) this.#askZebraAt = 0;
    try {
      this.#counters.update(label);
    } catch (error) {
      this.#problems.set('counters', causeOf(error));
    }
  }

  readCounters(): Map<number, Count> {
    try {
      return this.#counters.read();
    } catch (error) {
      this.#problems.set('counters', causeOf(error));
      return new Map();
    }
  }

  async #askZebra(folder: string | undefined): Promise<void> {
    if (folder === undefined) return;
    this.#askZebraAt = steadyNow() + ASK_ZEBRA_MS;
    const warning = await zebraWarning(folder, [...this.#labels.keys()], this.#config.labels.range);
    this.#problems.warnWhile('zebra', warning, "zebra's dynamic labels are now clear of eped's");
  }

  #allowInput(listed: readonly Interface[]): void {
    const { interfaces, netlink } = this.#kernel;
    const faults = this.#config.dataplane.interfaces
      .filter((name) => !interfaces.named(name))
      .map((name) => `there is no interface ${name} for MPLS input`);
    for (const link of interfaces.all) {
      try {
        if (listed.includes(link)) turnInputOn(netlink, link);
        else if (link.index !== LOOPBACK_INDEX) restoreInput(netlink, link);
      } catch (error) {
        faults.push(causeOf(error));
      }
    }
    if (faults.length > 0) throw new Failure(faults.join('; '));
  }

  /**
   * The kernel pops explicit null or the router's node SID by sending the packet to loopback, where
   * the peering label comes in again. Bare labels work without it, so a failure is only a warning.
   */
  #allowLoopbackInput(): string | undefined {
    const loopback = this.#kernel.interfaces.at(LOOPBACK_INDEX);
    try {
      if (loopback) turnInputOn(this.#kernel.netlink, loopback);
      return undefined;
    } catch (error) {
      return `a peering label under explicit null or a node SID is dropped: ${causeOf(error)}`;
    }
  }
}
