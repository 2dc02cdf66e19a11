/** The kernel's MPLS routes or its SRv6 SIDs, as far as they are eped's. */
import { combine, type Way } from '../forwarding/next-hops.js';
import type { Sid } from '../labels/owner.js';
import type { Address } from '../wire/address.js';
import { batch, gatewayOf, nextHopsOf, query, text, type Json } from './iproute2.js';
import { routeWords } from './route-syntax.js';

/** Marks eped's routes. No daemon in iproute2's or FRR's lists has it. */
const PROTOCOL = '209';

export interface Change<S extends Sid> {
  readonly sid: S;
  /** Undefined removes the entry. */
  readonly way: Way | undefined;
  /** At the last look, the kernel had an entry of ours for it. */
  readonly exists: boolean;
}

export interface Refusal {
  readonly reason: string;
  /** The SID has another program's route, and so none of ours. */
  readonly conflict: boolean;
}

export interface KernelTable<S extends Sid> {
  list(): Promise<Map<S, Way>>;
  /** Returns the changes that were not made. If it throws, any of them may have been. */
  apply(changes: readonly Change<S>[]): Promise<Map<S, Refusal>>;
}

interface Family<S extends Sid> {
  readonly option: string;
  /** A SID can have several routes, as in IPv6, where metrics and protocols tell them apart. */
  readonly stacks: boolean;
  sidOf(destination: string): S;
}

const CONFLICT: Refusal = { reason: "another program's route holds it", conflict: true };

export const mplsTable = table<number>({ option: '-M', stacks: false, sidOf: Number });
export const srv6Table = table<Address>({ option: '-6', stacks: true, sidOf: String });

function table<S extends Sid>(family: Family<S>): KernelTable<S> {
  const { option, stacks } = family;
  const sidOf = (route: Json): S => family.sidOf(text(route.dst) ?? '');

  /** Those whose packets follow another program's route for that very SID. */
  async function foreignAmong(sids: readonly S[]): Promise<Set<S>> {
    const { output } = await batch(
      'ip',
      [option],
      sids.map((sid) => `route get fibmatch ${sid}`),
    );
    return new Set(output.filter(({ protocol }) => protocol !== PROTOCOL).map(sidOf));
  }

  /** Otherwise the kernel itself refuses, or picks out ours. */
  const couldHarm = ({ way, exists }: Change<S>): boolean => (stacks ? way !== undefined : exists);

  return {
    async list() {
      // Asked for the main table alone, ip would hide its IPv6 routes of type local.
      const routes = await query('ip', option, 'route', 'show', 'table', 'all', 'proto', PROTOCOL);
      const inMain = routes.filter((route) => route.table === undefined);
      const entries = new Map(inMain.map((route) => [sidOf(route), wayOf(route)]));
      // One that another's route has come to hide forwards nothing.
      for (const sid of await foreignAmong(stacks ? [...entries.keys()] : [])) entries.delete(sid);
      return entries;
    },
    async apply(changes) {
      const foreign = await foreignAmong(changes.filter(couldHarm).map(({ sid }) => sid));
      const ours = changes.filter(({ sid }) => !foreign.has(sid));
      const { failures } = await batch('ip', [option], ours.map(command));
      const refused = new Map<S, Refusal>();
      for (const { sid } of changes) if (foreign.has(sid)) refused.set(sid, CONFLICT);
      ours.forEach(({ sid, way }, i) => {
        const reason = failures.get(i);
        // An IPv6 route goes by itself when its interface is taken down.
        if (reason === undefined || (!way && reason === 'No such process')) return;
        refused.set(sid, reason === 'File exists' ? CONFLICT : { reason, conflict: false });
      });
      return refused;
    },
  };
}

function command({ sid, way, exists }: Change<Sid>): string {
  if (!way) return `route del ${sid} proto ${PROTOCOL}`;
  return `route ${exists ? 'replace' : 'add'} proto ${PROTOCOL} ${routeWords(sid, way)}`;
}

function wayOf(route: Json): Way {
  const groups = nextHopsOf(route).flatMap((hop) => {
    const address = text(hop.nh6) ?? gatewayOf(hop);
    if (address === undefined) return [];
    return {
      weight: Number(hop.weight ?? 1),
      hops: [{ address, interface: text(hop.dev), weight: 1 }],
    };
  });
  return groups.length > 0 ? combine(groups) : 'ip-lookup';
}
