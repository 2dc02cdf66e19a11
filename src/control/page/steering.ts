/** There may be 100,000 steered prefixes, so the page gets counts and examples, and asks for more. */
import type { PageRule } from '../../api/page.js';
import type { SteeringView } from '../../api/steering.js';
import { forEachInSlices } from '../../platform/slices.js';
import { addressBits, prefixKey, prefixOfKey } from '../../rib/prefix.js';
import { choiceOf } from '../../steering/choices.js';
import type { Rule, SteeredPrefix } from '../../steering/rules.js';
import type { Steering } from '../../steering/steering.js';
import { familyOf, formatPrefix, parseAddress } from '../../wire/address.js';
import type { Running } from '../running.js';
import { viewRules, viewSteered } from '../views/steering.js';

/** Examples are sought among this many of a rule's prefixes. */
const SEARCHED_FOR_EXAMPLES = 32;
const LISTED_PER_EXIT = 10;

const viaOf = (steering: Steering, rule: Rule, steered: SteeredPrefix): string | null =>
  choiceOf(steering.paths(steered), rule.config.name)?.steering?.via ?? null;

export function viewPageRules(daemon: Running): PageRule[] {
  const { steering } = daemon;
  const rules = new Map(steering.rules.all.map((rule) => [rule.config.name, rule]));
  return viewRules(daemon).map((view) => {
    const rule = rules.get(view.name);
    return { ...view, examples: rule ? examplesOf(steering, rule) : [] };
  });
}

function examplesOf(steering: Steering, rule: Rule): PageRule['examples'] {
  const first = new Map<string | null, SteeredPrefix>();
  for (const steered of rule.prefixes.slice(0, SEARCHED_FOR_EXAMPLES)) {
    const via = viaOf(steering, rule, steered);
    if (!first.has(via)) first.set(via, steered);
  }
  return [...first].map(([via, { key }]) => ({ via, prefix: formatPrefix(prefixOfKey(key)) }));
}

/** The first few prefixes that take each of a rule's exits, or none. */
export async function sampleRule({ steering }: Running, name: string): Promise<SteeringView[]> {
  const rule = steering.rules.all.find(({ config }) => config.name === name);
  if (!rule) return [];
  const counts = new Map<string | null, number>();
  const views: SteeringView[] = [];
  await forEachInSlices(rule.prefixes, (steered) => {
    const via = viaOf(steering, rule, steered);
    const count = counts.get(via) ?? 0;
    if (count === LISTED_PER_EXIT) return;
    counts.set(via, count + 1);
    views.push(viewSteered(steering, rule, steered));
  });
  return views;
}

/** The longest steered prefix that holds `text`, if that is a prefix or an address. */
export function matchPrefix({ steering }: Running, text: string): SteeringView[] {
  const [, written = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const address = parseAddress(written);
  if (address === undefined) return [];
  const longest = Math.min(Number(bits ?? Infinity), addressBits(familyOf(address)));
  for (let length = longest; length >= 0; length--) {
    const steered = steering.rules.byPrefix.get(prefixKey({ address, length }));
    if (steered) return steered.rules.map((rule) => viewSteered(steering, rule, steered));
  }
  return [];
}
