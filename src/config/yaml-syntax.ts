/** YAML text to the library's syntax tree, stopping early at any limit. */
import { Composer, Lexer, LineCounter, Parser, type CST, type ParsedNode, type YAMLError } from 'yaml';
import { LIMITS } from './limits.js';
import { ConfigError, wholeFile, type Problem } from './problem.js';

export interface Syntax {
  readonly root: ParsedNode | null;
  readonly problemAt: (offset: number, message: string) => Problem;
}

const HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and quote a value that ends in ":" or holds ": "',
  UNEXPECTED_TOKEN: 'quote a value that starts with "[", such as "[::1]:179"',
  TAG_RESOLVE_FAILED: 'eped reads no tags',
};

export const count = (limit: number): string => limit.toLocaleString('en-US');

export function parseYaml(file: string, text: string): Syntax {
  const lines = new LineCounter();
  lines.addNewLine(0);
  const problemAt = (offset: number, message: string): Problem => {
    const { line, col } = lines.linePos(offset);
    return { line, column: col, path: '', message };
  };
  if (hasTooManyTokens(text)) {
    const message = `the file has more than the limit of ${count(LIMITS.tokens)} YAML tokens`;
    throw new ConfigError(file, [wholeFile(message)]);
  }

  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(lines.addNewLine);
    for (const lexeme of new Lexer().lex(text)) {
      yield* parser.next(lexeme);
      const excess = findExcess(parser.stack);
      if (excess !== undefined) throw new ConfigError(file, [problemAt(parser.offset, excess)]);
    }
    yield* parser.end();
  }

  // The library's check for repeated keys takes quadratic time; tree.ts has its own.
  const [document, second] = new Composer({ uniqueKeys: false }).compose(tokens(), true, text.length);
  const problems = [...(document?.errors ?? []), ...(document?.warnings ?? [])].map((error) =>
    problemAt(error.pos[0], [error.message, HINTS[error.code]].filter(Boolean).join('; ')),
  );
  if (second) {
    problems.push(problemAt(second.range[0], 'a second document starts here; remove the "---"'));
  }
  if (problems.length > 0) throw new ConfigError(file, problems);
  return { root: document?.contents ?? null, problemAt };
}

/** Counting alone is many times quicker than parsing, and keeps nothing. */
function hasTooManyTokens(text: string): boolean {
  if (2 * text.length < LIMITS.tokens) return false;
  const lexemes = new Lexer().lex(text);
  for (let seen = 0; seen <= LIMITS.tokens; seen++) if (lexemes.next().done) return false;
  return true;
}

/** The parser holds the document, the open collections, and perhaps a scalar. */
function findExcess(stack: readonly CST.Token[]): string | undefined {
  if (stack.length > LIMITS.nesting + 2) {
    return `this is nested deeper than the limit of ${LIMITS.nesting} levels`;
  }
  const open = stack.at(-1);
  // The last item may be only the white space after an entry.
  if (open && 'items' in open && open.items.length > LIMITS.listEntries + 1) return TOO_LONG;
  return undefined;
}

export const TOO_LONG = `more than the limit of ${count(LIMITS.listEntries)} peers, or entries in any list`;
