/**
 * YAML text to the library's nodes, stopping early at any limit.
 *
 * The library's syntax tree takes a hundred times the memory of the text, and collecting that
 * garbage is most of its time. So the finished entries of each list and mapping are taken from the
 * parser as it goes, and handed on in the order of the file.
 */
import { Composer, CST, Lexer, Parser, type ErrorCode, type ParsedNode } from 'yaml';
import { LIMITS } from './limits.js';
import { ConfigError, count, tooManyErrors, wholeFile, type Problem } from './problem.js';
import type { Source } from './source.js';

type Collection = CST.BlockMap | CST.BlockSequence | CST.FlowCollection;
type ErrorSource = number | [number, ...number[]] | { offset: number };
type OnError = (source: ErrorSource, code: ErrorCode, message: string) => void;

/** Takes some entries of a collection. The node whose `srcToken` is `collection` has the last ones. */
type OnEntries = (collection: CST.Token, entries: ParsedNode) => void;

export const TOKENS_PER_BATCH = 2000;

const HINTS: Partial<Record<ErrorCode, string>> = {
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and quote a value that ends in ":" or holds ": "',
  MULTILINE_IMPLICIT_KEY: 'check the indentation, and that ": " follows each key',
  UNEXPECTED_TOKEN: 'quote a value that starts with "[", such as "[::1]:179"',
};

/** The library's own words for these repeat the file's text, which may be a password. */
const REWORDED: Partial<Record<ErrorCode, string>> = {
  BAD_DIRECTIVE: 'eped does not know this directive',
  BAD_DQ_ESCAPE: 'this is not an escape sequence; single quotes keep a backslash as it is',
  BAD_SCALAR_START: 'a plain value cannot start with this character; quote it',
  TAG_RESOLVE_FAILED: 'eped reads no tags; quote a value that starts with "!"',
};

function explain(code: ErrorCode, message: string): string {
  // The other messages that repeat the text do so after a colon.
  const own = REWORDED[code] ?? message.replace(/(?<=\w): .*/s, '');
  return [own, HINTS[code]].filter(Boolean).join('; ');
}

/** Returns the root, less the entries that went to `onEntries`. */
export function parseYaml(source: Source, onEntries: OnEntries): ParsedNode | null {
  const { file, text } = source;
  if (hasTooManyTokens(text)) {
    const message = `the file has more than the limit of ${count(LIMITS.tokens)} YAML tokens`;
    throw new ConfigError(file, [wholeFile(message)]);
  }
  const problems: Problem[] = [];
  const refusal = (...more: Problem[]): ConfigError =>
    new ConfigError(file, [...blamePasting(problems, source), ...more]);
  const onError: OnError = (at, code, message) => {
    if (problems.length >= LIMITS.errors) throw refusal(tooManyErrors());
    const offset = typeof at === 'number' ? at : Array.isArray(at) ? at[0] : at.offset;
    problems.push(source.problemAt(offset, explain(code, message)));
  };

  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(source.lines.addNewLine);
    let seen = 0;
    for (const lexeme of new Lexer().lex(text)) {
      if (isTooLong(lexeme)) throw refusal(source.problemAt(parser.offset, LONG_VALUE));
      for (const token of parser.next(lexeme)) {
        if (token.type === 'error') onError(token, 'UNEXPECTED_TOKEN', token.message);
        else yield token;
      }
      if (isTooDeep(parser.stack)) throw refusal(source.problemAt(parser.offset, TOO_DEEP));
      if (++seen % TOKENS_PER_BATCH !== 0) continue;
      for (const open of parser.stack.filter(CST.isCollection)) {
        const entries = composeFinished(open, onError);
        if (entries && problems.length === 0) onEntries(open, entries);
        // An alias inside the open entry may refer to an anchor on its key, which must come first.
        const entry = open.items.at(-1);
        if (entry?.key && entry.start.some(({ type }) => type === 'anchor')) break;
      }
    }
    yield* parser.end();
  }

  const [document, second, third] = composer(onError).compose(tokens(), true, text.length);
  for (const { pos, code, message } of document?.errors ?? []) onError(pos, code, message);
  // A last "---" with nothing after it hides nothing.
  if (second && (third || second.contents?.range[0] !== second.contents?.range[1])) {
    const message = 'a second document starts here; remove the "---"';
    problems.push(source.problemAt(second.range[0], message));
  }
  if (problems.length > 0) throw refusal();
  return document?.contents ?? null;
}

function composer(onError: OnError): Composer {
  // The library's check for repeated keys takes quadratic time; tree.ts has its own. Its other
  // schemas and tags, such as !!omap, make nodes of other shapes.
  const options = { uniqueKeys: false, schema: 'core', resolveKnownTags: false };
  // Its own handler never stops, and keeps a stack trace for each of what may be millions of errors.
  return Object.assign(new Composer({ ...options, keepSourceTokens: true }), { onError });
}

/** Removes the finished entries from a collection that is still open, and composes them alone. */
function composeFinished(open: Collection, onError: OnError): ParsedNode | null | undefined {
  const isComma = ({ type }: CST.SourceToken): boolean => type === 'comma';
  const isFlow = open.type === 'flow-collection';
  // Between brackets, an entry is finished only when the comma after it has come.
  const unfinished = isFlow && !open.items.at(-1)?.start.some(isComma) ? 2 : 1;
  if (open.items.length <= unfinished) return undefined;
  const finished = Object.assign({ ...open }, { items: open.items.slice(0, -unfinished) });
  open.items.splice(0, finished.items.length);

  if (finished.type === 'flow-collection') {
    // The finished part needs a closing bracket, and the rest must not start with a comma.
    const { start } = finished;
    finished.end = [{ ...start, source: start.source === '[' ? ']' : '}' }];
    const { start: lead = [], key, value } = open.items[0] ?? {};
    const comma = lead.find(isComma);
    if (comma) Object.assign(comma, { type: 'space', source: ' ' });
    else onError(key ?? value ?? start, 'MISSING_CHAR', 'Missing , between items');
  }
  // A parser tidies a collection as it closes it.
  const parser = new Parser();
  parser.stack = [{ type: 'document', offset: open.offset, start: [] }, finished];
  // Run to its end, or the composer holds the nodes until a full garbage collection.
  const [document] = [...composer(onError).compose(parser.end())];
  // The library takes an entry to start where the one before it ended.
  if (!isFlow) open.offset = document?.contents?.range[1] ?? open.offset;
  return document?.contents;
}

/** What pasting leaves behind. The library reports only its effects, often on the next line. */
const PASTE_MARKS: readonly (readonly [RegExp, string])[] = [
  [/(?<=^ *)\t(?=\s*[^\s#])/, 'a tab cannot indent YAML; indent with spaces'],
  [/(?<=^[ -]*|:)[^\P{Zs} ]/u, 'this is a no-break or wide space; type a plain one'],
  [/^```/, 'this is a Markdown fence; remove the line'],
];

/** Reports a mark on or beside an error's line in place of the error, and says each thing once. */
function blamePasting(problems: readonly Problem[], source: Source): Problem[] {
  const marksOn = (line: number): Problem[] => {
    const [head = ''] = source.textFrom(line, 200).split('\n');
    return PASTE_MARKS.flatMap(([pattern, message]) => {
      const column = head.search(pattern) + 1;
      return column === 0 ? [] : { line, column, path: '', message };
    });
  };
  const causes = problems.flatMap((problem) => {
    const marks = [-1, 0, 1].flatMap((step) => marksOn(problem.line + step));
    return marks.length > 0 ? marks : problem;
  });
  return [...new Map(causes.map((cause) => [JSON.stringify(cause), cause])).values()];
}

/** Counting alone is many times quicker than parsing, and keeps nothing. */
function hasTooManyTokens(text: string): boolean {
  // The densest text, "a,a,a", has three tokens to two characters.
  if (1.5 * text.length < LIMITS.tokens) return false;
  const lexemes = new Lexer().lex(text);
  for (let seen = 0; seen <= LIMITS.tokens; seen++) if (lexemes.next().done) return false;
  return true;
}

/** Comments and white space cost nothing, however long. */
function isTooLong(lexeme: string): boolean {
  return lexeme.length > LIMITS.valueLength && !/^(#[^\n]*|[ \t]*)$/.test(lexeme);
}

/** The parser holds the document, the open collections, and perhaps a scalar. */
function isTooDeep(stack: readonly CST.Token[]): boolean {
  return stack.length > LIMITS.nesting && stack.filter(CST.isCollection).length > LIMITS.nesting;
}

const TOO_DEEP = `this is nested deeper than the limit of ${LIMITS.nesting} levels`;
const LONG_VALUE = `a value is longer than the limit of ${count(LIMITS.valueLength)} characters; is a quote left open?`;
