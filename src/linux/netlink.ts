/**
 * An rtnetlink socket (netlink(7), rtnetlink(7)). The kernel handles a request inside the system call
 * that sends it, so the answer is there at once and nothing here is asynchronous.
 *
 * Netlink uses the machine's byte order, which is little-endian wherever koffi runs.
 */
import { closeSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import koffi from 'koffi';
import { Failure } from '../platform/failure.js';
import { systemCall } from '../platform/libc.js';

export const RTM = {
  NEWLINK: 16,
  DELLINK: 17,
  GETLINK: 18,
  NEWADDR: 20,
  DELADDR: 21,
  GETADDR: 22,
  NEWROUTE: 24,
  DELROUTE: 25,
  GETROUTE: 26,
  NEWQDISC: 36,
  NEWTFILTER: 44,
  DELTFILTER: 45,
  GETTFILTER: 46,
  NEWNEXTHOP: 104,
  DELNEXTHOP: 105,
  GETNEXTHOP: 106,
  NEWLINKPROP: 108,
  DELLINKPROP: 109,
} as const;

/** NLM_F_CREATE, with NLM_F_EXCL or NLM_F_REPLACE. */
export const CREATE = 0x600;
export const REPLACE = 0x500;
export const NESTED = 0x8000;
export const HEADER_SIZE = 16;

export const NOTHING = Buffer.alloc(0);

const NLM_F = { REQUEST: 1, ACK: 4, DUMP_INTR: 0x10, DUMP: 0x300 };
const NLMSG = { ERROR: 2, DONE: 3 };
const NLMSGERR_ATTR_MSG = 1;
const AF_NETLINK = 16;
/** SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC */
const SOCKET_TYPE = 3 | 0x800 | 0x80000;
const SOCKADDR_NL_SIZE = 12;

/** Each as its level and number. */
const OPTIONS = {
  SO_ATTACH_FILTER: [1, 26],
  SO_RCVBUFFORCE: [1, 33],
  NETLINK_CAP_ACK: [270, 10],
  NETLINK_EXT_ACK: [270, 11],
  NETLINK_GET_STRICT_CHK: [270, 12],
} as const;

const socket = systemCall('int socket(int, int, int)');
const bind = systemCall('int bind(int, void *, uint32_t)');
const getsockname = systemCall('int getsockname(int, void *, void *)');
const setsockopt = systemCall('int setsockopt(int, int, int, void *, uint32_t)');
const send = systemCall('long send(int, void *, size_t, int)');
const recv = systemCall('long recv(int, void *, size_t, int)');

export interface Message {
  readonly type: number;
  readonly flags: number;
  /** The socket whose request caused it, or 0 if the kernel acted by itself. */
  readonly port: number;
  readonly body: Buffer;
}

export interface NetlinkError {
  /** The name of `errno`, such as "EEXIST". */
  readonly code: string;
  readonly reason: string;
}

export function u32(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  values.forEach((value, i) => bytes.writeUInt32LE(value >>> 0, 4 * i));
  return bytes;
}

export const cString = (text: string): Buffer => Buffer.from(`${text}\0`);
export const readString = (value?: Buffer): string | undefined =>
  value?.toString('utf8', 0, value.indexOf(0));

export const aligned = (length: number): number => (length + 3) & ~3;

export function attribute(type: number, ...parts: Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 4);
  return Buffer.concat([u32(length | (type << 16)), ...parts], aligned(length));
}

/** Where each attribute starts, from `offset` on. */
function offsetsIn(bytes: Buffer, offset: number): number[] {
  const offsets = [];
  for (let at = offset; at + 4 <= bytes.length; at += aligned(Math.max(4, u16At(bytes, at))))
    offsets.push(at);
  return offsets;
}

// A link has some fifty attributes, and `readUInt16LE` is slow in code that has seldom run.
const u16At = (bytes: Buffer, at: number): number => (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8);
const valueAt = (bytes: Buffer, at: number): Buffer =>
  bytes.subarray(at + 4, at + u16At(bytes, at));

export interface Attributes {
  get(type: number): Buffer | undefined;
}

export function attributes(bytes: Buffer = NOTHING, offset = 0): Attributes {
  const byType = new Map<number, number>();
  for (const at of offsetsIn(bytes, offset)) byType.set(u16At(bytes, at + 2) & ~NESTED, at);
  return {
    get(type) {
      const at = byType.get(type);
      return at === undefined ? undefined : valueAt(bytes, at);
    },
  };
}

/** The values of a list, whose attributes all have one type. */
export const attributeList = (bytes: Buffer = NOTHING): Buffer[] =>
  offsetsIn(bytes, 0).map((at) => valueAt(bytes, at));

export function request(type: number, flags: number, parts: readonly Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, HEADER_SIZE);
  return Buffer.concat([u32(length, type | ((flags | NLM_F.REQUEST) << 16), 0, 0), ...parts]);
}

export class Netlink {
  readonly fd: number;
  readonly port: number;
  readonly #buffer = Buffer.allocUnsafeSlow(65_536);

  /** It hears the notifications of `groups`, which are RTNLGRP numbers. */
  constructor(groups: readonly number[] = []) {
    const fd = socket(AF_NETLINK, SOCKET_TYPE, 0);
    if (typeof fd === 'string') throw new Failure(`cannot open a netlink socket (${fd})`);
    const mask = groups.reduce((bits, group) => bits | (1 << (group - 1)), 0);
    const address = u32(AF_NETLINK, 0, mask);
    const bound = bind(fd, address, SOCKADDR_NL_SIZE);
    if (typeof bound === 'string') {
      closeSync(fd);
      throw new Failure(`cannot bind a netlink socket (${bound})`);
    }
    getsockname(fd, address, u32(SOCKADDR_NL_SIZE));
    this.fd = fd;
    this.port = address.readUInt32LE(4);
    // Errors come with their text and without a copy of the request, and the kernel filters dumps.
    for (const option of ['NETLINK_EXT_ACK', 'NETLINK_CAP_ACK', 'NETLINK_GET_STRICT_CHK'] as const)
      this.setOption(option, u32(1));
  }

  /** Each option only saves work or adds detail, so a refusal is no error. */
  setOption(option: keyof typeof OPTIONS, value: Buffer): void {
    setsockopt(this.fd, ...OPTIONS[option], value, value.length);
  }

  /** `program` is classic BPF. */
  setFilter(program: Buffer): void {
    const fprog = u32(program.length / 8, 0, 0, 0);
    fprog.writeBigUInt64LE(koffi.address(program), 8);
    this.setOption('SO_ATTACH_FILTER', fprog);
  }

  /** Undefined means that the kernel made the change. */
  change(type: number, flags: number, ...parts: Buffer[]): NetlinkError | undefined {
    this.#send(type, flags | NLM_F.ACK, parts);
    return errorIn(this.#answer()[0]);
  }

  /** Any number of encoded requests, in one system call. Refusals are discarded. */
  sendUnchecked(requests: Buffer): void {
    send(this.fd, requests, requests.length, 0);
    let received;
    do received = this.receive();
    while (typeof received !== 'string' || received === 'ENOBUFS');
  }

  /** Undefined if there is no such thing. */
  get(type: number, ...parts: Buffer[]): Buffer | undefined {
    this.#send(type, 0, parts);
    const [answer] = this.#answer();
    return answer.type === NLMSG.ERROR ? undefined : answer.body;
  }

  /** What `read` makes of each message, so that a full routing table is never in memory. */
  dump<T>(type: number, selector: Buffer, read: (body: Buffer) => T | undefined): T[] {
    for (let triesLeft = 3; ; triesLeft--) {
      const items: T[] = [];
      let last: Message;
      let interrupted = 0;
      this.#send(type, NLM_F.DUMP, [selector]);
      do {
        const messages = this.#answer();
        last = messages.at(-1) ?? messages[0];
        for (const message of messages) {
          interrupted |= message.flags & NLM_F.DUMP_INTR;
          const item = message.type > NLMSG.DONE ? read(message.body) : undefined;
          if (item !== undefined) items.push(item);
        }
      } while (last.type > NLMSG.DONE);
      const error = errorIn(last);
      // ENOENT: the table has never had a route.
      if (error && error.code !== 'ENOENT') throw new Failure(`netlink: ${error.reason}`);
      // A dump that a change interrupted may have skipped something.
      if (!interrupted || triesLeft === 0) return items;
    }
  }

  /** The messages of one datagram, or else `errno`: EAGAIN if none waits, ENOBUFS if some were lost. */
  receive(): Message[] | string {
    const size = recv(this.fd, this.#buffer, this.#buffer.length, 0);
    if (typeof size === 'string') return size;
    const bytes = Buffer.from(this.#buffer.subarray(0, size));
    const messages = [];
    for (let at = 0; at < size; at += aligned(bytes.readUInt32LE(at))) {
      messages.push({
        type: bytes.readUInt16LE(at + 4),
        flags: bytes.readUInt16LE(at + 6),
        port: bytes.readUInt32LE(at + 12),
        body: bytes.subarray(at + HEADER_SIZE, at + bytes.readUInt32LE(at)),
      });
    }
    return messages;
  }

  close(): void {
    closeSync(this.fd);
  }

  #send(type: number, flags: number, parts: readonly Buffer[]): void {
    const message = request(type, flags, parts);
    const sent = send(this.fd, message, message.length, 0);
    if (typeof sent === 'string') throw new Failure(`cannot send a netlink request (${sent})`);
  }

  #answer(): [Message, ...Message[]] {
    const messages = this.receive();
    const [first, ...others] = typeof messages === 'string' ? [] : messages;
    if (!first) throw new Failure('the kernel did not answer a netlink request');
    return [first, ...others];
  }
}

/** Of an acknowledgement, or of the message that ends a dump. */
function errorIn({ type, body }: Message): NetlinkError | undefined {
  const errno = body.readInt32LE();
  if (errno === 0) return undefined;
  const [code, meaning] = getSystemErrorMap().get(errno) ?? [`errno ${-errno}`];
  const details = attributes(body, type === NLMSG.ERROR ? 4 + HEADER_SIZE : 4);
  return { code, reason: readString(details.get(NLMSGERR_ATTR_MSG)) ?? meaning ?? code };
}
