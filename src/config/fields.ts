/**
 * The building blocks of the file's definition, on zod. They come in two kinds. The strict ones
 * find every bad value. The forgiving ones put a stand-in in its place, so that the checks across
 * entries can run on the same file and all errors come in one go.
 */
import { z } from 'zod';
import { LIMITS } from './limits.js';
import { quote } from './problem.js';
import { nearest } from './spelling.js';
import { BadValue, type Parse } from './values.js';

export type Field<T> = z.ZodType<T>;
type Shape = Record<string, z.ZodType>;
type JsonType = 'string' | 'integer' | 'number' | 'boolean';

/** `also` is what an editor sees when the value has no quotes. */
export function scalar<T>(parse: Parse<T>, ...also: JsonType[]): Field<T> {
  return verbatim((text) => parse(text.trim()), ...also);
}

/** A scalar in which white space counts. */
export function verbatim<T>(parse: Parse<T>, ...also: JsonType[]): Field<T> {
  return z
    .string({ error: ({ input }) => wrongKind(input, 'a single value') })
    .transform((text, context) => {
      try {
        return parse(text);
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        context.issues.push({ code: 'custom', message: error.message, input: text });
        return z.NEVER;
      }
    })
    .meta({ type: [...also, 'string'] });
}

/** Null is an empty list, and a lone value a list of one. */
export function list<T>(item: Field<T>, most = LIMITS.listEntries): Field<T[]> {
  const items = z
    .array(item, {
      error: ({ input }) => `${wrongKind(input, 'a list')}; start each entry with "- "`,
    })
    .max(most, `more than the limit of ${most} entries`)
    .meta({ type: ['array', 'string', 'number', 'null'] });
  return z.preprocess((value) => (typeof value === 'string' ? [value] : (value ?? [])), items);
}

export interface Fields {
  /** Null is an empty section. With `shorthand`, a lone value stands for that key's. */
  section: <S extends Shape>(shape: S, shorthand?: string) => Field<z.output<z.ZodObject<S>>>;
  required: <T>(field: Field<T>, standIn: T, description: string) => Field<T>;
  optional: <T>(field: Field<T>, description: string) => z.ZodOptional<Field<T | undefined>>;
}

export const strict: Fields = {
  section: (shape, shorthand) => {
    const keys = Object.keys(shape);
    const error = (issue: z.core.$ZodRawIssue): string =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => explainUnknown(key, keys)).join('\n')
        : wrongKind(issue.input, `keys such as "${keys[0] ?? ''}:"`);
    const type = shorthand === undefined ? ['object', 'null'] : ['object', 'string', 'number'];
    return z.preprocess(
      (value) => expand(value, shorthand) ?? {},
      z.strictObject(shape, { error }).meta({ type }),
    );
  },
  required: (field, _standIn, description) => field.describe(description),
  optional: (field, description) => field.optional().describe(description),
};

export const forgiving: Fields = {
  section: (shape, shorthand) =>
    z.preprocess((value) => {
      const section = expand(value, shorthand);
      return typeof section === 'object' && !Array.isArray(section) ? (section ?? {}) : {};
    }, z.object(shape)),
  required: (field, standIn) => field.catch(standIn),
  optional: (field) => field.optional().catch(undefined).optional(),
};

function expand(value: unknown, shorthand: string | undefined): unknown {
  return shorthand !== undefined && typeof value === 'string' ? { [shorthand]: value } : value;
}

function wrongKind(input: unknown, expected: string): string {
  if (input === undefined) return 'this key is required';
  if (input === null) return 'this has no value; give it one, or remove it';
  if (typeof input === 'string') return `expected ${expected}, not ${quote(input)}`;
  return `expected ${expected}, not ${Array.isArray(input) ? 'a list' : 'a mapping'}`;
}

function explainUnknown(key: string, known: readonly string[]): string {
  const guess = nearest(key, known);
  return `unknown key; ${guess === undefined ? `expected one of: ${known.join(', ')}` : `did you mean "${guess}"?`}`;
}
