/** All about what is selected. */
import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { ConsumerView } from '../../src/api/index.js';
import type { Exits } from '../model/exits.js';
import { NO_EXIT } from '../model/flows.js';
import { clock, count, plural } from '../model/format.js';
import type { Snapshot } from '../model/live.js';
import { hrefTo } from '../model/place.js';
import { ExitDetails } from './exit-details.js';
import { Mark, Show } from './marks.js';
import { BMP_STATES, isUp } from './picture.js';
import { NoExitDetails, PrefixDetails, RuleDetails } from './rule-details.js';
import { Facts, List, Title, Verdict } from './sheet.js';

interface DetailsProps {
  readonly id: string;
  readonly snapshot: Snapshot;
  readonly exits: Exits;
}

/** It takes the keyboard's focus, and gives it back when it closes. */
export function Details(props: DetailsProps): JSX.Element {
  const panel = useRef<HTMLElement>(null);
  const opener = useRef<HTMLElement | null>(null);
  useLayoutEffect(() => {
    const focused = document.activeElement;
    if (focused instanceof HTMLAnchorElement && !panel.current?.contains(focused))
      opener.current = focused;
    panel.current?.focus({ preventScroll: true });
    panel.current?.scrollTo(0, 0);
  }, [props.id]);
  useLayoutEffect(() => {
    const closeOnEscape = ({ key, target }: KeyboardEvent): void => {
      if (key === 'Escape' && !(target instanceof HTMLInputElement))
        location.hash = hrefTo({ show: '' });
    };
    addEventListener('keydown', closeOnEscape);
    return () => {
      removeEventListener('keydown', closeOnEscape);
      opener.current?.focus({ preventScroll: true });
    };
  }, []);
  return (
    <section class="panel details" aria-labelledby="details" tabIndex={-1} ref={panel}>
      <Selected {...props} />
    </section>
  );
}

function Selected({ id, snapshot, exits }: DetailsProps): JSX.Element {
  if (id === 'router') return <RouterDetails snapshot={snapshot} />;
  if (id === NO_EXIT) return <NoExitDetails rules={snapshot.rules} />;
  if (id.startsWith('prefix/')) return <PrefixDetails prefix={id.slice('prefix/'.length)} />;
  const exit = exits.byId.get(id);
  if (exit) return <ExitDetails exit={exit} snapshot={snapshot} exits={exits} />;
  const consumer = snapshot.consumers.find(({ name }) => id === `consumer/${name}`);
  if (consumer) return <ConsumerDetails consumer={consumer} />;
  const rule = snapshot.rules.find(({ name }) => id === `rule/${name}`);
  if (rule) return <RuleDetails rule={rule} exits={exits} />;
  return (
    <>
      <Title kind="Not found" name={id} />
      <p>eped has nothing by that name now. It may have been removed.</p>
    </>
  );
}

function RouterDetails({
  snapshot: { status, consumers, rules },
}: {
  snapshot: Snapshot;
}): JSX.Element {
  const { router, bmp, dataplane, problems } = status;
  return (
    <>
      <Title kind="Egress router" name={router.name ?? router.routerId} />
      {problems.length === 0 && <Verdict tone="good" word="Ready" />}
      {problems.map((problem) => (
        <Verdict tone="warn" word="Not ready" reason={problem} />
      ))}
      <Facts
        of={{
          AS: router.asn,
          'Router ID': router.routerId,
          BMP: bmp
            ? `${BMP_STATES[bmp.state][1]}, ${plural(bmp.sessions, 'session')} up`
            : 'None, so every listed peer counts as up',
          'BMP from': bmp?.connections
            .map(({ from, name }) => (name === null ? from : `${name} (${from})`))
            .join(', '),
          Forwarding: dataplane
            ? `${count(dataplane.installed)} installed, ${count(dataplane.failed)} failed`
            : 'Not programmed by eped',
          eped: `${status.version}, since ${clock(status.since)}`,
        }}
      />
      <List heading="Consumers" items={consumers} most={200}>
        {(consumer) => (
          <>
            <Mark tone={isUp(consumer) ? 'good' : 'bad'} />
            <Show id={`consumer/${consumer.name}`}>{consumer.name}</Show>
            <small>{consumer.state}</small>
          </>
        )}
      </List>
      <List heading="Steering rules" items={rules} most={200}>
        {({ name }) => <Show id={`rule/${name}`}>{name}</Show>}
      </List>
    </>
  );
}

const CONSUMER_CURES = {
  passive: 'eped waits for it to connect. Check that it dials `speaker.listen` from this address.',
  active: 'eped keeps dialling it. Check that it listens there, and has eped as a neighbour.',
};

function ConsumerDetails({ consumer }: { consumer: ConsumerView }): JSX.Element {
  const { name, state, reason, passive, families, lastError, lastErrorAt } = consumer;
  return (
    <>
      <Title kind="Consumer" name={name} />
      {isUp(consumer) ? (
        <Verdict tone="good" word="Established" />
      ) : (
        <Verdict
          tone="bad"
          word={`Down (${state})`}
          reason={reason}
          cure={CONSUMER_CURES[passive ? 'passive' : 'active']}
        />
      )}
      <Facts
        of={{
          Address: passive ? consumer.address : `${consumer.address}, port ${consumer.port}`,
          AS: consumer.asn,
          'Router ID': consumer.routerId,
          Since: clock(consumer.since),
          Sessions: count(consumer.sessions),
          Waiting: consumer.pending > 0 && plural(consumer.pending, 'change'),
          'TCP MD5': consumer.md5 && 'On',
          'Last error': lastErrorAt !== null && `${clock(lastErrorAt)}: ${lastError ?? ''}`,
        }}
      />
      <List heading="Families" items={families}>
        {({ family, negotiated, routes }) => (
          <>
            {family} <small>{negotiated ? plural(routes, 'route') : 'not negotiated'}</small>
          </>
        )}
      </List>
    </>
  );
}
