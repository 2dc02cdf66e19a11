/** A label's rate, and its graph over the last minutes. */
import type { JSX } from 'preact';
import type { TrafficView } from '../../src/api/page.js';
import { bitRate, clock } from '../model/format.js';
import { useLookup } from '../model/lookup.js';

/** One rate for each of the times. Undefined if the label is not counted, or not yet. */
function seriesOf(traffic: TrafficView | undefined, label: number | null): number[] | undefined {
  const rates = traffic?.rates[label ?? ''];
  if (!rates || traffic.times.length === 0) return undefined;
  return traffic.times.map((_, i) => rates[i - traffic.times.length + rates.length] ?? 0);
}

/** From zero up to its own peak. */
function Graph({ series }: { series: readonly number[] }): JSX.Element {
  const peak = Math.max(...series, 1);
  const step = 100 / Math.max(series.length - 1, 1);
  const line = series.map((rate, i) => `${i * step},${100 - (96 * rate) / peak}`).join(' ');
  return (
    <svg class="graph" viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
      <polygon points={`0,100 ${line} 100,100`} />
      <polyline points={line} />
    </svg>
  );
}

interface RateProps {
  readonly traffic: TrafficView | undefined;
  readonly label: number | null;
}

export function Rate({ traffic, label }: RateProps): JSX.Element | null {
  const series = seriesOf(traffic, label);
  if (!series) return null;
  return (
    <span class="rate">
      <small>{bitRate(series.at(-1) ?? 0)}</small>
      <Graph series={series} />
    </span>
  );
}

export function TrafficFigure({ label }: { label: number }): JSX.Element | null {
  const traffic = useLookup('traffic', String(label))?.answer;
  const series = seriesOf(traffic, label);
  if (!traffic || !series) return null;
  return (
    <figure class="traffic">
      <figcaption>
        <b>{bitRate(series.at(-1) ?? 0)}</b>
        <small>
          Peak {bitRate(Math.max(...series))} since {clock(traffic.times[0] ?? 0)}
        </small>
      </figcaption>
      <Graph series={series} />
    </figure>
  );
}
