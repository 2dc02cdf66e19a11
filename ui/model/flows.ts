/** Which steered prefixes leave by which exit. */
import type { PageRule } from '../../src/api/page.js';
import type { SteeringView } from '../../src/api/steering.js';
import { append, exitOfVia, type Exits } from './exits.js';

/** The prefixes of one rule that take one exit. */
export interface Flow {
  /** What a click on it selects. */
  readonly id: string;
  readonly rule: string;
  readonly prefixes: number;
  readonly example: string | undefined;
  /** The exit's place in the rule's `via`, from 0; -1 if there is no usable exit. */
  readonly choice: number;
}

/** By the exit's id. */
export type Flows = ReadonlyMap<string, readonly Flow[]>;

export const NO_EXIT = 'no-exit';

export function flowsOf(rules: readonly PageRule[], exits: Exits): Flows {
  const flows = new Map<string, Flow[]>();
  for (const { name: rule, exits: vias, examples, unusable } of rules) {
    const id = `rule/${rule}`;
    const exampleFor = (via: string | null): string | undefined =>
      examples.find((example) => example.via === via)?.prefix;
    for (const [choice, via] of vias.entries()) {
      const exit = via.prefixes > 0 ? exitOfVia(exits, via) : undefined;
      if (!exit) continue;
      append(flows, exit.id, {
        id,
        rule,
        prefixes: via.prefixes,
        example: exampleFor(via.via),
        choice,
      });
    }
    if (unusable > 0)
      append(flows, NO_EXIT, {
        id,
        rule,
        prefixes: unusable,
        example: exampleFor(null),
        choice: -1,
      });
  }
  return flows;
}

/** Of the prefixes that a search has found. */
export function flowsOfPrefixes(found: readonly SteeringView[], exits: Exits): Flows {
  const flows = new Map<string, Flow[]>();
  for (const { rule, prefix, via, label, candidates } of found) {
    const exitId = label === null ? NO_EXIT : exits.byLabel.get(label)?.id;
    const choice = candidates.findIndex((candidate) => candidate.via === via);
    if (exitId === undefined) continue;
    append(flows, exitId, { id: `prefix/${prefix}`, rule, prefixes: 1, example: prefix, choice });
  }
  return flows;
}
