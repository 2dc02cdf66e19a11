/** The top of the page: whose it is, whether it is live, and the totals. */
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { RouterView } from '../../src/api/index.js';
import type { PageStatus } from '../../src/api/page.js';
import type { Exits, State } from '../model/exits.js';
import { clock, count, plural, prefixes, sentence } from '../model/format.js';
import type { Snapshot } from '../model/live.js';
import { hrefTo } from '../model/place.js';
import { Glyph, Mark, STATES, WithCode } from './marks.js';

const CONNECTION = {
  live: ['good', 'Live'],
  lost: ['bad', 'Not connected'],
  loading: ['plain', 'Connecting'],
} as const;

interface HeaderProps {
  readonly router: RouterView | undefined;
  readonly connection: keyof typeof CONNECTION;
  readonly search: string;
  readonly onSearch: (text: string) => void;
  readonly children: ComponentChildren;
}

export function Header({
  router,
  connection,
  search,
  onSearch,
  children,
}: HeaderProps): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusSearch = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.target === input.current) return;
      event.preventDefault();
      input.current?.focus();
      input.current?.select();
    };
    addEventListener('keydown', focusSearch);
    return () => removeEventListener('keydown', focusSearch);
  }, []);
  const [tone, word] = CONNECTION[connection];
  return (
    <header>
      <div class="bar">
        <h1>
          <img src="page/icon.svg" alt="" width="26" height="26" />
          eped {router && <bdi>{router.name ?? router.routerId}</bdi>}
        </h1>
        <div class="search" role="search">
          <Glyph path="M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM10.5 10.5 14 14" />
          <input
            ref={input}
            type="search"
            aria-label="Search"
            placeholder="Name, address, AS, label or prefix"
            autocomplete="off"
            autocapitalize="off"
            spellcheck={false}
            value={search}
            onInput={(event) => onSearch(event.currentTarget.value)}
          />
          {search === '' && <kbd aria-hidden="true">/</kbd>}
        </div>
        <p class="connection" role="status">
          <Mark tone={tone} /> {word}
        </p>
      </div>
      {children}
    </header>
  );
}

export function Lost(props: { since: number; why: string; hasState: boolean }): JSX.Element {
  return (
    <p class="lost" role="alert">
      <strong>No contact with eped since {clock(props.since)}.</strong> {props.why}{' '}
      {props.hasState && 'What you see may be out of date. '}This page keeps trying.
    </p>
  );
}

const REFUSED =
  'The last reload was refused, so eped runs as it did before. `eped check` says why.';

export function Problems({ status }: { status: PageStatus }): JSX.Element {
  return (
    <div role="status">
      {status.problems.map((problem) => (
        <p class="problem">
          <Mark tone="warn" />
          <span>
            <strong>Not ready.</strong> {sentence(problem)}.
          </span>
        </p>
      ))}
      {status.reloadRefused && (
        <p class="problem">
          <Mark tone="warn" />
          <span>
            <WithCode text={REFUSED} />
          </span>
        </p>
      )}
    </div>
  );
}

/** Each is a link to the search that finds what it counts. */
export function Totals({ snapshot, exits }: { snapshot: Snapshot; exits: Exits }): JSX.Element {
  const totals = useMemo(() => {
    const byState: Record<State, number> = { advertised: 0, withheld: 0, drained: 0, off: 0 };
    for (const { state } of exits.peers) byState[state]++;
    return byState;
  }, [exits]);
  const steered = snapshot.rules.reduce((sum, rule) => sum + rule.prefixes - rule.unusable, 0);
  const states = (['advertised', 'withheld', 'drained', 'off'] as const).filter(
    (state) => totals[state] > 0,
  );
  return (
    <nav class="totals" aria-label="Totals">
      <a href={hrefTo({ search: '' })}>
        <b>{plural(exits.peers.length, 'peer')}</b>
      </a>
      {states.map((state) => (
        <a key={state} href={hrefTo({ search: state })}>
          <Mark tone={STATES[state].tone} />
          {count(totals[state])} {STATES[state].word.toLowerCase()}
        </a>
      ))}
      {snapshot.rules.length > 0 && (
        <a href={hrefTo({ search: 'steered' })} class="steered">
          <Glyph path="M2 8h11M9 4l4 4-4 4" />
          {prefixes(steered)} steered
        </a>
      )}
      <button type="button" class="skip" onClick={() => document.getElementById('events')?.focus()}>
        Recent events
      </button>
    </nav>
  );
}
