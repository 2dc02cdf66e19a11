/** Reasons are sentences made all over the daemon, so this reads them out of its source. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { cureFor } from '../../ui/model/cures.js';
import { ROOT } from '../support/needs.js';

const FOLDERS = ['peers', 'labels', 'forwarding', 'linux', 'routes'];
/** A text that is given to, or returned by, one of these is a reason to withhold a SID. */
const CARRIERS =
  /^#?(reason|down|together|unless|whenFull|sessionDown|whyDown|why|fault|nameless|off)$/;
/** These are said of a forwarding entry, and never of a peer, a link or a set. */
const OF_ENTRIES = ['no segment has it'];

const sources = [
  ...FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, 'src', folder)).map((name) => join(folder, name)),
  ),
  'control/views/peers.ts',
].map((path) => ts.createSourceFile(path, readFileSync(join(ROOT, 'src', path), 'utf8'), 99, true));

function* descendants(node) {
  yield node;
  for (const child of node.getChildren()) yield* descendants(child);
}

/** Whatever a template fills in becomes "1". */
function textOf(node) {
  if (ts.isStringLiteralLike(node)) return node.text;
  if (!ts.isTemplateExpression(node)) return undefined;
  return [node.head, ...node.templateSpans.map(({ literal }) => literal)]
    .map((p) => p.text)
    .join(1);
}

/** The name of the variable, property, call or function that takes this value. */
function carrierOf(node) {
  const { parent } = node;
  const wrappers = [ts.isConditionalExpression, ts.isParenthesizedExpression, ts.isArrowFunction];
  if (wrappers.some((is) => is(parent))) return carrierOf(parent);
  if (ts.isBinaryExpression(parent)) {
    const isAssignment = /^(\?\?)?=$/.test(parent.operatorToken.getText());
    return isAssignment ? parent.left.getText() : carrierOf(parent);
  }
  if (ts.isCallExpression(parent)) return parent.expression.getText();
  if (ts.isReturnStatement(parent))
    return ts.findAncestor(parent, ts.isFunctionLike).name?.getText();
  return parent.name?.getText();
}

function reasonsInSource() {
  const nodes = sources.flatMap((source) => [...descendants(source)]);
  const constants = new Map(
    nodes
      .filter((node) => ts.isVariableDeclaration(node) && /^[A-Z_]+$/.test(node.name.getText()))
      .map(({ name, initializer }) => [name.getText(), initializer && textOf(initializer)]),
  );
  const reasons = nodes.flatMap((node) => {
    const text = ts.isIdentifier(node) ? constants.get(node.text) : textOf(node);
    return /^\w.* /.test(text ?? '') && CARRIERS.test(carrierOf(node) ?? '') ? text : [];
  });
  return [...new Set(reasons)].filter((reason) => !OF_ENTRIES.includes(reason));
}

test('every reason for which a SID is withheld has a cure', () => {
  const reasons = reasonsInSource();
  // One from each kind of place, lest a renaming leave nothing to check.
  expect(reasons).toEqual(
    expect.arrayContaining([
      'the session is down: 1',
      'bmp.max-discovered is reached',
      'a label is being saved',
      'no label is free in 1-1; widen labels.range',
      'its interface 1 is down',
      'there is no route to 1',
      'none of its adjacencies is up',
      'one route holds only 1 members',
      '1 has the same route',
    ]),
  );
  expect(reasons.filter((reason) => cureFor(reason) === undefined)).toEqual([]);
});

test("a peer's own words do not choose the cure", () => {
  const cure = cureFor('the session is down: it said "drained, and eth0 has the same route"');
  expect(cure).toMatch('Mend the BGP session');
});
