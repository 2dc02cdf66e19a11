/**
 * A Linux TCP socket by its descriptor, for the options that Node lacks. They must be set before
 * the first SYN, so a socket is made here and then handed to Node.
 */
import type { Server, Socket } from 'node:net';
import { mapped } from '../wire/address.js';
import { systemCall } from './libc.js';

export type Family = 4 | 6;

/** Its `code` is the name of `errno`, as in Node's own errors. */
export class SocketError extends Error {
  readonly code: string;

  constructor(what: string, code: string) {
    super(`the kernel refused ${what} (${code})`);
    this.code = code;
  }
}

const socket = systemCall('int socket(int, int, int)');
const bind = systemCall('int bind(int, void *, uint32_t)');
const accept = systemCall('int accept(int, void *, void *)');
// On a worker thread, Node's own warns of a descriptor that it did not open.
const close = systemCall('int close(int)');
const setsockopt = systemCall('int setsockopt(int, int, int, void *, uint32_t)');
const getsockopt = systemCall('int getsockopt(int, int, int, void *, void *)');

const DOMAIN = { 4: 2, 6: 10 };
/** SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC */
const STREAM = 1 | 0x800 | 0x80000;

/** Each as its level and number. */
const OPTIONS = {
  SO_REUSEADDR: [1, 2],
  IP_TTL: [0, 2],
  IP_MINTTL: [0, 21],
  IPV6_UNICAST_HOPS: [41, 16],
  IPV6_V6ONLY: [41, 26],
  IPV6_MINHOPCOUNT: [41, 73],
  TCP_KEEPINTVL: [6, 5],
  TCP_INFO: [6, 11],
  TCP_MD5SIG: [6, 14],
  TCP_USER_TIMEOUT: [6, 18],
  TCP_SAVE_SYN: [6, 27],
  TCP_SAVED_SYN: [6, 28],
} as const;
type Option = keyof typeof OPTIONS;

const SOCKADDR_STORAGE_SIZE = 128;
const TCP_MD5SIG_MAXKEYLEN = 80;
/** More than the 511 connections that Node lets wait. */
const MOST_WAITING = 1024;

/** In the machine's own byte order. */
const short = (value: number): Buffer => Buffer.from(Uint16Array.of(value).buffer);
const int = (value: number): Buffer => Buffer.from(Int32Array.of(value).buffer);

function checked(what: string, result: number | string): number {
  if (typeof result === 'string') throw new SocketError(what, result);
  return result;
}

/** Addresses are 4 or 16 octets. An IPv6 socket also serves IPv4, and takes options for both. */
export class TcpSocket {
  readonly fd: number;
  readonly #family: Family;

  private constructor(fd: number, family: Family) {
    this.fd = fd;
    this.#family = family;
  }

  /** The caller closes it, or hands `fd` to Node. If `prepare` throws, nothing is left open. */
  static open(family: Family, prepare: (socket: TcpSocket) => void): TcpSocket {
    const opened = new TcpSocket(checked('a socket', socket(DOMAIN[family], STREAM, 0)), family);
    try {
      prepare(opened);
    } catch (error) {
      opened.close();
      throw error;
    }
    return opened;
  }

  /** Node shows a descriptor only on its handle. */
  static of(owner: Server | Socket, family: Family): TcpSocket {
    const handle: unknown = Reflect.get(owner, '_handle');
    const fd = typeof handle === 'object' && handle !== null && 'fd' in handle && handle.fd;
    if (typeof fd !== 'number' || fd < 0) throw new SocketError('a closed socket', 'EBADF');
    return new TcpSocket(fd, family);
  }

  close(): void {
    close(this.fd);
  }

  /** As Node binds a listener. */
  bind(address: Buffer, port: number, ipv6Only: boolean): void {
    this.#set('SO_REUSEADDR', int(1));
    if (this.#family === 6) this.#set('IPV6_V6ONLY', int(Number(ipv6Only)));
    checked('the address', bind(this.fd, this.#sockaddr(address, port), SOCKADDR_STORAGE_SIZE));
  }

  /** Signs and checks every segment to and from `peer`. No key removes the one that it had. */
  setMd5Key(peer: Buffer, key: Uint8Array = Buffer.of()): void {
    const [flagsAndPrefix, anyInterface] = [short(0), int(0)];
    const padded = Buffer.concat([key], TCP_MD5SIG_MAXKEYLEN);
    const fields = [
      this.#sockaddr(peer, 0),
      flagsAndPrefix,
      short(key.length),
      anyInterface,
      padded,
    ];
    this.#set('TCP_MD5SIG', Buffer.concat(fields));
  }

  /** The TTL to send with. None is the system's default. */
  setTtl(family: Family, ttl = -1): void {
    this.#set(family === 4 ? 'IP_TTL' : 'IPV6_UNICAST_HOPS', int(ttl));
  }

  /** Has the kernel drop what arrives with a lower TTL. */
  setLeastTtl(family: Family, ttl: number): void {
    this.#set(family === 4 ? 'IP_MINTTL' : 'IPV6_MINHOPCOUNT', int(ttl));
  }

  /** Has a listener keep each connection's SYN, for `synTtl`. */
  saveSyns(save: boolean): void {
    this.#set('TCP_SAVE_SYN', int(Number(save)));
  }

  /** The TTL that an accepted connection's SYN came with. A SYN cookie leaves no record. */
  synTtl(): number | undefined {
    const headers = Buffer.alloc(512);
    getsockopt(this.fd, ...OPTIONS.TCP_SAVED_SYN, headers, int(headers.length));
    const version = headers.readUInt8(0) >> 4;
    if (version === 0) return undefined;
    return headers.readUInt8(version === 4 ? 8 : 7);
  }

  /**
   * Once keepalive has begun to probe, it repeats at `intervalMs`, and ends the connection after
   * `limitMs` of silence. Set it after Node's `setKeepAlive`, which gives up after ten seconds.
   */
  setKeepAliveLimit(intervalMs: number, limitMs: number): void {
    this.#set('TCP_KEEPINTVL', int(Math.ceil(intervalMs / 1000)));
    this.#set('TCP_USER_TIMEOUT', int(Math.min(limitMs, 2 ** 31 - 1)));
  }

  /** How long it is since the other end sent data or answered a keepalive probe. */
  silentMs(): number {
    const info = new Uint32Array(15);
    getsockopt(this.fd, ...OPTIONS.TCP_INFO, Buffer.from(info.buffer), int(info.byteLength));
    // tcpi_last_data_recv and tcpi_last_ack_recv.
    return Math.min(...info.subarray(13));
  }

  /** Closes the connections that a listener has completed and Node has not yet taken. */
  dropWaiting(): void {
    for (let dropped = 0; dropped < MOST_WAITING; dropped++) {
      const fd = accept(this.fd, null, null);
      if (typeof fd === 'number') close(fd);
      else if (fd !== 'ECONNABORTED') return;
    }
  }

  #set(option: Option, value: Buffer): void {
    checked(option, setsockopt(this.fd, ...OPTIONS[option], value, value.length));
  }

  #sockaddr(address: Buffer, port: number): Buffer {
    const head = [short(DOMAIN[this.#family]), Buffer.of(port >> 8, port & 0xff)];
    const flowInfo = int(0);
    const rest = this.#family === 4 ? [address] : [flowInfo, mapped(address)];
    return Buffer.concat([...head, ...rest], SOCKADDR_STORAGE_SIZE);
  }
}

const TRIALS = {
  md5: (trial: TcpSocket) => trial.setMd5Key(Buffer.of(127, 0, 0, 1), Buffer.of(1)),
  gtsm: (trial: TcpSocket) => {
    trial.setLeastTtl(4, 255);
    trial.saveSyns(true);
  },
};

/** Why this system cannot give `feature`, found by trying it on a socket that goes nowhere. */
export function obstacleTo(feature: keyof typeof TRIALS): string | undefined {
  if (process.platform !== 'linux') return 'it needs Linux';
  try {
    TcpSocket.open(4, TRIALS[feature]).close();
    return undefined;
  } catch (error) {
    if (error instanceof SocketError) return error.message;
    throw error;
  }
}
