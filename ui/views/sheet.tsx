/** The parts that all details are made of. */
import type { ComponentChildren, JSX } from 'preact';
import { count, sentence } from '../model/format.js';
import { hrefTo } from '../model/place.js';
import { Glyph, Mark, WithCode, type Tone } from './marks.js';

export function Title({ kind, name }: { kind: string; name: string }): JSX.Element {
  return (
    <div class="title">
      <h2 id="details">
        <small>{kind}</small> <bdi>{name}</bdi>
      </h2>
      <a href={hrefTo({ show: '' })} aria-label="Close the details">
        <Glyph path="m4 4 8 8m0-8-8 8" />
      </a>
    </div>
  );
}

interface VerdictProps {
  readonly tone: Tone;
  readonly word: string;
  /** The daemon's words. */
  readonly reason?: string | null;
  /** The page's words. */
  readonly cure?: string;
}

export function Verdict({ tone, word, reason, cure }: VerdictProps): JSX.Element {
  return (
    <div class={`verdict ${tone}`}>
      <p>
        <Mark tone={tone} /> <strong>{word}</strong>
      </p>
      {reason && <p>{sentence(reason)}</p>}
      {cure && (
        <p class="cure">
          <strong>What to do.</strong> <WithCode text={cure} />
        </p>
      )}
    </div>
  );
}

/** A fact that has no value is left out. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }): JSX.Element {
  const facts = Object.entries(of).filter(([, value]) => Boolean(value) || value === 0);
  return (
    <dl>
      {facts.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

interface ListProps<T> {
  readonly heading: string;
  readonly items: readonly T[];
  readonly most?: number;
  readonly children: (item: T) => ComponentChildren;
}

export function List<T>({ heading, items, most = 20, children }: ListProps<T>): JSX.Element | null {
  if (items.length === 0) return null;
  return (
    <>
      <h3>{heading}</h3>
      <ul class="list">
        {items.slice(0, most).map((item) => (
          <li>{children(item)}</li>
        ))}
        {items.length > most && <li>and {count(items.length - most)} more</li>}
      </ul>
    </>
  );
}
