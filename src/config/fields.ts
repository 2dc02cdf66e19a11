/**
 * The building blocks of the file's definition, on zod. One pass finds every bad value and leaves a
 * placeholder where it was, so that the checks across entries can still run, and the user gets all
 * of a file's errors at once.
 */
import * as z from 'zod/mini';
import type { Findings } from './findings.js';
import { LIMITS } from './limits.js';
import { quote, type Path } from './problem.js';
import { List, Mapping } from './tree.js';
import { BadValue, type Parse } from './values.js';

export type Field<T> = z.ZodMiniType<T>;
type Payload = z.core.ParsePayload;
type JsonType = 'string' | 'integer' | 'number' | 'boolean';

/**
 * zod cannot be stopped, and a million issues exhaust its stack. So once there are more issues than
 * can be reported, the fields skip the rest of the file.
 */
let issueCount = 0;
const isFlooded = (): boolean => issueCount > 4 * LIMITS.errors;

function refuse(payload: Payload, message: string): never {
  if (!isFlooded()) payload.issues.push({ code: 'custom', message, input: undefined });
  issueCount++;
  return z.NEVER;
}

/** zod's own checks are skipped after an issue; this one runs only then. */
const afterIssues = <T>(repair: (payload: z.core.ParsePayload<T>) => void): z.core.$ZodCheck<T> =>
  z.superRefine((_, payload) => repair(payload), { when: ({ issues }) => issues.length > 0 });

/** Adds to the JSON Schema of a copy, since one field may serve many keys. */
export function withMeta<F extends Field<unknown>>(field: F, meta: z.core.GlobalMeta): F {
  const copy = field.clone();
  z.globalRegistry.add(copy, meta);
  return copy;
}

/** `also` is what an editor sees when the value has no quotes. */
export function scalar<T>(parse: Parse<T>, ...also: JsonType[]): Field<T> {
  return verbatim((text) => parse(text.trim()), ...also);
}

/** A scalar in which white space counts. */
export function verbatim<T>(parse: Parse<T>, ...also: JsonType[]): Field<T> {
  const read = (input: unknown, payload: Payload): T => {
    if (typeof input !== 'string' || isFlooded()) {
      return refuse(payload, wrongKind(input, 'a single value'));
    }
    try {
      return parse(input);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      return refuse(payload, error.message);
    }
  };
  return withMeta(z.transform(read), { type: [...also, 'string'] });
}

/** Null is an empty list, and a lone value a list of one. A bad value empties the list. */
export function list<T>(item: Field<T>, most = LIMITS.listEntries): Field<T[]> {
  const toArray = (input: unknown, payload: Payload): unknown[] => {
    if (typeof input === 'string') return [input];
    if (input === null || isFlooded()) return [];
    if (input === undefined) return refuse(payload, wrongKind(input, 'a list'));
    if (!(input instanceof List)) {
      return refuse(payload, `${wrongKind(input, 'a list')}; start each entry with "- "`);
    }
    if (input.entries.length > most)
      return refuse(payload, `more than the limit of ${most} entries`);
    return input.entries.map(({ value }) => value);
  };
  const items = z.array(item).check(
    afterIssues((payload) => {
      if (payload.value.includes(z.NEVER)) payload.value = [];
    }),
  );
  return withMeta(z.pipe(z.transform(toArray), items), {
    type: ['array', 'string', 'number', 'null'],
    maxItems: most,
  });
}

/** What takes the place of a required key's bad value. An optional key's is left undefined. */
const placeholders = new Map<Field<unknown>, unknown>();

export function required<T>(field: Field<T>, placeholder: T, description: string): Field<T> {
  const described = withMeta(field, { description });
  placeholders.set(described, placeholder);
  return described;
}

export function optional<T>(field: Field<T>, description: string): z.ZodMiniOptional<Field<T>> {
  return z.optional(field).register(z.globalRegistry, { description });
}

/** Null is an empty section. With `shorthand`, a lone value stands for that key's. */
export function section<S extends Record<string, Field<unknown>>>(
  shape: S,
  shorthand?: string,
): Field<z.output<z.ZodMiniObject<S>>> {
  const needed = Object.entries(shape).filter(([, field]) => placeholders.has(field));
  const blank = Object.fromEntries(needed.map(([key, field]) => [key, placeholders.get(field)]));

  const toObject = (input: unknown, payload: Payload): unknown => {
    if (input === undefined || input === null || isFlooded()) return {};
    if (input instanceof Mapping) return input.toObject();
    if (typeof input === 'string' && shorthand !== undefined) return { [shorthand]: input };
    refuse(payload, wrongKind(input, `keys such as "${Object.keys(shape)[0] ?? ''}:"`));
    return blank;
  };
  const object = z.strictObject(shape).check(
    afterIssues<object>(({ value, issues }) => {
      if (issues.at(-1)?.code === 'unrecognized_keys') issueCount++;
      for (const [key, each] of Object.entries(value)) {
        if (each === z.NEVER) Reflect.set(value, key, blank[key]);
      }
    }),
  );
  return withMeta(z.pipe(z.transform(toObject), object), {
    type: shorthand === undefined ? ['object', 'null'] : ['object', 'string', 'number'],
    ...(needed.length > 0 && { required: Object.keys(blank) }),
  });
}

function wrongKind(input: unknown, expected: string): string {
  if (input === undefined) return 'this key is required';
  if (input === null) return 'this has no value; give it one, or remove it';
  if (typeof input === 'string') return `expected ${expected}, not ${quote(input)}`;
  return `expected ${expected}, not ${input instanceof List ? 'a list' : 'a mapping'}`;
}

/** Reports each issue, and returns the values with placeholders for the bad ones. */
export function validate<T>(schema: Field<T>, root: Mapping, findings: Findings): T {
  issueCount = 0;
  return schema.check(afterIssues(({ issues }) => report(issues.splice(0), findings))).parse(root);
}

/** Unknown keys go first, since one may explain why another is missing. */
function report(issues: readonly z.core.$ZodRawIssue[], findings: Findings): void {
  const pathOf = ({ path = [] }: z.core.$ZodRawIssue): Path =>
    path.filter((key) => typeof key !== 'symbol');
  for (const issue of issues) {
    if (issue.code !== 'unrecognized_keys' || !(issue.inst instanceof z.ZodMiniObject)) continue;
    const known = Object.keys(issue.inst.shape);
    for (const key of issue.keys) findings.unknownKey(pathOf(issue), key, known);
  }
  for (const issue of issues) {
    if (issue.code === 'custom') findings.badValue(pathOf(issue), issue.message ?? '');
  }
}
