/** YAML text to the library's syntax tree, stopping early at any limit. */
import { Composer, CST, Lexer, LineCounter, Parser, type ErrorCode, type ParsedNode } from 'yaml';
import { LIMITS } from './limits.js';
import {
  ConfigError,
  count,
  tooManyErrors,
  wholeFile,
  type Place,
  type Problem,
} from './problem.js';

export { count };

export interface Syntax {
  readonly root: ParsedNode | null;
  readonly problemAt: (offset: number, message: string) => Problem;
  /** What stands before a place on its line, as far back as one value can reach. */
  readonly textBefore: (place: Place) => string;
}

type ErrorSource = number | [number, ...number[]] | { offset: number };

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

/** What pasting leaves behind. The library reports only its effects, often on the next line. */
const PASTE_MARKS: readonly (readonly [RegExp, string])[] = [
  [/(?<=^ *)\t(?=\s*[^\s#])/, 'a tab cannot indent YAML; indent with spaces'],
  [/(?<=^[ -]*|:)[^\P{Zs} ]/u, 'this is a no-break or wide space; type a plain one'],
  [/^```/, 'this is a Markdown fence; remove the line'],
];

export function parseYaml(file: string, text: string): Syntax {
  if (hasTooManyTokens(text)) {
    const message = `the file has more than the limit of ${count(LIMITS.tokens)} YAML tokens`;
    throw new ConfigError(file, [wholeFile(message)]);
  }
  const lines = new LineCounter();
  lines.addNewLine(0);
  const problemAt = (offset: number, message: string): Problem => {
    const { line, col } = lines.linePos(offset);
    return { line, column: col, path: '', message };
  };
  const problems: Problem[] = [];
  const refusal = (...more: Problem[]): ConfigError =>
    new ConfigError(file, [...blamePasting(problems, text, lines), ...more]);
  const onError = (source: ErrorSource, code: ErrorCode, message: string): void => {
    if (problems.length >= LIMITS.errors) throw refusal(tooManyErrors());
    problems.push(problemAt(offsetOf(source), explain(code, message)));
  };

  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(lines.addNewLine);
    const entry = new EntryMeter();
    for (const lexeme of new Lexer().lex(text)) {
      if (isTooLong(lexeme)) throw refusal(problemAt(parser.offset, LONG_VALUE));
      for (const token of parser.next(lexeme)) {
        if (token.type === 'error') onError(token, 'UNEXPECTED_TOKEN', token.message);
        else yield token;
      }
      const excess = findExcess(parser.stack) ?? entry.add(lexeme, parser.stack);
      if (excess !== undefined) throw refusal(problemAt(parser.offset, excess));
    }
    yield* parser.end();
  }

  // The library's check for repeated keys takes quadratic time; tree.ts has its own. Its other
  // schemas and tags, such as !!omap, make nodes of other shapes.
  const composer = new Composer({ uniqueKeys: false, schema: 'core', resolveKnownTags: false });
  // Its own handler never stops, and keeps a stack trace for each of what may be millions of errors.
  Object.assign(composer, { onError });
  const [document, second, third] = composer.compose(tokens(), true, text.length);
  for (const { pos, code, message } of document?.errors ?? []) onError(pos, code, message);
  // A last "---" with nothing after it hides nothing.
  if (second && (third || second.contents?.range[0] !== second.contents?.range[1])) {
    problems.push(problemAt(second.range[0], 'a second document starts here; remove the "---"'));
  }
  if (problems.length > 0) throw refusal();
  const textBefore = ({ line, column }: Place): string => {
    const start = lines.lineStarts[line - 1] ?? 0;
    return text.slice(start, start + column - 1).slice(-LIMITS.valueLength);
  };
  return { root: document?.contents ?? null, problemAt, textBefore };
}

function offsetOf(source: ErrorSource): number {
  if (typeof source === 'number') return source;
  return Array.isArray(source) ? source[0] : source.offset;
}

/** Puts a mark on or beside an error's line in place of the error, and says each thing once. */
function blamePasting(problems: readonly Problem[], text: string, lines: LineCounter): Problem[] {
  const marksOn = (line: number): Problem[] => {
    const start = lines.lineStarts[line - 1] ?? text.length;
    const [head = ''] = text.slice(start, start + 200).split('\n');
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
  if (2 * text.length < LIMITS.tokens) return false;
  const lexemes = new Lexer().lex(text);
  for (let seen = 0; seen <= LIMITS.tokens; seen++) if (lexemes.next().done) return false;
  return true;
}

/** Comments and white space cost nothing, however long. */
function isTooLong(lexeme: string): boolean {
  return lexeme.length > LIMITS.valueLength && !/^(#[^\n]*|[ \t]*)$/.test(lexeme);
}

/** The parser holds the document, the open collections, and perhaps a scalar. */
function findExcess(stack: readonly CST.Token[]): string | undefined {
  const open = stack.at(-1);
  const inCollection = open !== undefined && 'items' in open;
  if (stack.length - (inCollection ? 1 : 2) > LIMITS.nesting) {
    return `this is nested deeper than the limit of ${LIMITS.nesting} levels`;
  }
  // The last item may be only the white space after an entry.
  return inCollection && open.items.length > LIMITS.listEntries + 1 ? TOO_LONG : undefined;
}

/** Counts the values in a list's open entry, so that a huge one is refused before it is built. */
class EntryMeter {
  #list: CST.Token | undefined;
  #index = 0;
  #values = 0;

  add(lexeme: string, stack: readonly CST.Token[]): string | undefined {
    const list = STARTS_A_VALUE.has(CST.tokenType(lexeme)) ? stack.find(isList) : undefined;
    if (!list) return undefined;
    if (list !== this.#list || list.items.length !== this.#index) this.#values = 0;
    [this.#list, this.#index] = [list, list.items.length];
    // One of them may be the list's own bracket. tree.ts has the exact count.
    return ++this.#values > LIMITS.entryValues + 1 ? LARGE_ENTRY : undefined;
  }
}

const STARTS_A_VALUE = new Set<CST.TokenType | null>([
  'scalar',
  'single-quoted-scalar',
  'double-quoted-scalar',
  'flow-seq-start',
  'flow-map-start',
]);

function isList(token: CST.Token): token is CST.BlockSequence | CST.FlowCollection {
  return (
    token.type === 'block-seq' || (token.type === 'flow-collection' && token.start.source === '[')
  );
}

export const LARGE_ENTRY = `this entry holds more than the limit of ${count(LIMITS.entryValues)} values`;
const LONG_VALUE = `a value is longer than the limit of ${count(LIMITS.valueLength)} characters; is a quote left open?`;
export const TOO_LONG = `more than the limit of ${count(LIMITS.listEntries)} peers, or entries in any list`;
