/** The kernel's notifications of links, addresses, routes, nexthop objects and policy rules. */
import koffi from 'koffi';
import { indexIfDown, type Interfaces } from './interfaces.js';
import { Netlink, RTM, u32, type Message } from './netlink.js';
import { routeFilter, type WatchedWords } from './route-filter.js';
import { AF, readRoute, type KernelRoute } from './route-message.js';
import { nexthopIdOf } from './routing-table.js';

const RTNLGRP = {
  LINK: 1,
  IPV4_IFADDR: 5,
  IPV4_ROUTE: 7,
  IPV4_RULE: 8,
  IPV6_IFADDR: 9,
  IPV6_ROUTE: 11,
  IPV6_RULE: 19,
  MPLS_ROUTE: 27,
  NEXTHOP: 32,
};
const RECEIVE_BUFFER = 2 ** 21;
/** A flood of notifications leaves turns for the sessions. */
const MOST_PER_TURN = 1024;

/** What has changed. It says where to look; the present state is read from the kernel. */
export interface KernelChanges {
  /** The names of those whose state or addresses changed. */
  readonly interfaces: Set<string>;
  /** Added, changed or removed. `byProgram` is false where the kernel acted by itself. */
  readonly routes: { readonly route: KernelRoute; readonly byProgram: boolean }[];
  readonly nexthopIds: Set<number>;
  /** A policy rule changed, or notifications were lost. */
  anything: boolean;
}

const isNewLabel = ({ type, body }: Message): boolean =>
  type === RTM.NEWROUTE && body[0] === AF.MPLS;

export class Monitor {
  readonly #socket = new Netlink(Object.values(RTNLGRP));
  readonly #ownPort: number;
  readonly #watched: WatchedWords = { ipv4: [new Set()], ipv6: [new Set(), new Set()] };
  #poll: ReturnType<typeof koffi.node.poll> | undefined;
  #reading: NodeJS.Immediate | undefined;
  #narrowing: NodeJS.Immediate | undefined;
  /** Messages were lost, or could not be applied. */
  #outOfStep = false;

  /** Notifications queue from now on, but for those of changes made through `own`. */
  constructor(own: Netlink) {
    this.#ownPort = own.port;
    this.#socket.setOption('SO_RCVBUFFORCE', u32(RECEIVE_BUFFER));
    this.#narrow();
  }

  /** `readable` should call `read`. */
  start(readable: () => void): void {
    // koffi calls back outside Node's bookkeeping, where no promise would run. An immediate follows
    // in the same turn of the event loop.
    const wake = (): void => {
      this.#reading ??= setImmediate(() => {
        this.#reading = undefined;
        readable();
        // libuv stops polling a socket that has overflowed.
        this.#poll?.start(wake);
      });
    };
    this.#poll = koffi.node.poll(this.#socket.fd, wake);
  }

  /** From now on, changes to the routes that cover this address are reported. */
  watch(address: Buffer): void {
    (address.length === 4 ? this.#watched.ipv4 : this.#watched.ipv6).forEach((values, i) => {
      const word = address.readUInt32BE(4 * i);
      if (values.has(word)) return;
      values.add(word);
      if (this.#narrowing) return;
      // Addresses come by the thousand, so every route passes until this turn has added them all.
      this.#socket.setFilter(routeFilter(this.#ownPort));
      this.#narrowing = setImmediate(() => this.#narrow());
    });
  }

  /**
   * Takes what has queued, and brings `interfaces` up to date with it. `linkDown` is called before
   * any of that work, unless another program may have taken one of eped's labels just before.
   */
  read(interfaces: Interfaces, linkDown?: (index: number) => void): KernelChanges {
    const changes: KernelChanges = {
      interfaces: new Set(),
      routes: [],
      nexthopIds: new Set(),
      anything: false,
    };
    const messages = this.#drain(linkDown);
    const mustReread = this.#outOfStep;
    this.#outOfStep = true;
    if (mustReread) interfaces.readAll();
    else for (const message of messages) this.#note(message, interfaces, changes);
    // The kernel announces some changes before it has made them, and holds its lock until it has.
    if (messages.length > 0) interfaces.waitForKernel();
    this.#outOfStep = false;
    changes.anything ||= mustReread;
    return changes;
  }

  close(): void {
    clearImmediate(this.#reading);
    clearImmediate(this.#narrowing);
    this.#poll?.close();
    this.#poll = undefined;
    this.#socket.close();
  }

  #narrow(): void {
    this.#narrowing = undefined;
    this.#socket.setFilter(routeFilter(this.#ownPort, this.#watched));
  }

  #drain(linkDown?: (index: number) => void): Message[] {
    const messages: Message[] = [];
    // After a loss, all that has queued is older than what will be read afresh.
    while (this.#outOfStep || messages.length < MOST_PER_TURN) {
      const received = this.#socket.receive();
      if (received === 'ENOBUFS') this.#outOfStep = true;
      else if (typeof received === 'string') break;
      for (const message of typeof received === 'string' ? [] : received) {
        const index = message.type === RTM.NEWLINK ? indexIfDown(message.body) : undefined;
        if (index !== undefined && !this.#outOfStep && !messages.some(isNewLabel))
          linkDown?.(index);
        messages.push(message);
      }
    }
    return messages;
  }

  #note({ type, port, body }: Message, interfaces: Interfaces, changes: KernelChanges): void {
    switch (type) {
      case RTM.NEWLINK:
      case RTM.DELLINK:
      case RTM.NEWADDR:
      case RTM.DELADDR:
        for (const name of interfaces.apply(type, body)) changes.interfaces.add(name);
        return;
      case RTM.NEWROUTE:
      case RTM.DELROUTE:
        changes.routes.push({ route: readRoute(body), byProgram: port !== 0 });
        return;
      case RTM.NEWNEXTHOP:
      case RTM.DELNEXTHOP:
        changes.nexthopIds.add(nexthopIdOf(body));
        return;
      default:
        changes.anything = true;
    }
  }
}
