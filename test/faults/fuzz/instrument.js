// A module loader that makes each branch of the decoders call `__branch(n)` when it is taken.
import ts from 'typescript';

const COVERED = /\/dist\/(wire|bmp|rib|cli\/explain)\/|\/dist\/bgp\/negotiation/;
const LOGICAL = ['AmpersandAmpersandToken', 'BarBarToken', 'QuestionQuestionToken'].map(
  (name) => ts.SyntaxKind[name],
);

export async function load(url, context, next) {
  const loaded = await next(url, context);
  return COVERED.test(url) ? { ...loaded, source: instrument(url, String(loaded.source)) } : loaded;
}

function instrument(url, source) {
  const name = url.split('/dist/').at(-1);
  const insertions = [];
  let branches = 0;
  const call = () => `__branch(__first + ${branches++})`;
  const wrap = (node, before, after) =>
    insertions.push([node.getStart(), before], [node.end, after]);
  const expression = (node) => wrap(node, `(${call()}, `, ')');

  const visit = (node) => {
    if (ts.isBlock(node) || ts.isCaseOrDefaultClause(node)) {
      insertions.push([node.statements.pos, `${call()};`]);
    } else if (ts.isIfStatement(node) && !ts.isBlock(node.thenStatement)) {
      wrap(node.thenStatement, `{${call()};`, '}');
    } else if (ts.isConditionalExpression(node)) {
      [node.whenTrue, node.whenFalse].forEach(expression);
    } else if (ts.isBinaryExpression(node) && LOGICAL.includes(node.operatorToken.kind)) {
      expression(node.right);
    } else if (ts.isArrowFunction(node) && !ts.isBlock(node.body)) {
      expression(node.body);
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(name, source, ts.ScriptTarget.Latest, true));

  // From the end, so that each offset still holds.
  for (const [at, text] of insertions.sort(([a], [b]) => a - b).reverse()) {
    source = source.slice(0, at) + text + source.slice(at);
  }
  return `const __first = __branches(${branches});${source}`;
}
