/** Numbers and times in words. */

export const count = (value: number): string => value.toLocaleString('en');

export function plural(value: number, one: string, many = `${one}s`): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}

export const prefixes = (value: number): string => plural(value, 'prefix', 'prefixes');

export const sentence = (text: string): string =>
  /^[a-z]+ /.test(text) ? text.charAt(0).toUpperCase() + text.slice(1) : text;

export function bitRate(perSecond: number): string {
  const rounded = Number(perSecond.toPrecision(3));
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, rounded)) / 3));
  return `${rounded / 1000 ** power} ${['', 'k', 'M', 'G', 'T'][power] ?? ''}bit/s`;
}

/** In the browser's time zone, and with the date unless that is today's. */
export function clock(time: string | number): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' });
  return `${isToday ? '' : `${day} `}${date.toLocaleTimeString('en-GB')}`;
}

/** From 0, which is "1st choice". */
export function choice(index: number): string {
  const suffixes: Record<string, string> = { one: 'st', two: 'nd', few: 'rd' };
  const form = new Intl.PluralRules('en', { type: 'ordinal' }).select(index + 1);
  return `${index + 1}${suffixes[form] ?? 'th'} choice`;
}
