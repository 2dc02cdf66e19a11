/** Who may change eped's entries in this network namespace, and how they are all removed. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import { isInterfaceName } from '../config/values.js';
import type { Sid } from '../labels/owner.js';
import { causeOf, errorCode, Failure } from '../platform/failure.js';
import { removeCounters } from './counters.js';
import { Interfaces } from './interfaces.js';
import { mplsTable, srv6Table, type KernelTable } from './kernel-table.js';
import { checkKernel } from './mpls-settings.js';

/**
 * Two daemons would remove each other's entries. An abstract socket's name belongs to the network
 * namespace, as the routes do, and is free again when its process dies. Versions of Node differ in
 * how they pad a short one.
 */
const LOCK = '\0eped-dataplane'.padEnd(107, '-');

/** Returns how to give it up. */
export async function claimDataplane(): Promise<() => void> {
  await checkKernel();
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

export async function clearForwarding(): Promise<{ labels: number; srv6Sids: number }> {
  const release = await claimDataplane();
  try {
    const removed = { labels: await clear(mplsTable), srv6Sids: await clear(srv6Table) };
    await removeCounters((await Interfaces.read()).names.filter(isInterfaceName));
    return removed;
  } finally {
    release();
  }
}

async function clear<S extends Sid>(table: KernelTable<S>): Promise<number> {
  const sids = [...(await table.list()).keys()];
  const refused = await table.apply(sids.map((sid) => ({ sid, way: undefined, exists: true })));
  for (const [sid, { reason }] of refused) throw new Failure(`cannot remove ${sid}: ${reason}`);
  return sids.length;
}
