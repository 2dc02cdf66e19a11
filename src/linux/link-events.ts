/** Hears from the kernel that a link or an address changed. What changed is read through `ip`. */
import { closeSync } from 'node:fs';
import { endianness } from 'node:os';
import { Failure } from '../platform/failure.js';
import { systemCall } from '../platform/libc.js';

const AF_NETLINK = 16;
const NETLINK_ROUTE = 0;
/** SOCK_RAW, SOCK_NONBLOCK and SOCK_CLOEXEC. */
const SOCKET_TYPE = 3 | 0x800 | 0x80000;
/** RTMGRP_LINK, RTMGRP_IPV4_IFADDR and RTMGRP_IPV6_IFADDR. */
const GROUPS = 0x1 | 0x10 | 0x100;
/** Node cannot wait on a netlink socket, and an `ip monitor` would outlive a killed daemon. */
const POLL_MS = 20;

/** Returns how to stop. */
export function watchLinks(changed: () => void): () => void {
  const socket = systemCall('int socket(int, int, int)')(AF_NETLINK, SOCKET_TYPE, NETLINK_ROUTE);
  if (typeof socket === 'string') throw cannotWatch(socket);
  const address = Buffer.alloc(12);
  address[`writeUInt16${endianness()}`](AF_NETLINK, 0);
  address[`writeUInt32${endianness()}`](GROUPS, 8);
  const bound = systemCall('int bind(int, void *, int)')(socket, address, address.length);
  if (typeof bound === 'string') {
    closeSync(socket);
    throw cannotWatch(bound);
  }

  const receive = systemCall('long recv(int, void *, size_t, int)');
  const scrap = Buffer.alloc(1);
  const timer = setInterval(() => {
    let heard = false;
    for (;;) {
      const result = receive(socket, scrap, scrap.length, 0);
      // ENOBUFS stands for messages that were lost.
      if (typeof result === 'string' && result !== 'ENOBUFS') break;
      heard = true;
    }
    if (heard) changed();
  }, POLL_MS);
  return () => {
    clearInterval(timer);
    closeSync(socket);
  };
}

const cannotWatch = (errno: string): Failure =>
  new Failure(`cannot watch the links (${errno}); allow eped netlink sockets`);
