/** The consumers, the router, its exits, and the prefixes that are steered to them. */
import type { JSX, Ref } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { ConsumerView } from '../../src/api/index.js';
import type { PageStatus } from '../../src/api/page.js';
import type { Exits } from '../model/exits.js';
import { flowsOf, flowsOfPrefixes, NO_EXIT } from '../model/flows.js';
import { count, plural } from '../model/format.js';
import type { Snapshot } from '../model/live.js';
import { useLookup } from '../model/lookup.js';
import { hrefTo, type Place } from '../model/place.js';
import { rowsOf } from '../model/rows.js';
import { isPrefix, searchFor } from '../model/search.js';
import { Card, FlowCard } from './cards.js';
import { Glyph, Mark, Show, type Tone } from './marks.js';
import { Tree } from './tree.js';

const CONSUMERS_SHOWN = 4;

interface PictureProps {
  readonly snapshot: Snapshot;
  readonly exits: Exits;
  readonly place: Place;
}

export function Picture({ snapshot, exits, place }: PictureProps): JSX.Element {
  const { status, consumers, rules } = snapshot;
  const { show: selected, search: text } = place;
  const router = useRef<HTMLDivElement>(null);
  const [opened, setOpened] = useState<ReadonlyMap<string, boolean>>(new Map());
  useLayoutEffect(() => {
    setOpened(new Map());
    scrollTo(0, 0);
  }, [text]);

  const lookup = useLookup('prefix', isPrefix(text) && rules.length > 0 ? text.trim() : '');
  const found =
    lookup?.text === text.trim() && lookup.answer.length > 0 ? lookup.answer : undefined;
  const [flows, search] = useMemo(() => {
    const typed = searchFor(text);
    return found && typed
      ? [flowsOfPrefixes(found, exits), { ...typed, flow: () => true }]
      : [flowsOf(rules, exits), typed];
  }, [text, found, rules, exits]);
  const rows = useMemo(
    () => rowsOf(exits, flows, { search, selected, opened }),
    [exits, flows, search, selected, opened],
  );
  const stranded = flows.get(NO_EXIT)?.filter((flow) => search?.flow(flow) ?? true) ?? [];
  const foundConsumers = consumers.filter((consumer) => search?.consumer(consumer));

  return (
    <div class={`picture ${rules.length > 0 ? 'with-steering' : ''}`}>
      <section
        class={`sources ${search && foundConsumers.length === 0 ? 'beside-search' : ''}`}
        aria-label="Consumers and router"
      >
        <h2>Consumers</h2>
        <Consumers
          consumers={foundConsumers.length > 0 ? foundConsumers : consumers}
          selected={selected}
        />
        <Router status={status} isSelected={selected === 'router'} box={router} />
      </section>
      <section class="exits" aria-labelledby="exits">
        <div class="headings">
          <h2 id="exits">Exits</h2>
          {rules.length > 0 && <p aria-hidden="true">Steered prefixes</p>}
        </div>
        {stranded.length > 0 && (
          <div class="row stranded">
            <p class="card bad">
              <Mark tone="bad" />
              <span class="text">
                <b>No usable exit</b>
                <small>The ingress uses its own routes</small>
              </span>
            </p>
            <FlowCard flows={stranded} exitId={NO_EXIT} selected={selected} />
          </div>
        )}
        <Tree
          rows={rows}
          router={router}
          selected={selected}
          hasCounters={status.hasCounters}
          onToggle={({ key, isOpen }) => setOpened(new Map(opened).set(key, !isOpen))}
        />
        <p class="empty" role="status">
          {rows.length + stranded.length === 0 && whyEmpty(text, foundConsumers.length)}
        </p>
      </section>
    </div>
  );
}

function whyEmpty(search: string, consumers: number): string {
  if (search.trim() === '')
    return 'No peers yet. List them under peers, or let bmp.discover find them.';
  return consumers > 0
    ? `“${search}” fits ${plural(consumers, 'consumer')}, and no exit.`
    : `Nothing fits “${search}”.`;
}

export const isUp = ({ state }: ConsumerView): boolean => state === 'Established';

function Consumers(props: { consumers: readonly ConsumerView[]; selected: string }): JSX.Element {
  const all = props.consumers.toSorted((a, b) => Number(isUp(a)) - Number(isUp(b)));
  return (
    <ul class="consumers">
      {all.length > CONSUMERS_SHOWN && (
        <li class="note">
          <Show id="router">All {count(all.length)} consumers</Show>
        </li>
      )}
      {all.length === 0 && <li class="note">None in the file</li>}
      {all.slice(0, CONSUMERS_SHOWN).map((consumer) => {
        const { name, state, routes } = consumer;
        const id = `consumer/${name}`;
        return (
          <li key={id} class={isUp(consumer) ? 'up' : 'down'}>
            <Card id={id} selected={props.selected} tone={isUp(consumer) ? 'good' : 'bad'}>
              <Mark tone={isUp(consumer) ? 'good' : 'bad'} />
              <span class="text">
                <b>
                  <bdi>{name}</bdi>
                </b>
                <small>
                  {isUp(consumer) ? `Up · ${plural(routes, 'route')}` : `Down · ${state}`}
                </small>
              </span>
            </Card>
          </li>
        );
      })}
    </ul>
  );
}

export const BMP_STATES: Readonly<Record<NonNullable<PageStatus['bmp']>['state'], [Tone, string]>> =
  {
    connected: ['good', 'BMP connected'],
    holding: ['warn', 'BMP lost, holding'],
    disconnected: ['bad', 'BMP not connected'],
  };

interface RouterProps {
  readonly status: PageStatus;
  readonly isSelected: boolean;
  readonly box: Ref<HTMLDivElement>;
}

function Router({ status: { router, bmp }, isSelected, box }: RouterProps): JSX.Element {
  const [tone, words] = bmp ? BMP_STATES[bmp.state] : (['plain', 'No BMP'] as const);
  return (
    <div ref={box}>
      <a class="router" href={hrefTo({ show: 'router' })} aria-current={isSelected}>
        <span class="kind">
          <Glyph path="M2 5h11m-2.5-2.5L13 5l-2.5 2.5M14 11H3m2.5-2.5L3 11l2.5 2.5" />
          Egress router
        </span>
        <b>
          <bdi>{router.name ?? router.routerId}</bdi>
        </b>
        <small>
          AS{router.asn}
          {router.name !== null && ` · ${router.routerId}`}
        </small>
        <span class="bmp">
          <Mark tone={tone} /> {words}
        </span>
      </a>
    </div>
  );
}
