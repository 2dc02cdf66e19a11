// The guest's first process. It runs what the tests ask for, plays the ingress router, and relays
// the ports that QEMU forwards to the daemon in the egress router's namespace.
import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer as httpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';

if (process.pid !== 1 || !readFileSync('/proc/cmdline', 'utf8').includes(' command=')) {
  throw new Error('this runs only in the guest');
}

const EGRESS = '10.1.0.2';
const RELAYS = {
  1179: { host: EGRESS, port: 1179 },
  11019: { host: EGRESS, port: 11019 },
  9179: { host: EGRESS, port: 9179 },
  7001: { path: '/run/eped/control.sock' },
};
for (const [port, target] of Object.entries(RELAYS)) {
  createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ ...target, allowHalfOpen: true });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  }).listen(Number(port));
}

const sockets = { 4: createSocket('udp4'), 6: createSocket('udp6') };
const destination = (family, n) =>
  family === 4 ? `198.18.${n >> 8}.${n & 255}` : `2001:db8:99::${n.toString(16)}`;
const sendOne = (family, n) =>
  new Promise((resolve, reject) => {
    const done = (error) => (error ? reject(error) : resolve());
    sockets[family].send(Buffer.alloc(100), 9, destination(family, n), done);
  });

// One shell for every script, one at a time: under emulation, Node is slow to fork.
const shell = spawn('bash');
let job;
let stream;

/** By command, an `ip` or a `tc` that waits for lines: under emulation, a new one is slow to start. */
const batches = new Map();
/** An unknown object, whose error marks the end of the output. */
const END = /Object "end" is unknown.*\nCommand failed -:\d+\n$/;

const methods = {
  async sh(script) {
    writeFileSync('/run/script', `set -e\n${script}`);
    shell.stdin.write('(. /run/script) </dev/null >/run/stdout 2>/run/stderr; echo $?\n');
    const [code] = await once(shell.stdout, 'data');
    const [stdout, stderr] = ['stdout', 'stderr'].map((name) =>
      readFileSync(`/run/${name}`, 'utf8'),
    );
    return { code: Number(code), stdout, stderr };
  },

  /** The output and the errors of these lines, given to a command such as `ip -n egress -j`. */
  async batch(command, lines) {
    if (!batches.has(command))
      batches.set(command, spawn('sh', ['-c', `exec ${command} -force -batch - 2>&1`]));
    const { stdin, stdout } = batches.get(command);
    stdin.write([...lines, 'end\n'].join('\n'));
    let output = '';
    for await (const [text] of on(stdout, 'data', { close: ['end'] })) {
      output += text;
      if (END.test(output)) return output.replace(END, '');
    }
    batches.delete(command);
    throw new Error(`${command} gave up: ${output}`);
  },
  /** They would keep their namespaces alive. */
  endBatches() {
    for (const { stdin } of batches.values()) stdin.end();
    batches.clear();
  },

  launch(command, ...args) {
    const child = spawn(command, args);
    const started = { child, output: '', exited: once(child, 'close') };
    for (const pipe of [child.stdout, child.stderr])
      pipe.on('data', (text) => (started.output += text));
    job = started;
  },
  job: () => ({ pid: job.child.pid, output: job.output, running: job.child.exitCode === null }),
  async kill(signal) {
    job?.child.kill(signal);
    await job?.exited;
  },

  /** Each packet is a flow of its own. */
  async send(family, count) {
    for (let n = 1; n <= count; n++) await sendOne(family, n);
  },
  startStream() {
    const own = { sent: 0, wanted: true };
    own.ended = (async () => {
      while (own.wanted) {
        await sendOne(4, ++own.sent % 1000);
        await pause(20);
      }
    })();
    stream = own;
  },
  async stopStream() {
    stream.wanted = false;
    await stream.ended;
    return stream.sent;
  },
};

httpServer(async (request, response) => {
  const [method, ...args] = await json(request);
  try {
    response.end(JSON.stringify({ result: await methods[method](...args) }));
  } catch (error) {
    response.end(JSON.stringify({ error: String(error) }));
  }
}).listen(7000, () => console.log('the agent is listening'));
