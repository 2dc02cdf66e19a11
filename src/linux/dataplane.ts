/** The Linux data plane: an MPLS and an SRv6 forwarder over one view of the router's links. */
import { facesOutside } from '../config/check-forwarding.js';
import type { Config } from '../config/config.js';
import type { ForwardingView } from '../api/forwarding.js';
import { ForwardingPlan } from '../forwarding/plan.js';
import { restrict, type Resolve, type Way } from '../forwarding/next-hops.js';
import type { Owner, Sid } from '../labels/owner.js';
import type { SidSource, SidState } from '../labels/sid-state.js';
import type { PeersByAddress } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';
import { Forwarder } from './forwarder.js';
import { Installer } from './installer.js';
import { Interfaces } from './interfaces.js';
import { mplsTable, srv6Table, type KernelTable } from './kernel-table.js';
import { LabelTable } from './label-table.js';
import { watchLinks } from './link-events.js';
import { Neighbours } from './neighbours.js';
import { claimDataplane } from './ownership.js';

export interface DataplaneEvents {
  /** The SIDs or next hops of the peers at these addresses changed state. */
  changed(addresses: readonly Address[]): void;
  notice(level: 'info' | 'warn' | 'error', message: string): void;
}

interface Found {
  readonly interfaces: Interfaces;
  readonly labels: Map<number, Way>;
  readonly srv6Sids: Map<Address, Way>;
}

interface Plane<S extends Sid> {
  readonly installer: Installer<S>;
  readonly forwarder: Forwarder<S>;
}

const AUDIT_MS = 5000;
/** End.X names no interface: the kernel looks its next hop up. */
const NO_SUBNET = 'Linux sends SRv6 packets only to a next hop whose subnet is on one interface';

export class Dataplane implements SidSource {
  /** The kernel still had the last run's entries, so forwarding has outlasted the restart. */
  readonly wasPreserved: boolean;
  readonly #events: DataplaneEvents;
  readonly #neighbours: Neighbours;
  readonly #labelTable: LabelTable;
  readonly #mpls: Plane<number>;
  readonly #srv6: Plane<Address>;
  readonly #troubles = new Map<string, string>();
  readonly #facing = new Set<string>();
  readonly #held: (() => void)[] = [];
  #config: Config;
  /** Undefined once it is closed. */
  #auditTimer: NodeJS.Timeout | undefined;
  #peers: PeersByAddress = new Map();

  /** Reads the kernel and changes nothing. Throws a `Failure` if it could not forward. */
  static async open(config: Config, sids: SidSource, events: DataplaneEvents): Promise<Dataplane> {
    const release = await claimDataplane();
    try {
      const found = {
        interfaces: await Interfaces.read(),
        labels: await mplsTable.list(),
        srv6Sids: await srv6Table.list(),
      };
      const dataplane = new Dataplane(config, sids, found, events);
      dataplane.#held.push(release);
      return dataplane;
    } catch (error) {
      release();
      throw error;
    }
  }

  private constructor(config: Config, sids: SidSource, found: Found, events: DataplaneEvents) {
    this.#config = config;
    this.#events = events;
    this.wasPreserved = found.labels.size > 0;
    this.#held.push(watchLinks(() => this.#linksChanged()));
    this.#neighbours = new Neighbours(found.interfaces, {
      changed: (peers) => events.changed(peers),
      trouble: (reason) => this.#trouble('next hops', reason),
    });
    this.#labelTable = new LabelTable(
      () => this.#config,
      (topic, reason) => this.#trouble(topic, reason),
    );
    this.#mpls = this.#plane('MPLS', this.#labelTable, found.labels, (owner) => sids.mpls(owner));
    this.#srv6 = this.#plane('SRv6', srv6Table, found.srv6Sids, (owner) => sids.srv6(owner));
    // A link may have changed before the watch began.
    this.#neighbours.reread();
    this.#auditTimer = setTimeout(() => void this.#audit(), AUDIT_MS);
  }

  get problems(): string[] {
    return [...this.#troubles].map(([topic, reason]) => `${topic}: ${reason}`);
  }

  get counts(): Forwarder<Sid>['counts'] {
    const [a, b] = [this.#mpls.forwarder.counts, this.#srv6.forwarder.counts];
    return {
      installed: a.installed + b.installed,
      failed: a.failed + b.failed,
      inGrace: a.inGrace + b.inGrace,
    };
  }

  mpls(owner: Owner): SidState<number> {
    return this.#mpls.forwarder.state(owner);
  }

  srv6(owner: Owner): SidState<Address> {
    return this.#srv6.forwarder.state(owner);
  }

  /** The next `follow` must have every peer. */
  configure(config: Config): void {
    this.#config = config;
    this.#facing.clear();
    const { peerSets, dataplane } = config;
    const srv6 = restrict(this.#resolve, (hop) => this.#neighbours.isOnlyLink(hop), NO_SUBNET);
    this.#mpls.forwarder.configure(
      new ForwardingPlan('mpls', peerSets, this.#resolve),
      dataplane.graceMs,
    );
    this.#srv6.forwarder.configure(new ForwardingPlan('srv6', peerSets, srv6), dataplane.graceMs);
  }

  /** Returns the addresses whose SIDs changed state. */
  follow(peerings: PeersByAddress): Address[] {
    for (const [address, at] of peerings) if (at.length === 0) this.#neighbours.forget(address);
    this.#peers = peerings;
    const overIpv6 = this.#config.srv6 ? peerings : new Map<Address, []>();
    return [...this.#mpls.forwarder.follow(peerings), ...this.#srv6.forwarder.follow(overIpv6)];
  }

  /** The router's sessions are known: from now on, the kernel is changed to fit them. */
  async activate(): Promise<void> {
    // The audit turns on MPLS input and the counters.
    await this.#mpls.installer.audit();
    await this.#neighbours.settled();
    if (!this.#auditTimer) return;
    for (const { forwarder } of [this.#mpls, this.#srv6])
      this.#events.changed(forwarder.activate());
  }

  async settled(): Promise<void> {
    await this.#neighbours.settled();
    await Promise.all([this.#mpls.installer.settled(), this.#srv6.installer.settled()]);
  }

  async list(): Promise<ForwardingView[]> {
    const counts = await this.counters();
    const labels = this.#mpls.forwarder
      .list()
      .map((view) => ({ ...view, ...counts.get(view.label ?? 0) }));
    return [...labels, ...this.#srv6.forwarder.list()];
  }

  counters(): ReturnType<LabelTable['counters']['read']> {
    return this.#labelTable.counters.read();
  }

  /** The entries stay, so that a restart drops no packet. */
  async close(): Promise<void> {
    clearTimeout(this.#auditTimer);
    this.#auditTimer = undefined;
    await Promise.all([this.#mpls.installer.close(), this.#srv6.installer.close()]);
    for (const release of this.#held.splice(0)) release();
    await this.#neighbours.settled();
    for (const { forwarder } of [this.#mpls, this.#srv6]) forwarder.close();
  }

  readonly #resolve: Resolve = (neighbour, address) => {
    const reach = this.#neighbours.resolve(neighbour, address);
    const { router, dataplane } = this.#config;
    const peer = this.#peers.get(address)?.find(({ peer }) => peer.asn !== router.asn)?.peer;
    if (!peer || reach.status !== 'up') return reach;
    for (const { interface: name = '' } of reach.hops) {
      if (this.#facing.has(name)) continue;
      this.#facing.add(name);
      // The file's own check has warned of a listed interface that a peer names.
      const open = dataplane.interfaces.includes(name)
        ? neighbour.interface === undefined
        : this.#labelTable.input.isLeftOn(name);
      if (open)
        this.#events.notice(
          'warn',
          `MPLS input is on, and ${facesOutside(name, peer.name ?? address)}`,
        );
    }
    return reach;
  };

  #plane<S extends Sid>(
    name: string,
    table: KernelTable<S>,
    entries: Map<S, Way>,
    lookup: (owner: Owner) => SidState<S>,
  ): Plane<S> {
    const installer = new Installer(table, entries, {
      changed: (sids) => this.#events.changed(forwarder.installed(sids)),
      tampered: (sids) => {
        const some =
          sids.slice(0, 10).join(', ') + (sids.length > 10 ? ` and ${sids.length - 10} more` : '');
        this.#events.notice(
          'warn',
          `repairing ${name} entries that were removed or changed: ${some}`,
        );
      },
      trouble: (reason) => this.#trouble(`${name} entries`, reason),
    });
    const forwarder: Forwarder<S> = new Forwarder(
      new ForwardingPlan('mpls', [], this.#resolve),
      installer,
      lookup,
    );
    return { installer, forwarder };
  }

  #linksChanged(): void {
    this.#neighbours.reread();
    // However briefly an interface is taken down, its IPv6 routes go.
    void this.#auditSrv6();
  }

  /** The pause starts at its end, however long a large table takes. */
  async #audit(): Promise<void> {
    this.#neighbours.reread();
    await Promise.all([
      this.#neighbours.settled(),
      this.#mpls.installer.audit(),
      this.#auditSrv6(),
    ]);
    this.#auditTimer?.refresh();
  }

  /** It walks the whole IPv6 table, so only where there is something to find. */
  async #auditSrv6(): Promise<void> {
    if (this.#config.srv6 || this.#srv6.installer.entries.size > 0)
      await this.#srv6.installer.audit();
  }

  #trouble(topic: string, reason: string | undefined): void {
    if (reason === this.#troubles.get(topic)) return;
    if (reason === undefined) this.#troubles.delete(topic);
    else this.#troubles.set(topic, reason);
    this.#events.notice(
      reason === undefined ? 'info' : 'error',
      `${topic}: ${reason ?? 'in order again'}`,
    );
  }
}
