/** A Docker engine for the tests alone, with stand-ins for the public base images. */
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { copyCheckout } from '../support/checkout.js';
import { ROOT, TOOLS } from '../support/needs.js';
import { execute, until } from '../support/sandbox.js';

const ENGINE = join(TOOLS, 'lab/engine/usr');
const DOCKER = join(ENGINE, 'bin/docker');
const STAND_INS = { NODE_IMAGE: 'stand-in-node', DEBIAN_IMAGE: 'stand-in-debian' };
const SEARCH_PATH = 'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

const run = promisify(execFile);

export class Engine {
  /** A copy of the checkout, where every command runs, so that tests may edit the lab's files. */
  checkout;
  /** The script makes it, and removes it even if this process is killed. */
  #dir = join(tmpdir(), `eped-lab-${randomBytes(4).toString('hex')}`);
  #options;
  #process;
  #exited;

  async start() {
    const client = join(this.#dir, 'client');
    // Nothing is inherited: a DOCKER_CONTEXT would send the commands to somebody's real engine.
    const env = {
      PATH: process.env.PATH,
      DOCKER_HOST: `unix://${this.#dir}/docker.sock`,
      DOCKER_CONFIG: client,
      ...STAND_INS,
    };
    this.#options = { env, maxBuffer: 2 ** 26 };
    await this.#launch();

    mkdirSync(client);
    const cliPluginsExtraDirs = [join(ENGINE, 'libexec/docker/cli-plugins')];
    writeFileSync(join(client, 'config.json'), JSON.stringify({ cliPluginsExtraDirs }));
    this.checkout = this.#options.cwd = copyCheckout(join(this.#dir, 'eped'));
    await this.#importStandIns();
  }

  async stop() {
    this.#process?.stdin.end();
    await this.#exited;
  }

  /** Runs a `docker` command that must succeed, and returns its output. */
  async docker(...args) {
    return (await run(DOCKER, args, this.#options)).stdout.trimEnd();
  }

  async buildWithoutBuildKit(...args) {
    const env = { ...this.#options.env, DOCKER_BUILDKIT: '0' };
    await run(DOCKER, ['build', ...args], { ...this.#options, env });
  }

  /** A `docker` command that may fail: { code, stdout, stderr }. */
  attempt(args, options) {
    return execute(DOCKER, args, { ...this.#options, ...options });
  }

  /** A line of a manual, in which `docker` is this engine's: { code, stdout, stderr }. */
  shell(line) {
    const env = { ...this.#options.env, PATH: `${dirname(DOCKER)}:${process.env.PATH}` };
    return execute('sh', ['-c', line], { ...this.#options, env });
  }

  async inspect(name) {
    return JSON.parse(await this.docker('inspect', name))[0];
  }

  async #launch() {
    // Detached, so that Ctrl-C does not end the script before it has cleaned up.
    const engine = spawn(join(ROOT, 'scripts/private-docker.sh'), [this.#dir], {
      detached: true,
      stdio: ['pipe', 'ignore', 'pipe'],
    });
    this.#process = engine;
    this.#exited = once(engine, 'exit');
    let log = '';
    engine.stderr.on('data', (text) => (log += text));
    const answers = () => this.docker('version').catch(() => false);
    await until('the Docker engine', answers).catch((error) => {
      throw new Error(`${error.message}:\n${log}`);
    });
  }

  async #importStandIns() {
    // npm files its cache under the registry's address.
    const registry = (await run('npm', ['config', 'get', 'registry'])).stdout.trim();
    const offline = `npm_config_offline=true npm_config_cache=/srv/supplies/npm npm_config_registry=${registry}`;
    const node = ['-C', join(TOOLS, 'lab/node-image')];
    // This tree has the lab's packages already, so apt needs no sources. Other suites use its /tmp.
    const unwanted = ['--anchored', '--exclude=./etc/apt/sources.list*', '--exclude=./tmp'];
    const debian = [...unwanted, '-C', join(TOOLS, 'debian-13'), '.', ...node, 'tmp'];
    await Promise.all([
      this.#import(STAND_INS.NODE_IMAGE, `${SEARCH_PATH} ${offline}`, [...node, '.']),
      this.#import(STAND_INS.DEBIAN_IMAGE, SEARCH_PATH, debian),
    ]);
  }

  #import(image, env, tarArguments) {
    const script = 'tar -c "${@:3}" | "$0" import --change "ENV $2" - "$1"';
    const args = ['-o', 'pipefail', '-c', script, DOCKER, image, env, ...tarArguments];
    return run('bash', args, this.#options);
  }
}
