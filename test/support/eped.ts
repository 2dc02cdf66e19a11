/** The built executable, as a user runs it. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { ROOT } from './needs.js';
import { execute, launch, tempDir, until } from './sandbox.js';

export const MAIN = join(ROOT, 'dist', 'main.js');
const NODE = process.execPath;

/** Runs one command to its end: { code, stdout, stderr }. It never sees the machine's own state. */
export function eped(args, { env, ...options } = {}) {
  const isolated = { PATH: process.env.PATH, EPED_STATE_DIR: tempDir(), ...env };
  return execute(NODE, [MAIN, ...args], { ...options, env: isolated });
}

/** A command that keeps running, such as `watch`. */
export const launchEped = (args, options) => launch(NODE, [MAIN, ...args], options);

export const ROUTER = { asn: 64496, 'router-id': '192.0.2.3' };

/** The nth of as many distinct peers as a test needs. They are described, never contacted. */
export function peer(n, more = {}) {
  const host = `${(n >> 8) & 255}.${n & 255}`;
  return {
    address: `198.18.${host}`,
    'local-address': '198.19.255.254',
    asn: 64500 + (n % 10),
    'router-id': `10.0.${host}`,
    ...more,
  };
}

/** A configuration that listens on a free port for one consumer at 127.0.0.1. */
export function listening({ speaker, ...more } = {}) {
  return {
    router: ROUTER,
    speaker: { listen: ['127.0.0.1:0'], ...speaker },
    peers: [peer(1)],
    consumers: [{ address: '127.0.0.1', passive: true }],
    ...more,
  };
}

/** A published topology on a free port, and the bytes that it must give. */
export function example(name) {
  const read = (file) => readFileSync(join(ROOT, 'test/fixtures/examples', file), 'utf8');
  const config = parse(read(`${name}.yaml`).replace('127.0.0.1:1179', '127.0.0.1:0'));
  return { config, expected: JSON.parse(read(`${name}.expected.json`)) };
}

/** One installation: a configuration file and a state folder, through any number of runs. */
export class Site {
  dir = tempDir();
  file = join(this.dir, 'eped.yaml');
  stateDir = join(this.dir, 'state');

  /** `config` is YAML text, or data to write as YAML. */
  constructor(config) {
    this.write(config);
  }

  write(config) {
    const options = { aliasDuplicateObjects: false };
    writeFileSync(this.file, typeof config === 'string' ? config : stringify(config, options));
    return this;
  }

  /** A command on this site's file and state. */
  cli(...args) {
    return eped(args, { env: { EPED_CONFIG: this.file, EPED_STATE_DIR: this.stateDir } });
  }

  async json(...args) {
    const { code, stdout, stderr } = await this.cli(...args, '--json');
    if (code !== 0) throw new Error(`eped ${args.join(' ')} failed: ${stderr}`);
    return JSON.parse(stdout);
  }

  /** Starts `eped run` without waiting. `wrapper` is a command to run it under. */
  launch({ wrapper = [] } = {}) {
    const run = [NODE, MAIN, 'run', '-c', this.file, '--state-dir', this.stateDir];
    const [command, ...args] = [...wrapper, ...run];
    return new Daemon(this, launch(command, args));
  }

  async start(options) {
    const daemon = this.launch(options);
    daemon.started = await daemon.logged(/^started/);
    return daemon;
  }
}

const portOf = (endpoint) => Number(endpoint.split(':').at(-1));

export class Daemon {
  /** The log line that says where it listens. */
  started;

  constructor(site, run) {
    this.site = site;
    this.run = run;
  }

  /** Of the first BGP listener. */
  get port() {
    return this.ports[0];
  }

  get ports() {
    return this.started.listen.map(portOf);
  }

  get bmpPort() {
    return portOf(this.started.bmp);
  }

  get httpPort() {
    return portOf(this.started.http);
  }

  get logs() {
    return this.run.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  }

  /** The nth log line whose message matches, once there is one. */
  logged(pattern, nth = 1) {
    return until(`a log line like ${pattern}`, () => {
      const line = this.logs.filter(({ msg }) => pattern.test(msg))[nth - 1];
      if (!line && this.run.done) throw new Error(`eped exited: ${this.run.stderr}`);
      return line;
    });
  }

  stop(signal) {
    return this.run.stop(signal);
  }
}

export const startDaemon = (config) => new Site(config).start();
