import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eped, listening, Site } from '../support/eped.js';
import { ROOT } from '../support/needs.js';

test("--version prints the package's", async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await eped(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
});

test('--help has examples, for the program and for every command that it lists', async () => {
  const { code, stdout } = await eped(['--help']);
  expect(code).toBe(0);
  const [, list] = /Commands:\n(.*)\nExamples:\n {2}eped /s.exec(stdout);
  const commands = list.match(/(?<=^ {2})[a-z]+/gm).filter((name) => name !== 'help');
  expect(commands).toEqual(expect.arrayContaining(['run', 'check', 'watch', 'decode']));
  for (const command of commands) {
    expect(await eped([command, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(new RegExp(`Examples:\n.*eped ${command}`)),
    });
  }
});

test.each([
  [[], /Usage: eped/],
  [['chek'], /Did you mean check/],
  [['re'], /"re" is ambiguous: it could be reload or reset/],
  [['st'], /"st" is ambiguous: it could be stop.* show status/],
  [['peers'], /Did you mean show peers/],
  [['sh', 'lables'], /Did you mean labels/],
  [['check'], /name the configuration file.*--config/],
  [['run', '-c'], /argument missing/],
  [['check', '-c', 'no-such.yaml'], /^no-such.yaml:1:1: cannot read the file: no such file/],
  [['check', '-c', 'a.yaml', 'b.yaml'], /too many arguments/],
  [['check', '-c', 'a.yaml', '--jsn'], /Did you mean --json/],
  [['check', '-c', 'a.yaml', '--state-dir', ''], /It is empty/],
  [['run', '-c', 'a.yaml', '--log-level', 'loud'], /Allowed choices/],
])('the wrong call %j exits 2 with its cause', async (args, cause) => {
  const { code, stdout, stderr } = await eped(args);
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/^\s+at .*:\d+/m);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
});

test('a command may be abbreviated, and the file given without -c', async () => {
  const site = new Site(listening());
  const env = { EPED_CONFIG: 'no-such.yaml' };
  expect(await eped(['--log-level', 'warn', 'ch', site.file], { env })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`${site.file} is valid`),
  });
});

test('a flag wins over the environment', async () => {
  const { file, stateDir } = new Site(listening());
  // Either variable alone would fail: the file is no folder.
  const env = { EPED_CONFIG: 'no-such.yaml', EPED_STATE_DIR: file };
  expect(await eped(['check', '-c', file, '--state-dir', stateDir], { env })).toMatchObject({
    code: 0,
    stderr: '',
  });
});
