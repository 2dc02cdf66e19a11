/** config/grafana-dashboard.json, judged by promtool and by what a daemon serves. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { renderMetrics } from '../../src/control/metrics.js';
import { http } from '../support/api.js';
import { describeWith, ROOT, tool } from '../support/needs.js';
import { execute, tempDir } from '../support/sandbox.js';
import { smallRouter } from './routers.js';

const dashboard = JSON.parse(readFileSync(join(ROOT, 'config/grafana-dashboard.json'), 'utf8'));
const targets = dashboard.panels.flatMap(({ targets = [] }) => targets);
const queries = [
  ...targets.map(({ expr }) => expr),
  ...dashboard.templating.list.flatMap(
    ({ query }) => /^label_values\((.*),/.exec(query)?.[1] ?? [],
  ),
].map((query) => query.replaceAll('$__rate_interval', '5m').replaceAll('$__range', '6h'));

/** By metric, the names of its labels. */
async function served() {
  const { daemon, api } = await smallRouter();
  const { text } = await http(daemon.httpPort, '/metrics');
  // Counters need a kernel with MPLS, so their samples are rendered from a stand-in.
  const traffic = Promise.resolve(new Map([[16, { packets: 1, bytes: 64 }]]));
  const status = await api.get('status');
  const { body } = await renderMetrics({ status, consumers: [], rules: [], traffic });
  const metrics = new Map();
  for (const [, name, labels = ''] of `${text}\n${body}`.matchAll(/^(\w+)(?:\{(.*)\})? /gm))
    metrics.set(name, ['instance', ...(labels.match(/\w+(?==")/g) ?? [])]);
  return metrics;
}

const GROUPING = /\b(?:by|on) \(([^)]*)\)/g;

/** What is left of a query without its selectors, groupings, functions and operators. */
function metricsIn(query) {
  const bare = query.replace(/\{[^}]*\}|\[[^\]]*\]/g, '').replace(GROUPING, '');
  const words = bare.match(/\b[a-z_]\w*\b(?!\s*\()/gi);
  return words.filter((word) => !['and', 'or', 'unless'].includes(word));
}

function labelsIn(query, legend = '') {
  const grouped = [...query.matchAll(GROUPING)].flatMap(([, names]) => names.split(', '));
  return [...query.match(/\w+(?=[=!]~?")/g), ...grouped, ...(legend.match(/\w+(?=\}\})/g) ?? [])];
}

test('every query names only metrics and labels that eped serves', async () => {
  const metrics = await served();
  expect(queries.length).toBeGreaterThan(15);
  expect(queries.flatMap(metricsIn).filter((name) => !metrics.has(name))).toEqual([]);
  for (const { expr, legendFormat } of targets) {
    const labels = metricsIn(expr).flatMap((name) => metrics.get(name));
    expect(labels, expr).toEqual(expect.arrayContaining(labelsIn(expr, legendFormat)));
  }
});

describeWith(['promtool'], 'promtool', () => {
  test('parses every query', async () => {
    const file = join(tempDir(), 'rules.yml');
    const rules = queries.map((expr, i) => ({ record: `query${i}`, expr }));
    writeFileSync(file, JSON.stringify({ groups: [{ name: 'dashboard', rules }] }));
    const { code, stdout, stderr } = await execute(tool('promtool'), ['check', 'rules', file]);
    expect(code, stdout + stderr).toBe(0);
    expect(stdout).toMatch(`${queries.length} rules found`);
  });
});
