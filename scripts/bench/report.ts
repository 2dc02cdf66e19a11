export const sorted = (values) => [...values].sort((a, b) => a - b);
export const quantile = (values, q) => sorted(values)[Math.floor(q * (values.length - 1))];
export const median = (values) => quantile(values, 0.5);

/** The results of `count` runs of `measure`, one after another. */
export async function repeat(count, measure) {
  const results = [];
  for (let n = 0; n < count; n++) results.push(await measure(n));
  return results;
}

const round = (value) => Number(value.toPrecision(3)).toLocaleString('en');

/** One row: eped's figure, the baseline's, and their ratio against the `most` that it should be. */
export function report(what, unit, ours, baseline, theirs, most) {
  const ratio = ours / theirs;
  const shown = (r) => (r < 0.2 ? `1/${round(1 / r)}` : round(r));
  const verdict =
    most === undefined ? '' : `${shown(most)} at most: ${ratio <= most ? 'met' : 'MISSED'}`;
  const cells = [
    what,
    `${round(ours)} ${unit}`,
    `${baseline}: ${round(theirs)} ${unit}`,
    shown(ratio),
    verdict,
  ];
  console.log(`| ${cells.join(' | ')} |`);
}
