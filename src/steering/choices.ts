/** Which exit each rule's prefixes take: how many take each, and which have just moved. */
import { prefixOfKey, type PrefixKey } from '../rib/prefix.js';
import type { LabeledPath } from '../routes/labeled.js';
import { formatPrefix } from '../wire/address.js';

/** Prefixes of one rule that moved together. An exit is null where there is none. */
export interface Move {
  readonly rule: string;
  readonly from: string | null;
  readonly to: string | null;
  /** Of the new exit. */
  readonly label: number | null;
  /** The first of them. */
  readonly prefix: string;
  count: number;
  /** Why that prefix no longer takes the old exit, if it cannot. */
  readonly reason: string | null;
}

/** The path that a rule prefers. A consumer's export filter may leave it a later one. */
export function choiceOf(paths: readonly LabeledPath[], rule: string): LabeledPath | undefined {
  return paths.find(({ steering }) => steering?.rule === rule);
}

export class Choices {
  /** By rule, and then by exit. */
  readonly #counts = new Map<string, Map<string, number>>();
  readonly #moves = new Map<string, Move>();

  /** How many of the rule's prefixes take this exit. */
  count(rule: string, via: string): number {
    return this.#counts.get(rule)?.get(via) ?? 0;
  }

  /** Notes a prefix's new paths. `explain` says why a rule cannot use an exit. */
  note(
    prefix: PrefixKey,
    before: readonly LabeledPath[],
    after: readonly LabeledPath[],
    explain: (rule: string, via: string) => string | null,
  ): void {
    const rules = new Set<string>();
    for (const { steering } of before) if (steering) rules.add(steering.rule);
    for (const { steering } of after) if (steering) rules.add(steering.rule);
    for (const rule of rules) {
      const from = choiceOf(before, rule)?.steering?.via ?? null;
      const { steering, label = null } = choiceOf(after, rule) ?? {};
      const to = steering?.via ?? null;
      if (from === to) continue;
      this.#add(rule, from, -1);
      this.#add(rule, to, 1);
      // No name holds a line end.
      const key = `${rule}\n${from ?? ''}\n${to ?? ''}`;
      const move = this.#moves.get(key);
      if (move) {
        move.count++;
        continue;
      }
      const reason = from === null ? null : explain(rule, from);
      this.#moves.set(key, {
        rule,
        from,
        to,
        label,
        prefix: formatPrefix(prefixOfKey(prefix)),
        count: 1,
        reason,
      });
    }
  }

  takeMoves(): Move[] {
    const moves = [...this.#moves.values()];
    this.#moves.clear();
    return moves;
  }

  #add(rule: string, via: string | null, step: number): void {
    if (via === null) return;
    const counts = this.#counts.get(rule) ?? new Map<string, number>();
    const count = (counts.get(via) ?? 0) + step;
    if (count > 0) counts.set(via, count);
    else counts.delete(via);
    if (counts.size > 0) this.#counts.set(rule, counts);
    else this.#counts.delete(rule);
  }
}
