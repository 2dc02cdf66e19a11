/**
 * The labeled unicast routes (RFC 8277) that eped originates: host routes, and steered prefixes.
 *
 * Consumers differ in which labels they may hear of. So the table has, for each prefix, every path
 * that could be sent, best first, and each consumer gets the first that is meant for it.
 */
import { RouteTable } from '../bgp/route-table.js';
import type { Config } from '../config/config.js';
import { familyOf, isLinkLocal, type Address } from '../wire/address.js';
import { ORIGIN_IGP, type PathAttributes } from '../wire/attribute-encoder.js';
import { withdrawalOf } from '../wire/labeled-unicast.js';
import type { SidKind } from '../wire/ls/peering-sid.js';
import type { Octets } from '../wire/writer.js';
import { advertisedLabel, type Segment } from './segments.js';
import type { PeerEntry } from './topology.js';

export interface LabeledPath extends PathAttributes {
  readonly label: number;
  readonly kind: SidKind;
  /** The segments whose BGP-LS routes carry the label: what an export filter judges by. */
  readonly carriers: readonly Pick<Segment, 'kind' | 'peer'>[];
  /** Undefined for a host route, which is for every consumer. */
  readonly steering?: {
    readonly rule: string;
    readonly via: string;
    /** Each as its address and port. */
    readonly consumers: ReadonlySet<string>;
  };
}

export interface LabeledEntry {
  /** The NLRI that withdraws the prefix. */
  readonly key: Octets;
  /** The rules' paths come before the host route's. */
  readonly paths: readonly LabeledPath[];
}

export class LabeledTable extends RouteTable<LabeledEntry> {
  constructor() {
    super(
      ({ paths: a }, { paths: b }) => a.length === b.length && a.every((path, i) => path === b[i]),
    );
  }

  paths(key: Octets): readonly LabeledPath[] {
    return this.get(key)?.paths ?? [];
  }

  setSteered(key: Octets, paths: readonly LabeledPath[]): void {
    const last = this.paths(key).at(-1);
    this.#setPaths(key, last && !last.steering ? [...paths, last] : paths);
  }

  setHostRoute(key: Octets, path: LabeledPath | undefined): void {
    const steered = this.paths(key).filter(({ steering }) => steering);
    this.#setPaths(key, path ? [...steered, path] : steered);
  }

  #setPaths(key: Octets, paths: readonly LabeledPath[]): void {
    if (paths.length > 0) this.set({ key, paths });
    else this.delete(key);
  }
}

/** By IP version. */
export type LabeledTables = Readonly<Record<4 | 6, LabeledTable>>;

/** Whether any consumer has the labeled family of this IP version. */
export function isWanted({ consumers }: Config, version: 4 | 6): boolean {
  return consumers.some(({ families }) => families.includes(`ipv${version}-labeled-unicast`));
}

/**
 * Gives an external peer's address its PeerNode label. An internal peer gets no such route, since
 * that would take its loopback over from the IGP.
 */
export function updateHostRoute(
  tables: LabeledTables,
  config: Config,
  address: Address,
  peers: readonly PeerEntry[],
): void {
  const version = familyOf(address);
  const wanted = isWanted(config, version);
  if ((!wanted && tables[version].size === 0) || isLinkLocal(address)) return;
  const { localPreference, communities } = config.labeledUnicast;
  const [path] = peers.flatMap(({ peer, segments: [node] }): LabeledPath | [] => {
    const label = node && advertisedLabel(node);
    if (!wanted || !node || label === undefined || peer.asn === config.router.asn) return [];
    const attributes = { origin: ORIGIN_IGP, asPath: [], localPreference, communities };
    return { label, kind: 'peer-node', carriers: [node], ...attributes };
  });
  tables[version].setHostRoute(withdrawalOf({ address, length: version === 4 ? 32 : 128 }), path);
}
