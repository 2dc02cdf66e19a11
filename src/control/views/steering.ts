/** Steering, and what the peers announce, as the API's views. */
import { Refusal, Status } from '../../api/index.js';
import type { PathView, RuleView, SteeringView } from '../../api/steering.js';
import { prefix as parsePrefix } from '../../config/address-values.js';
import { BadValue } from '../../config/values.js';
import { forEachInSlices } from '../../platform/slices.js';
import { prefixKey, prefixOfKey } from '../../rib/prefix.js';
import { advertisedLabel } from '../../routes/segments.js';
import { choiceOf } from '../../steering/choices.js';
import type { Rule, SteeredPrefix } from '../../steering/rules.js';
import type { Steering } from '../../steering/steering.js';
import { flawOf } from '../../steering/usable.js';
import { formatEndpoint, formatPrefix, type Prefix } from '../../wire/address.js';
import type { AsSegment } from '../../wire/path-attribute.js';
import type { Running } from '../running.js';
import { peerEntries } from './peers.js';

const numbersOf = (path: readonly AsSegment[]): number[] => path.flatMap(({ asns }) => asns);

export function viewRules({ steering, speaker }: Running): RuleView[] {
  return steering.rules.all.map(({ config: { name, require }, via, prefixes, consumers }) => {
    const exits = via.map((each) => ({
      via: each.text,
      kind: each.kind,
      address: each.kind === 'peer-set' ? null : each.address,
      linkId: each.kind === 'peer-set' ? null : (each.linkId ?? null),
      set: each.kind === 'peer-set' ? each.set : null,
      label: steering.exit(each.key).label ?? null,
      prefixes: steering.choices.count(name, each.text),
    }));
    return {
      name,
      require,
      consumers: speaker.consumers
        .filter(({ config }) => consumers.has(formatEndpoint(config)))
        .map((each) => each.name),
      prefixes: prefixes.length,
      unusable: exits.reduce((left, exit) => left - exit.prefixes, prefixes.length),
      exits,
    };
  });
}

export function viewSteered(steering: Steering, rule: Rule, steered: SteeredPrefix): SteeringView {
  const choice = choiceOf(steering.paths(steered), rule.config.name);
  return {
    rule: rule.config.name,
    prefix: formatPrefix(prefixOfKey(steered.key)),
    via: choice?.steering?.via ?? null,
    label: choice?.label ?? null,
    asPath: choice ? numbersOf(choice.asPath) : null,
    candidates: rule.via.map(({ text, key }) => ({
      via: text,
      label: steering.exit(key).label ?? null,
      reason: steering.verdict(rule, key, steered.key).reason ?? null,
    })),
  };
}

/** All steered prefixes, those of one rule, or the longest one that holds a prefix or address. */
export async function findSteered(
  { steering }: Running,
  id: string | undefined,
): Promise<SteeringView[]> {
  const { all, byPrefix } = steering.rules;
  const rules = all.filter(({ config }) => id === undefined || config.name === id.normalize('NFC'));
  const views: SteeringView[] = [];
  for (const rule of rules) {
    await forEachInSlices(rule.prefixes, (steered) =>
      views.push(viewSteered(steering, rule, steered)),
    );
  }
  if (id === undefined || rules.length > 0) return views;
  if (!/[.:]/.test(id))
    throw new Refusal(Status.notFound, `there is no steering rule ${JSON.stringify(id)}`);

  const { address, length: longest } = readPrefix(id);
  for (let length = longest; length >= 0; length--) {
    const steered = byPrefix.get(prefixKey({ address, length }));
    if (steered) return steered.rules.map((rule) => viewSteered(steering, rule, steered));
  }
  throw new Refusal(Status.notFound, `no steering rule has a prefix that holds ${id}`);
}

/** Each peer's longest match, the most specific and then the shortest path first. */
export function findPaths(daemon: Running, id: string): PathView[] {
  const key = prefixKey(readPrefix(id));
  const rib = daemon.station?.routes;
  if (!rib) {
    throw new Refusal(
      Status.badRequest,
      "eped keeps no peer's routes; set bmp.routes: post-policy, and reload",
    );
  }
  const found = peerEntries(daemon).flatMap(({ peer, session, segments: [node] }) => {
    const match = session && rib.of(session).covering(key);
    if (!match || !node) return [];
    const { prefix, path } = match;
    const view: PathView = {
      prefix: formatPrefix(prefix),
      name: peer.name ?? null,
      address: peer.address,
      asn: peer.asn,
      asPath: numbersOf(path.asPath),
      nextHop: path.nextHop,
      label: advertisedLabel(node) ?? null,
      reason: flawOf(path, daemon.config.router) ?? node.reason ?? null,
    };
    return { view, length: prefix.length };
  });
  found.sort((a, b) => b.length - a.length || a.view.asPath.length - b.view.asPath.length);
  return found.map(({ view }) => view);
}

function readPrefix(text: string): Prefix {
  try {
    return parsePrefix(text);
  } catch (error) {
    throw error instanceof BadValue ? new Refusal(Status.badRequest, error.message) : error;
  }
}
