/** Folders, ports and processes that last as long as the test that asked for them. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { onTestFailed, onTestFinished } from 'vitest';

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'eped-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

// Below the kernel's ephemeral ports, and a block for each worker, so that nothing else takes a
// port between its choice and its use.
const BLOCK = 2000;
const firstPort = 10_000 + BLOCK * (Number(process.env.VITEST_POOL_ID ?? 0) % 10);
let nextPort = Math.floor(Math.random() * BLOCK);

export async function freePort() {
  for (let tries = 0; tries < BLOCK; tries++) {
    const port = firstPort + (nextPort++ % BLOCK);
    const server = createServer();
    try {
      await once(server.listen(port, '127.0.0.1'), 'listening');
      await once(server.close(), 'close');
      return port;
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
  throw new Error('no port is free');
}

/** Resolves with the first truthy result of `probe`. */
export async function until(what, probe, limitMs = 60_000) {
  const deadline = Date.now() + limitMs;
  for (let wait = 2; ; wait = Math.min(2 * wait, 100)) {
    const result = await probe();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await pause(wait);
  }
}

/** A child whose output is kept, and shown if the test fails. */
export function launch(command, args, options = {}) {
  const child = spawn(command, args, options);
  const run = {
    child,
    stdout: '',
    stderr: '',
    done: false,
    exited: once(child, 'close').then(([code, signal]) => {
      run.done = true;
      return { code, signal, stdout: run.stdout, stderr: run.stderr };
    }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return run.exited;
    },
  };
  child.stdout.setEncoding('utf8').on('data', (text) => (run.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (run.stderr += text));
  // A child may exit without reading its input.
  child.stdin.on('error', () => undefined);
  onTestFinished(async () => void (await run.stop('SIGKILL')));
  onTestFailed(() => {
    const output = (run.stdout + run.stderr).slice(-4000);
    if (!options.quiet) console.log(`${[command, ...args].join(' ')}\n${output}`);
  });
  return run;
}

/** Runs a command to its end. */
export function execute(command, args, { input = '', ...options } = {}) {
  const run = launch(command, args, { quiet: true, ...options });
  run.child.stdin.end(input);
  return run.exited;
}
