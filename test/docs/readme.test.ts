/** Every command and file in the README, taken from its text. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { describeWith } from '../support/needs.js';
import { blocks, commands, read, section, withoutBlocks } from './markdown.js';
import { Workstation } from './workstation.js';

const README = read('README.md');
const TRY_IT = section(README, 'Try it');
const FOR_YOUR_ROUTER = section(README, 'Run it for your router');

/** Commands that take minutes, each with the file that has it run and the text there that does so. */
const RUN_ELSEWHERE = {
  // test/lab runs each command of that page.
  'docker compose up -d --wait': ['docs/lab.md', /^\$ docker compose up -d --wait$/m],
  'npm test': ['.ci/run', / npm test$/m],
  'npm run test:quick': ['package.json', /"test:quick": .*vitest run/],
  'sudo npm install -g "$(npm pack --silent)"': [
    'test/install/package.test.ts',
    /'npm', 'pack', '--silent'[^}]*'install',\s*'--global'[^}]*packed/,
  ],
};

/** The commands of a section that are run here. A test must name as many as there are. */
function steps(text, count) {
  const own = commands(text).filter((command) => !(command in RUN_ELSEWHERE));
  expect(own).toHaveLength(count);
  return own;
}

test('every other command is one that another suite runs', () => {
  const walked = [TRY_IT, FOR_YOUR_ROUTER].flatMap(commands);
  const inProse = withoutBlocks(README).match(/(?<=`)(sudo|npm|npx|docker|eped) [^`]+(?=`)/g);
  const others = [...commands(README), ...inProse].filter(
    (command) => command in RUN_ELSEWHERE || !walked.includes(command),
  );
  expect(others.sort()).toEqual(Object.keys(RUN_ELSEWHERE).sort());
  for (const [file, code] of Object.values(RUN_ELSEWHERE)) expect(read(file)).toMatch(code);
  expect(blocks(README, 'yaml')).toEqual(blocks(FOR_YOUR_ROUTER, 'yaml').slice(0, 1));
});

describeWith(['netns'], 'the README', () => {
  test('"Try it" moves a prefix, as the log, show steering and watch all say', async () => {
    const [start, drain, showSteering, undrain, watch] = steps(TRY_IT, 5);
    const machine = await Workstation.make();
    const demo = machine.type(start);
    await demo.printed('Ctrl-C');
    const [page] = TRY_IT.match(/http:[^>]+/);
    for (const text of [page, drain, showSteering, undrain, watch, 'stand-in router'])
      expect(demo.stdout).toContain(text);
    const fetchPage = `node --eval "fetch('${page}').then((r) => r.text()).then(console.log)"`;
    expect(await machine.run(fetchPage)).toContain('<title>eped</title>');
    const [topology] = blocks(read('docs/concepts.md'), 'text');
    expect(await machine.run('eped show topology')).toBe(topology);

    const [answer] = blocks(TRY_IT, 'text');
    expect(await machine.run(drain)).toBe(answer);
    await demo.printed('198.51.100.0/24 moved from transit-a to transit-b');
    expect(await machine.run(showSteering)).toMatch(/transit-b +100000 .* chosen/);

    const watching = machine.type(watch);
    await watching.printed(/^PeerNode +100000 /m);
    await watching.printed(/^198\.51\.100\.0\/24 +100000 /m);
    await machine.run(undrain);
    await watching.printed(/198\.51\.100\.0\/24 +label 1012 /);

    expect((await demo.pressCtrlC()).stdout).toContain('"msg":"stopped"');
  });

  test('"Run it for your router" gives a label to each session that the router reports', async () => {
    const [init, check, run, showPeers] = steps(FOR_YOUR_ROUTER, 4);
    const machine = await Workstation.make();
    const file = join(machine.checkout, 'eped.yaml');
    const [shown] = blocks(FOR_YOUR_ROUTER, 'yaml');
    const { bmp, router, consumers } = parse(shown);

    expect(await machine.run(init)).toContain('bmp connect 127.0.0.1 port 11019');
    const written = parse(readFileSync(file, 'utf8'));
    expect(written).toMatchObject({ bmp, router, consumers: expect.arrayContaining(consumers) });
    expect(await machine.run(check)).toContain('eped.yaml is valid');

    // The lines that the README shows are a whole file too.
    writeFileSync(file, shown);
    const daemon = machine.type(run);
    await daemon.printed('started');
    const report = `import { report } from './scripts/demo-router.js';
      import { connect } from 'node:net';
      connect(11019, '127.0.0.1').write(report());`;
    machine.type(`node --input-type=module --eval "${report}"`);
    await daemon.printed('advertised with label 100003');
    expect((await machine.run(showPeers)).match(/^PeerNode .* advertised$/gm)).toHaveLength(4);
  });
});
