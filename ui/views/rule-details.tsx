/** The details of a steering rule, and of one steered prefix. */
import type { JSX } from 'preact';
import type { PageRule } from '../../src/api/page.js';
import type { SteeringView } from '../../src/api/steering.js';
import { cureFor } from '../model/cures.js';
import { exitOfVia, type Exits } from '../model/exits.js';
import { count, prefixes, sentence } from '../model/format.js';
import { useLookup } from '../model/lookup.js';
import { Mark, Show, WithCode } from './marks.js';
import { Facts, List, Title, Verdict } from './sheet.js';

const REQUIRES = {
  exact: 'The peer announces this very prefix',
  covering: 'The peer announces it, or a shorter one',
  session: 'Only that the exit is advertised',
};
const NO_EXIT_CURE = 'Mend one of the exits below, or add another to `via`.';

export function RuleDetails({ rule, exits }: { rule: PageRule; exits: Exits }): JSX.Element {
  const { name, unusable } = rule;
  const lookup = useLookup('rule', name);
  const sample = lookup?.text === name ? lookup.answer : [];
  return (
    <>
      <Title kind="Steering rule" name={name} />
      {unusable > 0 ? (
        <Verdict tone="bad" word={`No usable exit for ${prefixes(unusable)}`} cure={NO_EXIT_CURE} />
      ) : (
        <Verdict tone="good" word={`${prefixes(rule.prefixes)} steered`} />
      )}
      <Facts of={{ Requires: REQUIRES[rule.require], 'Sent to': rule.consumers.join(', ') }} />
      <List heading="Exits, the best first" items={[...rule.exits.entries()]}>
        {([index, via]) => {
          const exit = exitOfVia(exits, via);
          const reasons = sample.map(({ candidates }) => candidates[index]?.reason ?? null);
          const reason = via.prefixes > 0 || reasons.includes(null) ? null : reasons[0];
          return (
            <Candidate reason={reason} use={via.prefixes > 0 ? prefixes(via.prefixes) : undefined}>
              {exit ? <Show id={exit.id}>{via.via}</Show> : <bdi>{via.via}</bdi>}
            </Candidate>
          );
        }}
      </List>
      <List
        heading={
          sample.length < rule.prefixes
            ? `Some of its ${count(rule.prefixes)} prefixes`
            : 'Prefixes'
        }
        items={sample}
        most={100}
      >
        {({ prefix, via }) => (
          <>
            <Show id={`prefix/${prefix}`}>{prefix}</Show>
            <small>{via ?? 'no usable exit'}</small>
          </>
        )}
      </List>
    </>
  );
}

interface CandidateProps {
  readonly reason: string | null | undefined;
  /** What it carries, if it is in use. */
  readonly use: string | undefined;
  readonly children: JSX.Element;
}

function Candidate({ reason, use, children }: CandidateProps): JSX.Element {
  const cure = cureFor(reason ?? '');
  return (
    <>
      <Mark tone={reason ? 'bad' : use ? 'good' : 'plain'} />
      {children}
      <small>{use ?? (reason ? 'not usable' : 'standing by')}</small>
      {reason && (
        <p>
          {sentence(reason)}. {cure && <WithCode text={cure} />}
        </p>
      )}
    </>
  );
}

export function PrefixDetails({ prefix }: { prefix: string }): JSX.Element {
  const lookup = useLookup('prefix', prefix);
  const found = lookup?.text === prefix ? lookup.answer : undefined;
  return (
    <>
      <Title kind="Steered prefix" name={found?.[0]?.prefix ?? prefix} />
      {found?.length === 0 && <p>No rule steers it.</p>}
      {found?.map((steered) => (
        <Choice steered={steered} />
      ))}
    </>
  );
}

function Choice({ steered }: { steered: SteeringView }): JSX.Element {
  const { rule, via, label, asPath, candidates } = steered;
  return (
    <>
      {via === null ? (
        <Verdict tone="bad" word="No usable exit" cure={NO_EXIT_CURE} />
      ) : (
        <Verdict tone="good" word={`Leaves by ${via}`} />
      )}
      <Facts
        of={{
          Rule: <Show id={`rule/${rule}`}>{rule}</Show>,
          Label: label,
          'AS path': asPath?.join(' '),
        }}
      />
      <List heading="Exits, the best first" items={candidates}>
        {(candidate) => (
          <Candidate reason={candidate.reason} use={candidate.via === via ? 'in use' : undefined}>
            <bdi>{candidate.via}</bdi>
          </Candidate>
        )}
      </List>
    </>
  );
}

export function NoExitDetails({ rules }: { rules: readonly PageRule[] }): JSX.Element {
  return (
    <>
      <Title kind="Steering" name="No usable exit" />
      <p>These prefixes are not steered, so the ingress uses its own routes for them.</p>
      <List heading="Rules" items={rules.filter(({ unusable }) => unusable > 0)} most={200}>
        {({ name, unusable }) => (
          <>
            <Show id={`rule/${name}`}>{name}</Show>
            <small>{prefixes(unusable)}</small>
          </>
        )}
      </List>
    </>
  );
}
