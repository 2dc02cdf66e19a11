/** The forwarding plan as plain data for people and scripts. The field names are a public interface. */
import { PLANES, type Config } from '../config/config.js';
import { describeOwner, type Sid } from '../labels/owner.js';
import type { ForwardingView } from '../api/forwarding.js';
import { ForwardingPlan, type Subject } from './plan.js';
import { takeAsWritten, type Way } from './next-hops.js';
import type { Topology } from '../routes/topology.js';

export function viewWay(way: Way): Pick<ForwardingView, 'nextHops' | 'ipLookup'> {
  if (way === 'ip-lookup') return { nextHops: [], ipLookup: true };
  const nextHops = way.map(({ address, interface: name, weight }) => ({
    address,
    interface: name ?? null,
    weight,
  }));
  return { nextHops, ipLookup: false };
}

export function viewOrphan(sid: Sid): ForwardingView {
  return {
    label: typeof sid === 'number' ? sid : null,
    srv6Sid: typeof sid === 'number' ? null : sid,
    kind: null,
    owner: null,
    name: null,
    address: null,
    state: 'down',
    reason: 'no segment has it',
    ...viewWay([]),
    backup: null,
    until: null,
    packets: null,
    bytes: null,
  };
}

export function viewPlanned(plan: ForwardingPlan, subject: Subject, sid: Sid): ForwardingView {
  const { owner, name = null } = subject;
  const reach = plan.reach(subject);
  const address = owner.kind === 'peer-set' ? null : owner.address;
  const view = {
    ...viewOrphan(sid),
    kind: owner.kind,
    owner: describeOwner(subject),
    name,
    address,
  };
  if (reach.status !== 'up') {
    return {
      ...view,
      reason: reach.status === 'down' ? reach.reason : 'its next hop is being looked up',
    };
  }
  const backup = plan.hasBackup(subject) ? plan.fallback(subject)?.name : undefined;
  return {
    ...view,
    state: 'planned',
    reason: null,
    ...viewWay(reach.hops),
    backup: backup ?? null,
  };
}

/** The plan for a router that is programmed some other way. */
export function listPlanned({ peerSets }: Config, { byAddress, sids }: Topology): ForwardingView[] {
  return PLANES.flatMap((plane) => {
    const plan = new ForwardingPlan(plane, peerSets, takeAsWritten);
    for (const [address, peerings] of byAddress) plan.update(address, peerings);
    return [...plan.subjects.values()].flatMap((subject) => {
      const { sid } = sids[plane](subject.owner);
      return sid === undefined ? [] : viewPlanned(plan, subject, sid);
    });
  });
}
