/** Which exits the picture has a row for, and in what order. */
import { peerOf, type Exit, type Exits } from './exits.js';
import type { Flow, Flows } from './flows.js';
import type { Search } from './search.js';

export interface Row {
  /** A peer that is in two sets has two rows. */
  readonly key: string;
  readonly exit: Exit;
  readonly depth: number;
  /** The index of the row that it hangs from; -1 for the router. */
  readonly parent: number;
  /** How many peers or links are folded into it. */
  readonly folded: number;
  readonly isOpen: boolean;
  readonly flows: readonly Flow[];
  /** Steered prefixes leave by it, or by an exit below it. */
  readonly holdsFlows: boolean;
}

export interface Choices {
  readonly search: Search | undefined;
  readonly selected: string;
  /** By row key, what the user has folded or unfolded. */
  readonly opened: ReadonlyMap<string, boolean>;
}

/** With more peers than this, rows begin folded. */
const FEW_PEERS = 30;
/** A folded row still shows this many children that are in trouble or carry steered prefixes. */
const NOTABLE_SHOWN = 3;

const RANK = { withheld: 0, warning: 1, steered: 2, drained: 3, usual: 4 };

/** An exit with what a search leaves of its children, the most pressing first. */
interface Branch {
  readonly exit: Exit;
  readonly children: readonly Branch[];
  readonly rank: number;
  readonly holdsSelection: boolean;
  readonly holdsFlows: boolean;
  /** It is there only for a match further down. */
  readonly leadsToMatch: boolean;
}

export function warningsOf(exit: Exit): readonly string[] {
  const warnings = exit.kind === 'peer' ? exit.sid.warnings : [];
  const { advertised, srv6 } = exit.sid ?? {};
  return advertised && srv6?.reason ? [...warnings, 'its SRv6 SID is withheld'] : warnings;
}

function rankOf(exit: Exit, flows: Flows): number {
  if (exit.state === 'withheld') return RANK.withheld;
  if (warningsOf(exit).length > 0) return RANK.warning;
  if (flows.has(exit.id)) return RANK.steered;
  return exit.state === 'drained' ? RANK.drained : RANK.usual;
}

function branches(exits: readonly Exit[], flows: Flows, choices: Choices): Branch[] {
  const { search, selected } = choices;
  const found: Branch[] = [];
  for (const exit of exits) {
    const isMatch =
      !search || search.exit(exit) || (flows.get(exit.id)?.some((f) => search.flow(f)) ?? false);
    const below = search?.findsChildren && isMatch ? { ...choices, search: undefined } : choices;
    const children = branches(exit.children, flows, below);
    if (!isMatch && children.length === 0) continue;
    // In each rank, what the file lists comes before what was discovered.
    const isListed = exit.kind !== 'as' && !peerOf(exit)?.discovered;
    const ownRank = rankOf(exit, flows) + (isListed ? 0 : 0.5);
    found.push({
      exit,
      children,
      rank: Math.min(ownRank, children[0]?.rank ?? Infinity),
      holdsSelection: exit.id === selected || children.some((child) => child.holdsSelection),
      holdsFlows: flows.has(exit.id) || children.some((child) => child.holdsFlows),
      leadsToMatch: !isMatch,
    });
  }
  return found.sort((a, b) => a.rank - b.rank);
}

/** What a folded row keeps in sight. A link that only shares its peer's fate is no news. */
function notable({ exit, children }: Branch): Branch[] {
  let room = NOTABLE_SHOWN;
  return children.filter((child) => {
    if (child.holdsSelection || child.holdsFlows) return true;
    const isNews = exit.kind !== 'peer' || child.exit.state !== exit.state;
    return isNews && child.rank < RANK.usual && room-- > 0;
  });
}

function sizeOf(branches: readonly Branch[]): number {
  return branches.reduce(
    (sum, { exit, children }) => sum + (exit.kind === 'as' ? children.length : 1),
    0,
  );
}

export function rowsOf(exits: Exits, flows: Flows, choices: Choices): Row[] {
  const rows: Row[] = [];
  const add = (branch: Branch, parent: number): void => {
    const { exit, children, leadsToMatch, holdsFlows } = branch;
    const above = rows[parent];
    const key = `${above?.key ?? ''} ${exit.id}`;
    const isOpen = choices.opened.get(key) ?? (leadsToMatch || exits.peers.length <= FEW_PEERS);
    const shown = isOpen ? children : notable(branch);
    const index = rows.length;
    rows.push({
      key,
      exit,
      parent,
      depth: above ? above.depth + 1 : 0,
      folded: sizeOf(children) - sizeOf(shown),
      isOpen,
      holdsFlows,
      flows: flows.get(exit.id) ?? [],
    });
    for (const child of shown) add(child, index);
  };
  for (const root of branches(exits.roots, flows, choices)) add(root, -1);
  return rows;
}
