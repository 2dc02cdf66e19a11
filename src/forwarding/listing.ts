/** The forwarding plan as plain data for people and scripts. The field names are a public interface. */
import type { ForwardingView } from '../api/forwarding.js';
import { PLANES, type Config } from '../config/config.js';
import { describeOwner, type Sid } from '../labels/owner.js';
import type { SidSource } from '../labels/sid-state.js';
import type { PeersByAddress } from '../peers/peer-table.js';
import type { Address } from '../wire/address.js';
import { takeAsWritten, type Action, type Resolve } from './next-hops.js';
import { ForwardingPlan, type PlannedSegment } from './plan.js';

/** All but what `withSettings` adds from the configuration. */
export type EntryView = Omit<ForwardingView, 'behavior' | 'inputInterfaces'>;

export function withSettings(view: EntryView, { dataplane, srv6 }: Config): ForwardingView {
  if (view.label !== null)
    return { ...view, behavior: 'pop', inputInterfaces: dataplane.interfaces };
  const [toNextHop, toTable] = srv6?.decapsulate
    ? (['End.DX6', 'End.DT6'] as const)
    : (['End.X', 'End'] as const);
  return { ...view, behavior: view.ipLookup ? toTable : toNextHop, inputInterfaces: [] };
}

export function viewAction(action: Action): Pick<EntryView, 'nextHops' | 'ipLookup'> {
  if (action === 'ip-lookup') return { nextHops: [], ipLookup: true };
  const nextHops = action.map(({ address, interface: name, weight }) => ({
    address,
    interface: name ?? null,
    weight,
  }));
  return { nextHops, ipLookup: false };
}

/** An entry that no segment has. */
export function viewOrphan(sid: Sid): EntryView {
  return {
    label: typeof sid === 'number' ? sid : null,
    srv6Sid: typeof sid === 'number' ? null : sid,
    kind: null,
    owner: null,
    name: null,
    address: null,
    state: 'down',
    reason: 'no segment has it',
    warning: null,
    ...viewAction([]),
    backup: null,
    until: null,
    packets: null,
    bytes: null,
  };
}

export function viewPlanned(plan: ForwardingPlan, segment: PlannedSegment, sid: Sid): EntryView {
  const { owner, name = null } = segment;
  const primary = plan.primary(segment);
  const view = {
    ...viewOrphan(sid),
    kind: owner.kind,
    owner: describeOwner(segment),
    name,
    address: owner.kind === 'peer-set' ? null : owner.address,
  };
  if (primary.status === 'down') return { ...view, reason: primary.reason };
  const backup = plan.hasBackup(segment) ? plan.backup(segment)?.name : undefined;
  return {
    ...view,
    state: 'planned',
    reason: null,
    warning: primary.warning ?? null,
    ...viewAction(primary.hops),
    backup: backup ?? null,
  };
}

/** The plan for a router that is programmed some other way. */
export function listPlanned(
  config: Config,
  { byAddress, sids }: { readonly byAddress: PeersByAddress; readonly sids: SidSource },
): ForwardingView[] {
  const localAddresses = new Map<Address, Address | undefined>();
  const resolve: Resolve = (neighbour, peer) => {
    if (neighbour.mayBeRouted) localAddresses.set(peer, neighbour.localAddress);
    return takeAsWritten(neighbour, peer);
  };
  return PLANES.flatMap((plane) => {
    const plan = new ForwardingPlan(plane, config.peerSets, resolve);
    for (const [address, peers] of byAddress) plan.update(address, peers);
    return [...plan.segments.values()].flatMap((segment) => {
      const { sid } = sids[plane](segment.owner);
      if (sid === undefined) return [];
      const view = viewPlanned(plan, segment, sid);
      const nextHops = view.nextHops.map((hop) => ({
        ...hop,
        localAddress: localAddresses.get(hop.address),
      }));
      return withSettings({ ...view, nextHops }, config);
    });
  });
}
