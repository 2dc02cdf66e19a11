/** The small signs that the whole page shares. Each state has a shape and a word, as well as a colour. */
import type { ComponentChildren, JSX } from 'preact';
import type { State } from '../model/exits.js';
import { hrefTo } from '../model/place.js';

export type Tone = 'good' | 'bad' | 'warn' | 'paused' | 'plain';

export const STATES: Readonly<Record<State, { tone: Tone; word: string }>> = {
  advertised: { tone: 'good', word: 'Advertised' },
  withheld: { tone: 'bad', word: 'Withheld' },
  drained: { tone: 'paused', word: 'Drained' },
  off: { tone: 'plain', word: 'Switched off' },
};

const CIRCLE = 'M8 .5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15z';
const SHAPES: Readonly<Record<Tone, readonly [outline: string, sign: string]>> = {
  good: [CIRCLE, 'm4.8 8.2 2.2 2.2 4.2-4.6'],
  bad: ['M5 .5h6L15.5 5v6L11 15.5H5L.5 11V5z', 'm5.5 5.5 5 5m0-5-5 5'],
  warn: ['M8 .5 16 15H0z', 'M8 6v3.5M8 12.4v.1'],
  paused: ['M1 1h14v14H1z', 'M6.2 5v6M9.8 5v6'],
  plain: [CIRCLE, 'M5 8h6'],
};

/** `label` is for where no word beside it says the same. */
export function Mark({ tone, label }: { tone: Tone; label?: string }): JSX.Element {
  const [outline, sign] = SHAPES[tone];
  return (
    <svg
      class={`mark ${tone}`}
      viewBox="0 0 16 16"
      role="img"
      aria-label={label}
      aria-hidden={!label}
    >
      <path d={outline} />
      <path d={sign} class="sign" />
    </svg>
  );
}

export function Glyph({ path }: { path: string }): JSX.Element {
  return (
    <svg class="glyph" viewBox="0 0 16 16" aria-hidden="true">
      <path d={path} />
    </svg>
  );
}

/** A link that selects something. Users' text is set apart, so that right-to-left text stays in its place. */
export function Show({ id, children }: { id: string; children: ComponentChildren }): JSX.Element {
  return (
    <a href={hrefTo({ show: id })}>
      <bdi>{children}</bdi>
    </a>
  );
}

/** For the page's own sentences only, in which backticks mark code. */
export function WithCode({ text }: { text: string }): JSX.Element {
  return <>{text.split('`').map((part, i) => (i % 2 === 1 ? <code>{part}</code> : part))}</>;
}
