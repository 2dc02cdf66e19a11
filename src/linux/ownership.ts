/** Who may change eped's entries in this network namespace, and how they are all removed. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import type { Sid } from '../labels/owner.js';
import { causeOf, errorCode, Failure } from '../platform/failure.js';
import { removeCounters } from './counters.js';
import { labelRoute, MplsFib, Srv6Fib, type Fib } from './fib.js';
import { Interfaces } from './interfaces.js';
import { restoreInput } from './mpls-input.js';
import { Netlink, RTM } from './netlink.js';
import { readSysctl } from './sysctl.js';

const IMPLICIT_NULL = 3;

/**
 * Two daemons would remove each other's entries. An abstract socket's name belongs to the network
 * namespace, as the routes do, and is free again when its process dies. Versions of Node differ in
 * how they pad a short one.
 */
const LOCK = '\0eped-dataplane'.padEnd(107, '-');

/** Returns how to give it up. */
export async function claimDataplane(): Promise<() => void> {
  checkKernel();
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(LOCK), 'listening');
  } catch (error) {
    throw new Failure(
      errorCode(error) === 'EADDRINUSE'
        ? 'another eped runs the data plane of this network namespace; stop it first'
        : `cannot claim the data plane: ${causeOf(error)}`,
    );
  }
  return () => server.close();
}

/** Throws a `Failure` that says what to load or grant. */
function checkKernel(): void {
  if (readSysctl('net/mpls/platform_labels') === undefined) {
    throw new Failure(
      'dataplane.driver: linux needs MPLS in the kernel; on the host, run: modprobe mpls_router',
    );
  }
  // The kernel checks the caller's rights first, and then refuses this label in any case.
  const netlink = new Netlink();
  const error = netlink.change(RTM.DELROUTE, 0, ...labelRoute(IMPLICIT_NULL));
  netlink.close();
  if (error?.code === 'EPERM') {
    throw new Failure(
      'dataplane.driver: linux needs CAP_NET_ADMIN, or root; ' +
        'docs/forwarding.md says how to grant it to a container or a systemd unit',
    );
  }
}

export async function clearForwarding(): Promise<{ labels: number; srv6Sids: number }> {
  const release = await claimDataplane();
  const netlink = new Netlink();
  try {
    const kernel = { netlink, interfaces: new Interfaces(netlink), watch: () => undefined };
    const removed = { labels: clear(new MplsFib(kernel)), srv6Sids: clear(new Srv6Fib(kernel)) };
    for (const link of kernel.interfaces.all) removeCounters(netlink, link.index);
    for (const link of kernel.interfaces.all) restoreInput(netlink, link);
    return removed;
  } finally {
    netlink.close();
    release();
  }
}

function clear<S extends Sid>(fib: Fib<S>): number {
  const entries = fib.list();
  for (const sid of entries.keys()) {
    try {
      fib.remove(sid);
    } catch (error) {
      throw new Failure(`cannot remove ${sid}: ${causeOf(error)}`);
    }
  }
  return entries.size;
}
