/** Socket errors in an operator's words. */

/** The reason when nothing answers a SYN. */
export const TIMED_OUT = 'the connection timed out';

const SOCKET_ERRORS: Readonly<Record<string, string>> = {
  EACCES: 'permission denied; a port below 1024 needs root or CAP_NET_BIND_SERVICE',
  EADDRINUSE: 'the address is in use',
  EADDRNOTAVAIL: 'the local address is not on this machine',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'the peer reset the connection',
  EHOSTUNREACH: 'no route to the host',
  ENETUNREACH: 'no route to the network',
  ENOMEM: 'the kernel has no room for more TCP MD5 keys; raise net.core.optmem_max',
  ENOTFOUND: 'no such host',
  EPIPE: 'the peer closed the connection',
  ETIMEDOUT: TIMED_OUT,
};

export function describeSocketError(error: NodeJS.ErrnoException): string {
  return SOCKET_ERRORS[error.code ?? ''] ?? error.message;
}
