/** `npm start` off the README's path. Its script is run directly, which spares npm's start each time. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { Workstation } from './workstation.js';

const START = 'node scripts/demo.js';

async function started(machine) {
  const demo = machine.type(START);
  await demo.printed('Ctrl-C');
  return demo;
}

function edit(machine, from, to) {
  const file = join(machine.checkout, 'config/demo.yaml');
  writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));
}

describeWith(['netns'], 'the example', () => {
  test('names a port that is taken, and steers clear of the eped that has it', async () => {
    const machine = await Workstation.make();
    await machine.run('eped init --asn 64496 --router-id 192.0.2.3');
    await machine.type('eped run eped.yaml').printed('started');

    const { code, stdout, stderr } = await machine.type(START).exited;
    expect(stderr).toContain('cannot listen on 127.0.0.1:1179: the address is in use');
    expect(stderr).toContain('change the port in config/demo.yaml');
    expect([code, stdout.includes('eped is running')]).toEqual([1, false]);

    edit(machine, ':1179', ':1180');
    const demo = await started(machine);
    expect(demo.stdout).toContain('npx eped watch 127.0.0.1:1180 ');
    expect(demo.stdout).toContain('npx eped --state-dir .state drain transit-a');
  });

  test('reconnects its router after a reload, and recalls a drain at the next start', async () => {
    const machine = await Workstation.make();
    const first = await started(machine);
    // Each change of view closes the BMP connection, and drops the routes that it brought.
    for (const view of ['pre-policy', 'post-policy']) {
      edit(machine, /routes: \S+/, `routes: ${view}`);
      await machine.run('eped reload');
    }
    await first.printed(/(now leaves by transit-a[^]*){2}/);

    await machine.run('eped drain transit-a');
    expect(await first.pressCtrlC()).toMatchObject({ code: 0, stderr: '' });
    expect((await started(machine)).stdout).toContain('transit-a is still drained');
  });
});
