/** What the configuration's reader decides: start, reload, their memory, `check`, and refusals. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { Api } from '../../test/support/api.js';
import { listening, MAIN, peer, Site } from '../../test/support/eped.js';
import { ROOT } from '../../test/support/needs.js';
import { execute, launch } from '../../test/support/sandbox.js';
import { median, repeat, report } from './report.js';
import { Counter, counters, memoryOf, peers } from './rig.js';

const RUNS = 5;
const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
const middle = (runs, key) => median(runs.map((run) => run[key]));

/** A whole process: its time, its peak memory in MB, and what it printed. */
async function node(...args) {
  const hook = `process.on('exit', () => console.error('\\n' + process.resourceUsage().maxRSS))`;
  const start = performance.now();
  const result = await execute(
    process.execPath,
    ['--import', `data:text/javascript,${encodeURIComponent(hook)}`, ...args],
    { cwd: ROOT },
  );
  const peak = result.stderr.trim().split('\n').at(-1) / 1024;
  return { ...result, ms: performance.now() - start, peak };
}

const yamlParse = (file) =>
  node('-e', "require('yaml').parse(require('fs').readFileSync(process.argv[1], 'utf8'))", file);

/** The most that a daemon and its reading process hold together, sampled until `stop` is called. */
function watchMemory(pid) {
  const read = (path) => {
    try {
      return readFileSync(path, 'utf8');
    } catch {
      return '';
    }
  };
  const resident = (id) => (/VmRSS:\s*(\d+)/.exec(read(`/proc/${id}/status`))?.[1] ?? 0) / 1024;
  let peak = 0;
  const timer = setInterval(() => {
    const children = read(`/proc/${pid}/task/${pid}/children`).split(' ').filter(Boolean);
    // Until it has run Node anew, a child only shows its parent's pages.
    const readers = children.filter((id) => read(`/proc/${id}/cmdline`).includes('load-worker'));
    peak = Math.max(
      peak,
      [pid, ...readers].map(resident).reduce((a, b) => a + b),
    );
  }, 10);
  return { stop: () => (clearInterval(timer), peak) };
}

test('start and reload', async () => {
  const all = peers(10_000);
  const config = listening({ peers: all, consumers: counters(1) });
  const runs = await repeat(RUNS, async (n) => {
    const site = new Site(config);
    const parse = await yamlParse(site.file);

    let begun = performance.now();
    const daemon = site.launch();
    let memory = watchMemory(daemon.run.child.pid);
    daemon.started = await daemon.logged(/^started/);
    const consumer = await Counter.open(daemon.port);
    consumer.establish();
    const start = (await consumer.reach(3 * all.length + 1)) - begun;
    const startPeak = memory.stop();

    all[0].weight = n + 1;
    site.write(config);
    const changed = consumer.reach(consumer.updates + 1);
    [begun, memory] = [performance.now(), watchMemory(daemon.run.child.pid)];
    await Promise.all([new Api(site).post('reload'), changed]);
    const [reload, reloadPeak] = [performance.now() - begun, memory.stop()];
    await daemon.stop();
    return { start, startPeak, reload, reloadPeak, ms: parse.ms, peak: parse.peak };
  });
  const row = (what, unit, ours, theirs, most) =>
    report(what, unit, middle(runs, ours), 'yaml.parse', middle(runs, theirs), most);
  row('Start to End-of-RIB, 10,000 peers', 'ms', 'start', 'ms', 1.5);
  row('Reload with one change', 'ms', 'reload', 'ms', 1.3);
  row('Peak memory of a start, both processes', 'MB', 'startPeak', 'peak', 1.2);
  row('Peak memory of a reload, both processes', 'MB', 'reloadPeak', 'peak', 1.2);
});

const LOAD_ASIDE = `
  import { monitorEventLoopDelay } from 'node:perf_hooks';
  import { loadConfigAside } from '${pathToFileURL(join(ROOT, 'dist/config/load-aside.js'))}';
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await new Promise((resolve) => setTimeout(resolve, 10));
  await loadConfigAside(process.argv[1]);
  await new Promise((resolve) => setTimeout(resolve, 10));
  console.log(delay.max / 1e6);`;

function steering(count) {
  const site = new Site(
    listening({
      consumers: [{ address: '127.0.0.1', families: 'ipv4-labeled-unicast' }],
      steering: [{ name: 'a', 'prefixes-file': 'list', via: peer(1).address, require: 'session' }],
    }),
  );
  const line = (i) => `${16 + (i >> 16)}.${(i >> 8) & 255}.${i & 255}.0/24\n`;
  writeFileSync(join(site.dir, 'list'), times(count, line).join(''));
  return site;
}

test.each([
  ['10,000 peers', () => new Site(listening({ peers: peers(10_000) }))],
  ['100,000 steered prefixes', () => steering(100_000)],
  ['1,000,000 steered prefixes', () => steering(1_000_000)],
])('the longest pause while %s are read', async (what, make) => {
  const { file } = make();
  const runs = await repeat(3, () => node('--input-type=module', '-e', LOAD_ASIDE, file));
  expect(runs.map(({ code }) => code)).toEqual([0, 0, 0]);
  const longest = median(runs.map(({ stdout }) => Number(stdout)));
  report(
    `Longest pause in reading ${what}`,
    'ms',
    longest,
    'the reading',
    middle(runs, 'ms'),
    0.05,
  );
});

test('memory at rest', async () => {
  const idle = launch(process.execPath, ['-e', 'setInterval(() => {}, 1e6)']);
  const daemon = await new Site(listening({ peers: peers(1000) })).start();
  // V8 gives memory back once a process has been idle for a while.
  await pause(30_000);
  const [ours, theirs] = [memoryOf(daemon).now, memoryOf({ run: idle }).now];
  report('Resident memory, 1,000 peers', 'MB', ours, 'an idle Node', theirs, 1.6);
});

test('check', async () => {
  const site = new Site(listening({ peers: peers(3) }));
  const timed = async (...args) => {
    const start = performance.now();
    expect((await execute(process.execPath, args)).code).toBe(0);
    return performance.now() - start;
  };
  const runs = await repeat(21, async () => ({
    bare: await timed('-e', '0'),
    check: await timed(MAIN, 'check', '-c', site.file, '--state-dir', site.stateDir),
  }));
  report(
    'eped check, three peers',
    'ms',
    middle(runs, 'check'),
    'node -e 0',
    middle(runs, 'bare'),
    3,
  );
});

test('refusals', async () => {
  const check = (content) => {
    const { file, stateDir } = new Site(content);
    return node(MAIN, 'check', '-c', file, '--state-dir', stateDir);
  };
  const legal = await check(listening({ peers: peers(25_000) }));
  expect(legal.code).toBe(0);
  const dense = (lists) => times(lists, (i) => `a${i}: [${'v,'.repeat(25_000)}]\n`).join('');
  for (const [what, content] of [
    ['too many peers', listening({ peers: peers(40_000) })],
    ['too many tokens', dense(200)],
    ['1.3 million one-letter values', dense(52)],
    ['too many errors', listening({ peers: times(25_000, () => ({ a: 1 })) })],
  ]) {
    const { code, ms, peak } = await check(content);
    expect(code).toBe(2);
    report(`Refusing ${what}`, 'ms', ms, 'checking 25,000 peers', legal.ms, 1);
    report(`Refusing ${what}`, 'MB', peak, 'checking 25,000 peers', legal.peak, 1);
  }
});
