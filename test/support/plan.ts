/** A forwarding plan over RFC 9087's router C, with links and sessions that a test can fail. */
import { parseConfig } from '../../src/config/load.js';
import { ForwardingPlan } from '../../src/forwarding/plan.js';
import { takeAsWritten } from '../../src/forwarding/next-hops.js';
import { example } from './eped.js';

/** `edits` has more keys for D, E, F, F1, F2 and as3. */
export function routerC(edits = {}, more = {}) {
  const { config } = example('rfc9087');
  const [D, E, F] = config.peers;
  const [F1, F2] = F.adjacencies;
  [F1.name, F2.name] = ['F1', 'F2'];
  const entries = { D, E, F, F1, F2, as3: config['peer-sets'][0] };
  for (const [name, keys] of Object.entries(edits)) Object.assign(entries[name], keys);
  return { ...config, ...more };
}

const NEIGHBOURS = {
  '2001:db8:cd::d': 'cd',
  '2001:db8:ce::e': 'ce',
  '2001:db8:cf1::f': 'cf1',
  '2001:db8:cf2::f': 'cf2',
};

/** Such as "ce:2 cf1 cf2". */
export function spell(action) {
  if (!Array.isArray(action)) return action;
  const words = action.map(
    ({ address, weight }) => NEIGHBOURS[address] + (weight > 1 ? `:${weight}` : ''),
  );
  return words.sort().join(' ');
}

export class World {
  /** Names of sessions and of links. */
  down = new Set();
  drained = new Set();

  constructor(file) {
    this.config = parseConfig('eped.yaml', JSON.stringify(file));
  }

  resolve = (neighbour) =>
    this.down.has(NEIGHBOURS[neighbour.address])
      ? { status: 'down', reason: 'link down' }
      : takeAsWritten(neighbour);

  /** Of one peer or link, or of all. */
  peerings(name) {
    const touches = (peer) =>
      [
        undefined,
        peer.name,
        ...[peer, ...peer.adjacencies].map(({ address }) => NEIGHBOURS[address]),
      ].includes(name);
    return new Map(
      this.config.peers.filter(touches).map((peer) => {
        const drained = this.drained.has(peer.name);
        const down = drained ? 'drained' : this.down.has(peer.name) ? 'session down' : undefined;
        return [peer.address, [{ peer, down, onlyDrained: drained && !this.down.has(peer.name) }]];
      }),
    );
  }

  emptyPlan(plane = 'mpls') {
    return new ForwardingPlan(plane, this.config.peerSets, this.resolve);
  }

  plan(plane) {
    const plan = this.emptyPlan(plane);
    for (const [address, peerings] of this.peerings()) plan.update(address, peerings);
    return plan;
  }
}
